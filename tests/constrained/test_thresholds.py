"""Whole runs that come near a limit of the loop."""

import numpy as np
import pytest
from constrained_helpers import BALL, GAP, GAP_GRADIENT, NEAREST, START, eq, recording, solve
from fit_helpers import jitter
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, rosen, rosen_der

from scipy_linesearch_ext import searches


def test_no_trial_leaps_far_beyond_the_way_so_far_where_f_is_nearly_straight():
    seen = []
    fun, jac = lambda x: np.hypot(1, x[0] - 1e3), lambda x: (x - 1e3) / np.hypot(1, x - 1e3)
    assert solve(recording(fun, seen), [1.0], jac=jac).x == pytest.approx([1e3], abs=0.01)
    assert np.abs(seen).max() < 2e4


def test_a_nonmonotone_search_may_climb_below_earlier_iterates():
    options = {"line_search": searches.Nonmonotone(), "return_all": True}
    result = solve(rosen, [-1.2, 1], jac=rosen_der, options=options)
    assert_allclose(result.x, 1, atol=1e-3)
    assert np.diff([rosen(x) for x in result.allvecs]).max() > 1e-3


def test_the_check_of_many_variables_takes_far_fewer_gradients_than_there_are_variables():
    weights = np.geomspace(1e-4, 1e-2, 80)
    result = solve(lambda x: 1 + weights @ x**2, np.zeros(80), jac=lambda x: 2 * weights * x)
    assert result.success
    assert result.njev < 30


def test_a_dent_with_next_to_no_curvature_is_no_minimum():
    fun, jac = lambda x: 1 + 1e-5 * x[0] ** 2 - x[0] ** 6, lambda x: 2e-5 * x - 6 * x**5
    assert solve(fun, [0.0], jac=jac, bounds=(-1, 1)).fun == pytest.approx(1e-5)


def test_restoration_gives_way_to_f_before_the_row_holds():
    sphere = eq(lambda x: x @ x - 25, lambda x: 2 * x)
    options = {"trace": True, "return_all": True}
    result = solve(GAP, np.full(3, 0.1), sphere, jac=GAP_GRADIENT, bounds=(0, 3), options=options)
    assert result.success
    entries = zip(result.allvecs[-result.nit :], list(result.trace)[-result.nit :], strict=True)
    restored = [x for x, entry in entries if "restoration" in entry.events]
    assert abs(sphere["fun"](restored[-1])) > 1e-3


def test_more_separate_conflicts_do_not_cost_ever_more_steps():
    def steps(n):
        rows = LinearConstraint(np.eye(n), 2 + np.arange(n), np.inf)
        result = solve(np.sum, np.zeros(n), rows, jac=np.ones_like, bounds=(-1, 1))
        assert result.reason == "infeasible"
        return result.nit

    assert steps(30) < 1.5 * steps(10)


def test_one_trial_at_minus_infinity_does_not_make_f_unbounded():
    seen = []
    fun = recording(lambda x: (x[0] - 3) ** 2 if x[0] < 4 else -np.inf, seen)
    result = solve(fun, [2.5], jac=lambda x: 2 * (x - 3))
    assert np.max(seen) > 4
    assert result.success
    assert result.x == pytest.approx([3], abs=1e-3)


def test_an_f_that_overflows_long_before_x_is_large_is_unbounded():
    with np.errstate(all="ignore"):
        result = solve(lambda x: -np.exp(x[0]), [1.0], jac=lambda x: -np.exp(x))
    assert result.reason == "unbounded"


def test_equalities_that_agree_to_eight_digits_are_no_conflict():
    limits = [1, 1 + 2e-8]
    result = solve(GAP, START, LinearConstraint([NEAREST, NEAREST], limits, limits), jac=GAP_GRADIENT)
    assert result.success
    assert_allclose(result.x, NEAREST, atol=1e-3)


def test_rows_hold_as_well_as_rounding_allows_far_from_the_origin():
    origin, rows = np.full(6, 1e12), np.random.default_rng(0).normal(size=(4, 6))
    limits = rows @ (origin + 0.3)
    constraint = LinearConstraint(rows, limits + 0.1, limits + 0.1)
    result = solve(
        lambda x: np.sum((x - origin) ** 2), origin + 1, constraint, jac=lambda x: 2 * (x - origin)
    )
    assert result.success
    assert_allclose(result.x - origin, np.linalg.pinv(rows) @ (0.3 * rows.sum(axis=1) + 0.1), atol=0.05)


def test_noise_that_is_a_little_below_the_tolerance_is_still_reported():
    result = solve(lambda x: GAP(x) + 5e-9 * jitter(x), START, BALL)
    assert result.reason == "noise_limit"
    assert_allclose(result.x, NEAREST, atol=1e-2)


def test_a_run_that_creeps_along_a_wrong_gradient_gives_up():
    result = solve(
        lambda x: x @ x, START, jac=lambda x: 2 * x + np.cross(x, [9, 9, 9]), options={"maxiter": 150}
    )
    assert result.reason == "search_failed"


def first_step(n, noise):
    return solve(lambda x: np.mean(np.cosh(x)) + noise * jitter(x), np.ones(n), options={"maxiter": 1})


def test_noise_of_a_hundred_roundings_costs_no_call():
    assert first_step(3, 3e-14).nfev == first_step(3, 0).nfev


def test_noise_that_would_spoil_forward_differences_is_found_at_the_start():
    result = first_step(40, 1e-9)
    assert_allclose(result.jac, np.sinh(result.x) / 40, atol=1e-5)
