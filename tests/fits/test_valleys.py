"""A small f is not a zero f, slow progress is not a small decrement, and an inflection is no minimum."""

import numpy as np
import pytest
from fit_helpers import each_drop_in, fit, squares
from loop_helpers import with_and_without_gradient
from numpy.testing import assert_allclose

import scipy_linesearch_ext as ext

TIMES = np.linspace(0, 4, 25)


@each_drop_in
@pytest.mark.parametrize("scatter", [1e-5, 1e-6])
def test_no_success_half_way_down_the_valley_of_two_close_decays(method, scatter):
    fun = squares(
        lambda p: p[0] * np.exp(-p[1] * TIMES) + p[2] * np.exp(-p[3] * TIMES), [1, 1, 2, 1.4], scatter
    )
    result = fit(method, True, fun, [2, 0.5, 2, 3], maxiter=600)
    assert result.success == (result.fun < 1.01 * TIMES.size * scatter**2) or result.reason == "maxiter"
    assert result.success or method is not ext.bfgs_wolfe


@each_drop_in
@with_and_without_gradient
def test_an_inflection_is_passed(method, given):
    result = fit(method, given, lambda x: 1 + x[0] ** 3 + 0.25 * x[0] ** 4 + x[1] ** 2, [0.3, 1])
    assert result.success
    assert_allclose(result.x, [-3, 0], atol=1e-3)


@each_drop_in
@with_and_without_gradient
@pytest.mark.parametrize("unit", [1e-12, 1e-8, 1e10])
def test_a_slope_far_from_its_start(method, given, unit):
    line = squares(lambda p: p[0] + p[1] * TIMES, [2, 3])
    result = fit(method, given, lambda p: line(p * [1, unit]), [1, 1])
    assert result.success
    assert_allclose(result.x * [1, unit], [2, 3], rtol=1e-3)
