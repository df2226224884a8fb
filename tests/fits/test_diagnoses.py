"""A cause is named on clear evidence, and only then."""

import numpy as np
import pytest
from fit_helpers import each_drop_in, fit, squares
from loop_helpers import CENTRE, ROSEN_START, bowl, bowl_gradient, with_and_without_gradient
from numpy.testing import assert_allclose
from scipy.optimize import brentq, rosen, rosen_der

import scipy_linesearch_ext as ext


@each_drop_in
@pytest.mark.parametrize("error", [0, 1e-15, 1e-12, 1e-8])
def test_a_right_gradient_is_not_blamed_where_f_is_all_rounding(method, error):
    times, truth = np.linspace(0, 3, 12), np.array([2.3, 0.7, 0.1])
    fun = squares(lambda p: p[0] * np.exp(-p[1] * times) + p[2], truth, scatter=1e-16)
    result = fit(method, True, fun, truth * (1 + error))
    assert result.success
    assert_allclose(result.x, truth, rtol=1e-6)


@each_drop_in
@pytest.mark.parametrize("factors", [[-1, -1, -1], [1, -1, 1], [1, 0, 1]], ids=str)
def test_a_wrong_gradient_is_blamed(method, factors):
    result = fit(method, True, bowl, [5, 1, 2], lambda x: factors * bowl_gradient(x))
    assert result.reason == "gradient_mismatch"


@each_drop_in
@pytest.mark.parametrize("tolerance", [1e-5, 1e-8])
def test_the_error_of_an_inner_solver_is_not_a_kink(method, tolerance):
    loads = np.array([1.0, 2.0, 4.0])

    def deflections(p, xtol):
        return np.array([brentq(lambda u, w: p[0] * u + p[1] * u**3 - w, 0, 9, (w,), xtol) for w in loads])

    data = deflections([2, 0.5], 1e-14)
    result = fit(
        method, False, lambda p: np.sum((deflections(np.exp(p), tolerance) - data) ** 2) + 0.01, [0, 0]
    )
    assert result.success
    assert_allclose(np.exp(result.x), [2, 0.5], rtol=0.02)


@each_drop_in
def test_a_kink_is_not_called_a_wrong_gradient(method):
    def fun(x):
        return 1 + abs(x[0] - 2 * x[1]) + 0.1 * (x[0] + x[1] - 3) ** 2

    def jac(x):
        return np.sign(x[0] - 2 * x[1]) * np.array([1, -2]) + 0.2 * (x[0] + x[1] - 3)

    result = fit(method, True, fun, [5.3, -1.1], jac)
    assert result.reason == "nonsmooth" or (result.success and result.fun == pytest.approx(1))


def test_steps_that_are_too_long_diverge():
    search = ext.searches.FixedStep()
    result = fit(ext.steepest_descent, True, rosen, ROSEN_START, rosen_der, line_search=search)
    assert (result.success, result.reason) == (False, "diverged")
    assert result.fun <= rosen(ROSEN_START)


@each_drop_in
@with_and_without_gradient
def test_a_wrong_sign_is_unbounded(method, given):
    assert fit(method, given, lambda x: -bowl(x), CENTRE + 1).reason == "unbounded"
