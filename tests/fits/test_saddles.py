"""Starts whose symmetry no gradient breaks."""

import numpy as np
import pytest
from fit_helpers import each_drop_in, fit, squares
from loop_helpers import with_and_without_gradient
from numpy.testing import assert_allclose

pytestmark = [each_drop_in, with_and_without_gradient]


def test_two_equal_rates_are_parted(method, given):
    times = np.linspace(0, 6, 25)
    fun = squares(lambda p: np.exp(-p[0] * times) + np.exp(-p[1] * times), [0.4, 3], scatter=0.01)
    result = fit(method, given, fun, [1, 1])
    assert result.success
    assert_allclose(np.sort(result.x), [0.4, 3], rtol=1e-3)


def test_two_equal_means_of_a_mixture_are_parted(method, given):
    clusters = np.concatenate([centre + np.linspace(-1, 1, 9) for centre in (-3, 7)])

    def fun(means):
        return -np.log(np.exp(-0.5 * (clusters[:, np.newaxis] - means) ** 2).sum(axis=1)).sum()

    result = fit(method, given, fun, [1, 1])
    assert result.success
    assert_allclose(np.sort(result.x), [-3, 7], rtol=1e-4)


@pytest.mark.parametrize("start", [0.0, 8.0])
def test_a_standard_deviation_leaves_its_bound_of_zero(method, given, start):
    data = np.array([-1.0, 1.0, 2.0, 3.0, 5.0])  # a variance of 4, of which 1 is known

    def fun(p):
        variance = 1 + p[1] ** 2
        return np.sum(np.log(variance) + (data - p[0]) ** 2 / variance)

    result = fit(method, given, fun, [0, start], bounds=[(None, None), (0, None)])
    assert result.success
    assert_allclose(result.x, [2, np.sqrt(3)], rtol=1e-3)


def test_a_start_on_a_maximum_is_left(method, given):
    result = fit(method, given, lambda x: np.cos(x).sum(), [0, 0])
    assert result.success
    assert result.fun == pytest.approx(-2)


@pytest.mark.parametrize("size", [3, 15])
def test_factors_that_start_at_zero_reach_the_best_product(method, given, size):
    table = np.random.default_rng(1).uniform(size=(size, size))

    def fun(x):
        return np.sum((np.outer(x[:size], x[size:]) - table) ** 2)

    def jac(x):
        errors = np.outer(x[:size], x[size:]) - table
        return 2 * np.concatenate([errors @ x[size:], x[:size] @ errors])

    result = fit(method, given, fun, np.zeros(2 * size), jac)
    assert result.success
    assert result.fun == pytest.approx(np.sum(np.linalg.svd(table)[1][1:] ** 2), rel=1e-5)


def test_one_concave_variable_among_many_is_found(method, given):
    def fun(x):
        return np.sum((x[1:] - 1) ** 2) + (x[0] ** 2 - 1) ** 2

    def jac(x):
        return np.append(4 * x[0] * (x[0] ** 2 - 1), 2 * (x[1:] - 1))

    result = fit(method, given, fun, np.zeros(40), jac)
    assert result.success
    assert_allclose(np.abs(result.x), 1, rtol=1e-3)


@pytest.mark.parametrize("n", [14, 40])
def test_an_equal_pair_among_many_variables_is_parted(method, given, n):
    weights, centre = np.geomspace(1, 100, n - 2), np.linspace(-1, 2, n - 2)

    def fun(x):
        return 1 + ((x[0] - x[1]) ** 2 - 1) ** 2 + (x[0] + x[1] - 3) ** 2 + weights @ (x[2:] - centre) ** 2

    def jac(x):
        apart, together = 4 * (x[0] - x[1]) * ((x[0] - x[1]) ** 2 - 1), 2 * (x[0] + x[1] - 3)
        return np.append([together + apart, together - apart], 2 * weights * (x[2:] - centre))

    result = fit(method, given, fun, np.zeros(n), jac)
    assert result.success
    assert_allclose(np.sort(result.x[:2]), [1, 2], rtol=1e-2)
