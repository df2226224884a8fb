"""The parts of the loop, each on the case that needs it."""

import numpy as np
import pytest
from constrained_helpers import BALL, GAP, GAP_GRADIENT, NEAREST, SPHERE, START, eq, ineq, recording, solve
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint

from scipy_linesearch_ext._constrained.radii import guessed_radii
from scipy_linesearch_ext._support.box import Box


def test_the_guessed_radii_follow_the_bounds_unless_those_stand_for_none():
    box = Box(np.array([-8, -1e20, 1999, 1999]), np.array([8, 1e20, 2003, np.inf]), np.dtype(float))
    assert guessed_radii(np.array([0, 0, 2000, 2000.0]), box).tolist() == [8, 1, 2, 1]


def test_a_first_step_that_is_far_too_long_has_the_radii_measured():
    origin = np.array([1e7, 0, 1e5])
    sphere = eq(lambda x: SPHERE["fun"](x - origin), lambda x: -2 * (x - origin))
    result = solve(lambda x: GAP(x - origin), origin + START, sphere, jac=lambda x: GAP_GRADIENT(x - origin))
    assert_allclose(result.x - origin, NEAREST, atol=1e-3)
    assert result.nit <= 9


@pytest.mark.parametrize("unit", [1e-7, 1e-11])
def test_a_variable_that_its_unit_hides_among_many(unit):
    units, weights = np.append(unit, np.ones(29)), np.linspace(1, 2, 30)
    result = solve(
        lambda x: 1 + weights @ (units * x - 1) ** 2,
        np.zeros(30),
        jac=lambda x: 2 * weights * units * (units * x - 1),
    )
    assert result.fun == pytest.approx(1)


@pytest.mark.parametrize("seed", range(3))
def test_a_valley_that_no_axis_shows(seed):
    rng = np.random.default_rng(seed)
    rotation = np.linalg.qr(rng.normal(size=(8, 8)))[0]
    matrix = rotation * np.append(1e-8, np.linspace(1, 3, 7)) @ rotation.T
    x0 = rng.normal(size=8) + 1e3 * rotation[:, 0]
    result = solve(lambda x: 1e3 + x @ matrix @ x, x0, jac=lambda x: 2 * matrix @ x)
    assert result.fun - 1e3 < 1e-4


def test_the_check_looks_where_no_step_has_been():
    """From a plane of symmetry, one of eight directions curves down."""
    weights = np.array([1, 2, 3, 3, 3, 4, 4, 5, 5.0])
    result = solve(lambda x: weights @ x**2, np.append(0, np.ones(8)), SPHERE, jac=lambda x: 2 * weights * x)
    assert result.fun == pytest.approx(1)


def test_a_row_with_no_terms_need_not_hold_exactly():
    rng = np.random.default_rng(0)
    matrix, target = rng.normal(size=(6, 5)), rng.normal(size=6)
    result = solve(
        lambda x: np.sum((matrix @ x - target) ** 2), np.zeros(5), LinearConstraint(np.eye(5)[:2], 0, 0)
    )
    assert result.reason == "converged"
    assert_allclose(result.x[2:], np.linalg.lstsq(matrix[:, 2:], target, rcond=None)[0], atol=1e-3)


def test_linear_rows_hold_to_rounding_when_f_presses_hard_against_them():
    seen, rows = [], np.random.default_rng(0).normal(size=(3, 6))
    pressure = 1e7 * rows.sum(axis=0)
    fun, jac = lambda x: pressure @ x + np.cosh(x - 1).sum(), lambda x: pressure + np.sinh(x - 1)
    assert solve(recording(fun, seen), np.zeros(6), LinearConstraint(rows, 0, 0), jac=jac).success
    assert np.abs(seen @ rows.T).max() < 1e-12


def test_short_steps_towards_a_conflict_give_way_to_restoration():
    other = ineq(lambda x: 1 - np.sum((x - 2) ** 2), lambda x: 4 - 2 * x)
    result = solve(GAP, START, [BALL, other], jac=GAP_GRADIENT)
    assert result.reason == "infeasible"
    assert result.nit < 30


def test_a_row_with_no_slope_gets_a_scale_from_its_value():
    result = solve(
        GAP, np.full(3, 1e-14), eq(lambda x: 1e-12 * (x @ x - 1), lambda x: 2e-12 * x), jac=GAP_GRADIENT
    )
    assert_allclose(result.x, NEAREST, atol=1e-3)


def test_a_ray_is_followed_no_further_than_is_needed():
    result = solve(lambda x: -x[0], [1.0], jac=lambda x: [-1])
    assert result.reason == "unbounded"
    assert 1e15 < result.x[0] < 1e25
