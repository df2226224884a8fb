"""Each ending is true, and comes with the point and the message that it promises."""

import numpy as np
import pytest
from constrained_helpers import BALL, GAP, GAP_GRADIENT, NEAREST, SPHERE, START, distance_to, eq, ineq, solve
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, linprog, minimize, rosen, rosen_der

from scipy_linesearch_ext import sqp


@pytest.mark.parametrize("gap", [1, 1e-5])
def test_a_conflict_is_named_and_the_other_rows_hold(gap):
    constraints = [ineq(lambda x: x[2] - 7), ineq(lambda x: [9 - x[0], x[0] - gap]), ineq(lambda x: -x[0])]
    result = solve(GAP, [5.0, 1, -9], constraints)
    assert (result.reason, result.status, result.success) == ("infeasible", 4, False)
    assert "In conflict: constraints[1] row 1, constraints[2]." in result.message
    assert result.x[0] == pytest.approx(gap / 2, rel=1e-3)
    assert result.maxcv == pytest.approx(gap / 2, rel=1e-3)
    assert result.x[2] >= 7 - 1e-6
    assert np.isnan(result.multipliers).all()


def test_two_separate_conflicts_are_both_named():
    rows = LinearConstraint(np.eye(3), [5, 1.1, 0], np.inf)
    result = solve(GAP, START, rows, bounds=(-1, 1))
    assert "In conflict: constraints[0] row 0, constraints[0] row 1." in result.message
    assert_allclose(result.x[:2], 1)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_curved_row_that_never_holds(unit):
    result = solve(GAP, START, eq(lambda x: unit * (1 + np.sum((x - 2) ** 2))))
    assert result.reason == "infeasible"
    assert_allclose(result.x, 2, atol=1e-2)


def test_a_linear_row_that_holds_is_not_given_up_in_a_conflict():
    result = solve(GAP, [3.0, 1, 1], [BALL, LinearConstraint([1, 0, 0], 2)])
    assert "constraints[0], constraints[1]" in result.message
    assert_allclose(result.x, [2, 0, 0], atol=1e-3)


@pytest.mark.parametrize(
    ("fun", "constraint"),
    [
        (lambda x: -x.sum(), LinearConstraint([1, -1], -1, 1)),
        (lambda x: -x[1], ineq(lambda x: x[1] - x[0] ** 2)),
        (lambda x: -x @ x, ineq(lambda x: x @ x - 1)),
        (lambda x: x[1] ** 2 - np.exp(x[0]), ineq(lambda x: x[0] + 1 - x[1])),
        (lambda x: np.log(x[0]) + x[1] ** 2, ineq(lambda x: 5 - x.sum())),
    ],
)
def test_unbounded(fun, constraint):
    with np.errstate(all="ignore"):
        result = solve(fun, [1.0, 1.5], constraint, bounds=(0, None))
    assert (result.reason, result.success) == ("unbounded", False)
    assert result.fun < fun(np.array([1.0, 1.5]))


def test_an_f_that_is_unbounded_only_where_the_rows_fail():
    result = solve(lambda x: -(x[0] ** 5), [3.0, 2.0], BALL)
    assert result.success
    assert_allclose(result.x, [1, 0], atol=1e-3)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("x0", [[0, 0, 1], [0, 1, 0], [0, 0.6, 0.9]], ids=["maximum", "saddle", "symmetry"])
def test_no_success_where_f_curves_down_along_the_constraint(x0, exact):
    weights = np.array([1.0, 2, 3])
    result = solve(lambda x: weights @ x**2, x0, SPHERE, jac=(lambda x: 2 * weights * x) if exact else None)
    assert result.success
    assert result.fun == pytest.approx(1)


@pytest.mark.parametrize("n", [2, 3])
def test_the_way_out_of_a_corner_with_no_slope(n):
    result = solve(lambda x: -x.prod(), np.zeros(n), LinearConstraint(np.ones(n), ub=n), bounds=(0, None))
    assert_allclose(result.x, 1, atol=1e-3)


def test_a_jump_onto_a_plateau_is_taken_back():
    def well(x):
        return -np.exp(-((x[0] - 501) ** 2)) + 0.9 * np.exp(499 - x[0])

    def slope(x):
        return 2 * (x - 501) * np.exp(-((x - 501) ** 2)) - 0.9 * np.exp(499 - x)

    result = solve(well, [499.0], jac=slope)
    assert result.x == pytest.approx(501, abs=0.1)
    assert not result.without_effect.size


def test_a_variable_that_has_lost_its_effect_is_named():
    result = solve(lambda x: x[1] * (2 + np.sin(x[2])), [1, 1, 1], bounds=[(1, 1), (0, 1), (None, None)])
    assert (result.success, result.fun, result.without_effect.tolist()) == (True, 0, [2])
    assert "no longer depends on x[2]" in result.message


@pytest.mark.parametrize("seed", range(4))
def test_no_success_short_of_a_cusp_which_has_no_multipliers(seed):
    """Hock and Schittkowski's problem 13."""
    fun, jac = distance_to(2, 0)
    cusp = ineq(lambda x: (1 - x[0]) ** 3 - x[1], lambda x: [-3 * (1 - x[0]) ** 2, -1])
    result = solve(fun, np.random.default_rng([seed + 16, 7]).random(2), cusp, jac=jac, bounds=(0, None))
    assert result.fun == pytest.approx(1, abs=1e-4 if result.success else 2e-2)
    assert result.nit < 500


def test_a_constant_f_asks_only_for_a_feasible_point():
    result = solve(lambda x: 0, 9 * START, [SPHERE, ineq(lambda x: x[2] - 0.5)])
    assert result.success
    assert result.x @ result.x == pytest.approx(1)
    assert result.x[2] >= 0.5 - 1e-7


def test_a_start_at_the_solution_is_cheap():
    result = solve(GAP, NEAREST, BALL, jac=GAP_GRADIENT)
    assert result.success
    assert result.nfev <= 5


@pytest.mark.parametrize("decimals", [4, 6, 7])
def test_a_rounded_f_is_solved_to_its_noise(decimals):
    result = solve(lambda x: round(GAP(x), decimals), START, ineq(BALL["fun"]))
    assert result.reason == "noise_limit"
    assert GAP(result.x) == pytest.approx(4, abs=100 * 10.0**-decimals)


def test_a_noisy_constraint_is_solved_to_its_noise():
    rng = np.random.default_rng(0)
    result = solve(GAP, START, eq(lambda x: 1 - x @ x + 1e-7 * rng.normal()))
    assert result.reason == "noise_limit"
    assert_allclose(result.x, NEAREST, atol=1e-2)


def test_noise_that_was_measured_far_away_excuses_nothing():
    result = solve(lambda x: float(np.float32(GAP(x))), 1e5 * START, ineq(BALL["fun"]))
    assert result.success
    assert GAP(result.x) == pytest.approx(4, abs=1e-3)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_a_row_whose_square_is_out_of_range(unit):
    result = solve(GAP, START, LinearConstraint(unit * NEAREST, ub=unit), jac=GAP_GRADIENT)
    assert_allclose(result.x, NEAREST, atol=1e-3)


def test_no_success_in_noise_that_swamps_f():
    rng = np.random.default_rng(0)
    assert not solve(lambda x: GAP(x) + rng.normal(), START, BALL).success


def test_a_sharp_bend_is_not_taken_for_noise():
    """Water-filling, in units in which the guessed radius of 1 is far too long."""
    noise = np.array([1e-6, 2e-6, 9e-6])
    total = ineq(lambda p: 5e-6 - p.sum())
    result = solve(lambda p: -np.log(1 + p / noise).sum(), np.zeros(3), total, bounds=(0, None))
    assert result.success
    assert_allclose(result.x, [3e-6, 2e-6, 0], atol=1e-8)


def test_a_wrong_gradient_is_a_failure_at_a_point_no_worse_than_the_start():
    result = solve(GAP, START, BALL, jac=lambda x: -GAP_GRADIENT(x))
    assert (result.reason, result.status) == ("search_failed", 8)
    assert "check_derivatives" in result.message
    assert result.fun <= GAP(START) + 1e-9


def test_a_run_that_has_been_feasible_goes_back_rather_than_end_infeasible():
    """The first step jumps into the hollow near x = 1.4, where the row never holds."""
    row = ineq(lambda x: 1 - 2 * np.tanh(x[0] ** 40) + np.exp(-9 * (x[0] - 1.4) ** 2) / 2)
    result = solve(lambda x: -x[0], [0.7], row, bounds=(0, 1.5))
    assert result.success
    assert 0.9 < result.x[0] < 1.1


@pytest.mark.parametrize("maxiter", range(5))
def test_maxiter_returns_a_point_that_no_feasible_iterate_beats(maxiter):
    result = solve(rosen, [-0.6, 0.5], BALL, jac=rosen_der, options={"maxiter": maxiter, "return_all": True})
    assert (result.reason, result.status, result.nit) == ("maxiter", 9, maxiter)
    assert result.fun == rosen(result.x) <= min(rosen(x) for x in result.allvecs if x @ x <= 1)


@pytest.mark.parametrize("maxfun", [1, 4, 9, 20])
def test_maxfun_is_never_passed(maxfun):
    calls = []
    result = solve(lambda x: calls.append(x) or GAP(x), START, BALL, options={"maxfun": maxfun})
    assert (result.reason, result.fun) == ("maxfun", GAP(result.x))
    assert result.nfev == len(calls) <= maxfun


def test_maxtime_leaves_a_value_and_a_gradient():
    result = solve(GAP, 9 * START, BALL, jac=GAP_GRADIENT, options={"maxtime": 0})
    assert result.reason == "maxtime"
    assert_allclose(result.jac, GAP_GRADIENT(result.x))
    assert "x violates constraints[0]" in result.message


def test_a_start_that_is_not_finite_names_the_culprit():
    result = solve(GAP, START, [BALL, ineq(lambda x: np.nan)])
    assert result.reason == "nonfinite_start"
    assert "of constraints[1] is not finite" in result.message
    assert "of `fun` is not finite" in solve(lambda x: np.inf, START, BALL).message


def test_ftol_is_absolute_but_excuses_no_small_f():
    fun, jac = distance_to(1, 2)
    quartic = {"fun": lambda x: 1 + fun(x) ** 2, "jac": lambda x: 2 * fun(x) * jac(x), "x0": [0, 0]}
    loose, tight = solve(**quartic, tol=1e-4), solve(**quartic, options={"ftol": 1e-13})
    assert 1e-7 < loose.fun - 1 < 1e-3
    assert tight.fun - 1 < 1e-12
    assert_allclose(solve(lambda x: 1e-9 * GAP(x), START, BALL, tol=1e-6).x, NEAREST, atol=2e-2)


def test_a_wrong_gradient_at_the_minimum_ends_the_run_soon():
    disc = {"type": "ineq", "fun": lambda x: 4 - x @ x}
    result = minimize(rosen, [1, 1], jac=np.ones_like, constraints=disc, method=sqp, options={"maxiter": 500})
    assert result.reason == "search_failed"
    assert_allclose(result.x, 1, atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_linear_program_in_very_uneven_units_from_zero(seed):
    rng = np.random.default_rng(seed)
    uses, stocks, prices = rng.uniform(0.1, 1, (14, 7)), rng.uniform(1, 2, 14), rng.uniform(0.5, 2, 7)
    units = rng.permutation(np.geomspace(1e-7, 1e5, 7))
    within = {"type": "ineq", "fun": lambda x: stocks - uses @ (x / units), "jac": lambda x: -uses / units}
    result = minimize(
        lambda x: -prices @ (x / units),
        np.zeros(7),
        jac=lambda x: -prices / units,
        bounds=(0, None),
        constraints=within,
        method=sqp,
    )
    assert result.success
    assert result.fun == pytest.approx(linprog(-prices, uses, stocks).fun, rel=1e-6)


@pytest.mark.parametrize("seed", [8, 41, 46])
def test_noise_that_swamps_the_first_differences_is_not_forgotten(seed):
    draws = np.random.default_rng(seed)
    result = solve(lambda x: GAP(x) + 0.02 * draws.normal(), START, BALL)
    assert result.reason == "too_noisy"
