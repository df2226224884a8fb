"""A minimum on a kink is a success if the gradients around it show that it is one."""

import numpy as np
import pytest
from fit_helpers import fit
from numpy.testing import assert_allclose
from scipy.optimize import linprog
from state_helpers import ask, state_at

import scipy_linesearch_ext as ext
from scipy_linesearch_ext._policies.kinks import settle_kink

each_quasi_newton = pytest.mark.parametrize("method", [ext.bfgs_wolfe, ext.lbfgs_wolfe], ids=str)


@each_quasi_newton
@pytest.mark.parametrize("seed", range(3))
def test_least_absolute_deviations_reach_the_value_of_the_linear_program(method, seed):
    rng = np.random.default_rng(seed)
    design, data = np.column_stack([np.ones(50), rng.standard_normal((50, 2))]), rng.laplace(2, 1, 50)
    least = -linprog(-data, A_eq=design.T, b_eq=np.zeros(3), bounds=(-1, 1)).fun
    result = fit(
        method,
        True,
        lambda b: np.abs(design @ b - data).sum(),
        np.zeros(3),
        lambda b: np.sign(design @ b - data) @ design,
    )
    assert result.success, result.message
    assert result.fun == pytest.approx(least, rel=1e-4)


@each_quasi_newton
def test_the_point_nearest_to_three_towns_is_the_town_at_the_wide_angle(method):
    towns = np.array([[1.0, 2.0], [-4.0, 2.5], [7.0, 3.0]])
    result = fit(method, True, lambda x: np.sqrt(((x - towns) ** 2).sum(axis=1)).sum(), [3, -4])
    assert result.reason == "kink"
    assert_allclose(result.x, towns[0], atol=1e-3)


def ridge(x):
    return 1 + abs(x[0] - x[1]) + 0.1 * abs(x[0] + x[1] - 2)


def ridge_gradient(x):
    return np.copysign([1, 1], x[0] - x[1]) * [1, -1] + np.copysign(0.1, x[0] + x[1] - 2)


@pytest.mark.parametrize("start", [1, 3])
def test_a_kink_that_slopes_is_followed_to_its_end(start):
    sample, is_minimum = ask(settle_kink, state_at(ridge, [start, start], ridge_gradient, x0=[9, 5]))
    assert is_minimum
    assert_allclose(sample.x, 1, atol=1e-4)


def test_a_bound_can_make_a_minimum_of_a_kink():
    state = state_at(ridge, [3, 3], ridge_gradient, x0=[9, 5], bounds=[(3, None), (None, None)])
    sample, is_minimum = ask(settle_kink, state)
    assert is_minimum
    assert_allclose(sample.x, 3, atol=1e-5)


def test_the_foot_of_a_cliff_is_not_called_a_minimum():
    state = state_at(lambda x: 5 + x[0] + 10 * (x[0] < 1), [1], np.ones_like, x0=[3])
    assert not ask(settle_kink, state)[1]
