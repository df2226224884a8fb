"""No long tails: a run stops when more work buys nothing. SciPy's calls are the measure."""

import numpy as np
import pytest
from fit_helpers import each_drop_in, fit, logit, peak_fit, sigmoid
from loop_helpers import with_and_without_gradient
from numpy.testing import assert_allclose

import scipy_linesearch_ext as ext

each_pair = pytest.mark.parametrize(
    ("method", "replaced"),
    [(ext.bfgs_wolfe, "BFGS"), (ext.lbfgs_wolfe, "L-BFGS-B"), (ext.cg_wolfe, "CG")],
    ids=str,
)


def raw_logit(seed):
    """A mean log-likelihood with raw ages, incomes and years, its gradient and its minimizer."""
    rng = np.random.default_rng(seed)
    features = np.column_stack(
        [np.ones(300), rng.normal([45, 5e4, 2010], [12, 2e4, 5], (300, 3)), rng.uniform(size=300) < 0.3]
    )
    outcomes = rng.uniform(size=300) < sigmoid(features @ [-103, 0.04, 2e-5, 0.05, -0.8])
    fun, jac = logit(features, outcomes)
    best = np.zeros(5)
    for _ in range(10):
        chances = sigmoid(features @ best)
        best -= np.linalg.solve(features.T * chances * (1 - chances) @ features, jac(best))
    return lambda w: fun(w) / 300, lambda w: jac(w) / 300, best


@each_pair
@with_and_without_gradient
def test_an_optimum_at_infinity(method, replaced, given):
    features = np.random.default_rng(2).standard_normal((30, 3))
    fun, jac = logit(features, features @ [1, -2, 0.5] > 0)
    ours, theirs = (fit(each, given, fun, np.zeros(3), jac) for each in (method, replaced))
    assert ours.success
    assert ours.fun < 1e-4
    assert ours.nfev <= 4 * theirs.nfev


@each_drop_in
@with_and_without_gradient
def test_a_restart_at_the_minimum(method, given):
    fun = peak_fit()
    first = fit(method, given, fun, [2, 0.5, 1.2])
    again, theirs = (fit(each, given, fun, first.x) for each in (method, "BFGS"))
    assert again.success
    assert_allclose(again.x, [3, 1, 0.8], rtol=1e-4)
    assert again.nfev <= 8 * theirs.nfev


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("options", [{}, {"gtol": 1e-5}], ids=["default", "gtol"])
def test_raw_features_fit_within_the_35_iterations_of_statsmodels(seed, options):
    fun, jac, best = raw_logit(seed)
    ours = fit(ext.bfgs_wolfe, True, fun, np.zeros(5), jac, maxiter=35, **options)
    assert ours.success
    assert_allclose(ours.x, best, rtol=1e-2)
    assert ours.nfev <= fit("BFGS", True, fun, np.zeros(5), jac).nfev


@each_drop_in
@with_and_without_gradient
def test_raw_features_leave_no_tail(method, given):
    fun, jac, best = raw_logit(0)
    ours = fit(method, given, fun, np.zeros(5), jac)
    assert ours.success
    assert ours.fun == pytest.approx(fun(best), rel=1e-5)
    assert ours.nfev <= 10 * fit("BFGS", given, fun, np.zeros(5), jac).nfev


def test_slow_convergence_settles_and_a_tolerance_goes_further():
    differences = np.diff(np.eye(61), axis=0)[:, 1:]
    chain = differences.T @ differences

    def run(**options):
        return fit(
            ext.lbfgs_wolfe,
            True,
            lambda x: 10 + (x - 1) @ chain @ (x - 1),
            np.zeros(60),
            lambda x: 2 * chain @ (x - 1),
            **options,
        )

    settled, further = run(), run(gtol=1e-9)
    assert (settled.success, settled.reason) == (True, "settled")
    assert settled.fun == pytest.approx(10, rel=1e-5)
    assert_allclose(further.x, 1, atol=1e-6)
    assert settled.nfev < further.nfev


@each_drop_in
def test_fast_convergence_keeps_six_digits(method):
    result = fit(method, True, peak_fit(), [2, 0.5, 1.2])
    assert result.reason == "converged"
    assert_allclose(result.x, [3, 1, 0.8], rtol=2e-6)


@pytest.mark.sweep
@pytest.mark.parametrize("method", [ext.bfgs_wolfe, ext.lbfgs_wolfe], ids=str)
def test_a_relu_network_stops_once_f_has_settled(method):
    rng = np.random.default_rng(0)
    inputs = np.column_stack([np.ones(60), rng.standard_normal((60, 3))])
    targets, start = np.sin(inputs[:, 1]) + inputs[:, 2] * inputs[:, 3], 0.5 * rng.standard_normal(30)

    def hidden_and_errors(p):
        hidden = np.maximum(inputs @ p[:24].reshape(4, 6), 0)
        return hidden, hidden @ p[24:] - targets

    def fun(p):
        return np.mean(hidden_and_errors(p)[1] ** 2) + 1e-4 * p @ p

    def jac(p):
        hidden, errors = hidden_and_errors(p)
        return (
            np.append(inputs.T @ (np.outer(errors, p[24:]) * (hidden > 0)), errors @ hidden) / 30 + 2e-4 * p
        )

    # Rounding decides which kinks a run meets, so no single run is the measure.
    starts = start * (1 + 1e-12 * rng.standard_normal((7, 30)))
    ours, theirs = ([fit(each, True, fun, x0, jac) for x0 in starts] for each in (method, "L-BFGS-B"))
    assert sum(run.success or run.reason == "nonsmooth" for run in ours) >= 6
    assert max(run.fun for run in ours) < 0.1 * fun(start)
    assert np.median([run.nfev for run in ours]) <= 10 * np.median([run.nfev for run in theirs])
