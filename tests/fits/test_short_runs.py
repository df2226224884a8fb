"""Measuring is paid for in proportion to the run, so a short run in many variables stays short."""

import numpy as np
import pytest
from fit_helpers import DROP_INS, each_drop_in, fit, peak_fit
from loop_helpers import Logged
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import scipy_linesearch_ext as ext

REPLACED = dict(zip(DROP_INS, ["BFGS", "L-BFGS-B", "CG", "Newton-CG"], strict=True))
each_first_order = pytest.mark.parametrize("method", DROP_INS[:3], ids=str)


def ring(n, seed=0):
    """The energy and gradient of a ring of beads, each tied to its neighbours and to a site of its own."""
    sites = 3.0 * np.arange(n) + 0.1 * np.random.default_rng(seed).standard_normal(n)

    def energy(x):
        shift = x - sites
        stretch = shift - np.roll(shift, 1) - 0.2 * np.cos(np.arange(n))
        value = np.sum(np.cosh(shift) + 0.5 * stretch**2)
        return value, np.sinh(shift) + stretch - np.roll(stretch, -1)

    return energy, 3.0 * np.arange(n)


def calls(method, fun, x0, **keywords):
    points = []
    result = minimize(lambda x: points.append(x) or fun(x), x0, jac=True, method=method, **keywords)
    assert result.success, result.message
    return len(points)


@each_first_order
@pytest.mark.parametrize("n", [30, 150])
def test_a_loose_tolerance_buys_no_hessian(method, n):
    ours, theirs = (calls(each, *ring(n), options={"gtol": 0.01}) for each in (method, REPLACED[method]))
    assert ours <= 2 * theirs


@each_drop_in
@pytest.mark.parametrize("n", [30, 150])
def test_a_start_at_the_minimum_is_confirmed_in_a_handful_of_calls(method, n):
    energy, x0 = ring(n)
    relaxed = minimize(energy, x0, jac=True, method="L-BFGS-B", tol=1e-15).x
    assert calls(method, energy, relaxed) <= (25 if method is ext.newton_cg else 15)


@each_first_order
def test_variables_that_f_ignores_buy_no_hessian(method):
    energy, x0 = ring(10)

    def padded(x):
        value, gradient = energy(x[:10])
        return value, np.append(gradient, np.zeros(140))

    assert calls(method, padded, np.append(x0, np.ones(140))) <= calls(method, energy, x0) + 30


@each_drop_in
def test_a_zero_of_f_with_a_zero_gradient_is_confirmed_at_once(method):
    def excess(x):
        over = np.maximum(np.abs(x) - 1, 0)
        return over @ over, 2 * over * np.sign(x)

    assert calls(method, excess, np.linspace(-2, 2, 100)) <= 25


def test_bfgs_measures_the_hessian_once_its_steps_have_cost_half_as_much():
    rng = np.random.default_rng(0)
    mixing = rng.standard_normal((40, 30)) * np.geomspace(1, 1e3, 30)
    matrix, gradients = mixing.T @ mixing, Logged(lambda x: matrix @ (x - 1))
    counts = []
    result = ext.bfgs_wolfe(
        lambda x: 1 + 0.5 * (x - 1) @ matrix @ (x - 1),
        np.zeros(30),
        jac=gradients,
        callback=lambda _: counts.append(len(gradients.points)),
    )
    assert_allclose(result.x, 1, atol=1e-4)
    (dear,) = np.flatnonzero(np.diff(counts) >= 30)
    assert 10 <= counts[dear] <= 20


@each_first_order
def test_a_tolerance_finer_than_differences_resolve_ends_soon_and_is_not_claimed(method):
    fun = peak_fit()
    plain, tight = (
        fit(method, False, lambda p: 1e6 * fun(p), [2, 0.5, 1.2], **o) for o in ({}, {"gtol": 1e-12})
    )
    assert tight.reason == "tolerance_unreachable"
    assert_allclose(tight.x, [3, 1, 0.8], rtol=1e-6)
    assert tight.nfev <= 10 * plain.nfev
