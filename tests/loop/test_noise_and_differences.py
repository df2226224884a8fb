"""Objectives of limited precision, with and without a gradient."""

import itertools

import numpy as np
import pytest
from loop_helpers import (
    CENTRE,
    ROSEN_START,
    Logged,
    bowl,
    bowl_gradient,
    each_method,
    with_and_without_gradient,
)
from numpy.testing import assert_allclose
from scipy.optimize import minimize, rosen, rosen_der

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import searches


def coarse(kind):
    rng = np.random.default_rng(5)
    return {
        "random": lambda x: bowl(x) + 1 + 1e-6 * rng.normal(),
        "ripples": lambda x: bowl(x) + 1 + 1e-7 * np.sin(1e9 * x.sum()),
        "rounded": lambda x: round(bowl(x) + 1, 6),
        "float32": lambda x: np.float32(bowl(x) + 1),
        "hidden_float32": lambda x: float(np.float32(bowl(x.astype(np.float32)) + 1)),
    }[kind]


@pytest.mark.sweep
@each_method
@with_and_without_gradient
@pytest.mark.parametrize("kind", ["random", "ripples", "rounded", "float32", "hidden_float32"])
def test_coarse_values_still_give_the_minimizer(method, given, kind):
    result = minimize(coarse(kind), np.ones(3), jac=bowl_gradient if given else None, method=method)
    assert result.success, result.message
    assert_allclose(result.x, CENTRE, atol=5e-4 if given else 2e-3)


@each_method
def test_the_limit_of_noise_is_named_with_its_level(method):
    rng = np.random.default_rng(1)
    result = minimize(lambda x: bowl(x) + 1e-3 * rng.normal(), np.zeros(3), method=method)
    assert (result.success, result.reason) == (True, "noise_limit")
    level = float(result.message.partition("uncertain by ")[2].partition(",")[0])
    assert 5e-4 < level < 5e-2
    assert bowl(result.x) < 1e-2


@each_method
@with_and_without_gradient
def test_a_float32_start_stays_float32(method, given):
    fun = Logged(rosen)
    result = minimize(fun, ROSEN_START.astype(np.float32), jac=rosen_der if given else None, method=method)
    assert {point.dtype for point in fun.points} == {np.dtype(np.float32)}
    assert result.success
    assert_allclose(result.x, 1, atol=2e-3)


@pytest.mark.parametrize(
    "search",
    [searches.StrongWolfe(), searches.Wolfe(), searches.MoreThuente(), searches.HagerZhang()],
    ids=lambda search: type(search).__name__,
)
def test_wolfe_searches_go_on_by_slope(search):
    result = ext.bfgs_wolfe(
        lambda x: rosen(x) + 1e13, ROSEN_START, jac=rosen_der, line_search=search, gtol=1e-9
    )
    assert (result.success, result.reason) == (True, "gtol")
    assert_allclose(result.x, 1, atol=1e-8)


def smooth(x):
    return np.sum(np.exp(x) * np.sin(3 * x))


def smooth_gradient(x):
    return np.exp(x) * (np.sin(3 * x) + 3 * np.cos(3 * x))


@pytest.mark.parametrize(
    "bounds", [None, [(0.3, 1), (-2, -0.7), (1.1, 1.1 + 1e-3)]], ids=["free", "on_bounds"]
)
@pytest.mark.parametrize(
    ("scheme", "calls", "error"), [("2-point", 3, 1e-6), ("3-point", 7, 1e-8), ("cs", 3, 1e-15)]
)
def test_each_scheme_has_its_cost_and_accuracy(scheme, calls, error, bounds):
    x0 = np.array([0.3, -0.7, 1.1])
    result = ext.lbfgs_wolfe(smooth, x0, bounds=bounds, finite_diff_scheme=scheme, maxiter=0)
    assert (result.nfev, result.njev) == (1 + calls, 1)
    assert_allclose(result.jac, smooth_gradient(x0), rtol=error)


def test_the_complex_step_reaches_full_accuracy():
    result = ext.bfgs_wolfe(rosen, ROSEN_START, finite_diff_scheme="cs", gtol=1e-11)
    assert result.success
    assert_allclose(result.x, 1, atol=1e-11)


def test_the_complex_step_refuses_a_function_that_drops_it():
    with pytest.raises(ValueError, match="complex value"):
        ext.bfgs_wolfe(lambda x: np.abs(x).sum(), ROSEN_START, finite_diff_scheme="cs")


def test_forward_differences_turn_central_only_near_the_end():
    result = ext.bfgs_wolfe(rosen, ROSEN_START, trace=True)
    turn = next(
        entry for entry in (*result.trace, None) if entry is None or "sharper_differences" in entry.events
    )
    assert turn is None or turn.fun < 1e-6
    assert_allclose(result.x, 1, atol=3e-6)  # forward differences alone settle 1e-5 away
    assert_allclose(result.jac, rosen_der(result.x), atol=1e-7)


def test_differences_go_to_the_side_on_which_f_is_finite():
    result = ext.bfgs_wolfe(lambda x: (x[0] - 1) ** 2 if x[0] <= 2 else np.nan, [2.0])
    assert result.success
    assert_allclose(result.x, 1, atol=1e-6)


@each_method
def test_a_variable_without_effect_does_no_harm(method):
    result = minimize(lambda x: bowl(x[:3]) + 1, [0.0, 0.0, 0.0, 7.0], method=method)
    assert result.success
    assert_allclose(result.x[:3], CENTRE, atol=1e-5)


@pytest.mark.parametrize("method", [ext.newton_cg, ext.modified_newton], ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_noise_cannot_trap_a_run_next_to_a_start_at_zero(method, seed):
    rng = np.random.default_rng(seed)
    result = minimize(lambda x: bowl(x) + 1e-3 * rng.normal(), np.zeros(3), method=method)
    assert bowl(result.x) < 1e-2


@each_method
def test_a_function_that_turns_nan_is_no_success(method):
    calls = itertools.count()
    result = minimize(lambda x: rosen(x) if next(calls) < 20 else np.nan, ROSEN_START, method=method)
    assert (result.success, result.reason) == (False, "domain_edge")
    assert result.fun == rosen(result.x) <= rosen(ROSEN_START)


def test_plain_newton_does_not_blame_the_hessian_for_poor_differences():
    assert_allclose(ext.damped_newton(rosen, ROSEN_START).x, 1, atol=5e-6)
    assert ext.newton(lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2, [1.0, 0]).reason == "saddle_point"


@each_method
@pytest.mark.parametrize("seed", range(3))
def test_wide_differences_heed_the_third_derivative(method, seed):
    rng, times = np.random.default_rng(seed), np.linspace(0, 4, 30)

    def misfit(p):
        return np.sum((p[0] * np.exp(-p[1] * times) - 3 * np.exp(-0.8 * times)) ** 2)

    with np.errstate(over="ignore"):
        result = minimize(lambda p: misfit(p) + 2e-6 * rng.normal(), [0.5, 0.5], method=method)
    assert result.success
    assert misfit(result.x) < 2e-5


def test_noise_is_not_mistaken_for_a_wrong_gradient():
    def reason(seed):
        rng = np.random.default_rng(seed)
        return ext.bfgs_wolfe(
            lambda x: np.cosh(x - 1) + 1e-9 * rng.normal(), [3.0], jac=lambda x: np.sinh(x - 1)
        ).reason

    assert "gradient_mismatch" not in set(map(reason, range(200)))


@pytest.mark.parametrize("seed", [0, 4, 6])
def test_faint_noise_does_not_keep_a_differenced_hessian_useless(seed):
    rng = np.random.default_rng(seed)
    design, labels = rng.normal(size=(80, 6)) * 10 ** rng.uniform(-1, 2, 6), rng.random(80) < 0.5

    def loss(w):
        return np.logaddexp(0, design @ w).sum() - labels @ design @ w

    result = ext.newton_cg(lambda w: loss(w) + 1e-9 * rng.normal(), np.zeros(6), maxiter=150)
    assert result.success
    assert loss(result.x) == pytest.approx(minimize(loss, result.x).fun, abs=1e-6)
