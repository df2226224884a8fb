"""Minimizers and multipliers against closed forms and other solvers."""

import numpy as np
import pytest
from constrained_helpers import BALL, GAP, GAP_GRADIENT, NEAREST, SPHERE, START, distance_to, eq, ineq, solve
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linprog, nnls, rosen, rosen_der

from scipy_linesearch_ext import searches

with_and_without_derivatives = pytest.mark.parametrize("exact", [True, False])


@with_and_without_derivatives
def test_hock_and_schittkowski_71(exact):
    def gradient(x):
        return np.array([x[3] * (x[0] + x[:3].sum()), x[0] * x[3], x[0] * x[3] + 1, x[0] * x[:3].sum()])

    constraints = [
        ineq(lambda x: x.prod() - 25, (lambda x: x.prod() / x) if exact else None),
        eq(lambda x: x @ x - 40, (lambda x: 2 * x) if exact else None),
    ]
    fun, jac = lambda x: x[0] * x[3] * x[:3].sum() + x[2], gradient if exact else None
    result = solve(fun, [1, 5, 5, 1], constraints, jac=jac, bounds=(1, 5))
    assert (result.reason, result.status) == ("converged", 0)
    assert result.fun == pytest.approx(17.0140173, abs=1e-6)
    x, (of_sphere, of_product) = result.x, result.multipliers
    assert_allclose((gradient(x) - of_sphere * 2 * x - of_product * x.prod() / x)[1:], 0, atol=1e-3)
    assert_allclose(result.jac, gradient(x), rtol=1e-5)
    assert result.active_mask.tolist() == [-1, 0, 0, 0]
    assert result.maxcv < 1e-6


def test_multipliers_come_in_the_order_and_with_the_signs_of_slsqp():
    """Equalities; then of each constraint the lower and the upper limits, mixed constraints last."""
    fun, jac = distance_to(0, 0, 0, 0, 0)
    mixed = LinearConstraint(np.eye(5)[:2], [1, 2], [np.inf, 2])
    two_sided = NonlinearConstraint(lambda x: x[2:4], [-9, 4], [-3, 9])
    result = solve(fun, np.ones(5), [mixed, two_sided, eq(lambda x: 5 - x[4])], jac=jac)
    assert_allclose(result.x, [1, 2, -3, 4, 5], atol=1e-6)
    assert_allclose(result.multipliers, [4, -10, 0, 8, 6, 0, 2], atol=1e-4)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    units=st.lists(st.floats(-6, 6), min_size=6, max_size=6),
    origins=st.lists(st.sampled_from([0, 0, -1e2, 1e4, 1e6]), min_size=4, max_size=4),
    exact=st.booleans(),
)
def test_new_units_and_origins_change_neither_answer_nor_verdict(units, origins, exact):
    scale, (of_f, of_ball, of_plane) = np.split(10 ** np.array(units), 2)
    origin, constant = np.array(origins[:3]), origins[3] / 100
    x_of = lambda u: u / scale - origin  # noqa: E731
    ball = ineq(lambda u: of_ball * BALL["fun"](x_of(u)), lambda u: -2 * of_ball * x_of(u) / scale)
    normal = of_plane * np.array([3, -2, 0])
    result = solve(
        lambda u: of_f * (GAP(x_of(u)) + constant),
        (START + origin) * scale,
        [ball if exact else ineq(ball["fun"]), LinearConstraint(normal / scale, *[normal @ origin] * 2)],
        jac=(lambda u: of_f * GAP_GRADIENT(x_of(u)) / scale) if exact else None,
    )
    assert result.success
    assert_allclose(x_of(result.x), NEAREST, atol=2e-3)
    assert result.multipliers[1] * of_ball / of_f == pytest.approx(2, rel=1e-2)


@with_and_without_derivatives
@pytest.mark.parametrize("size", [1e-12, 1e8])
def test_a_start_that_says_nothing_about_the_scales(size, exact):
    result = solve(GAP, START * [size, 1, size], SPHERE, jac=GAP_GRADIENT if exact else None)
    assert result.success
    assert_allclose(result.x, NEAREST, atol=1e-3)


@with_and_without_derivatives
def test_units_fourteen_decades_apart_from_a_start_at_zero(exact):
    units = np.array([1e-7, 1e7, 1])
    ball = ineq(lambda u: BALL["fun"](units * u), lambda u: -2 * units**2 * u)
    jac = (lambda u: units * GAP_GRADIENT(units * u)) if exact else None
    result = solve(lambda u: GAP(units * u), np.zeros(3), ball, jac=jac)
    assert result.success
    assert_allclose(units * result.x, NEAREST, atol=1e-3)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_degenerate_linear_programs(seed):
    rng = np.random.default_rng(seed)
    rows, costs = rng.integers(-2, 3, (20, 7)), rng.integers(-3, 4, 7)
    limits = rows @ rng.integers(0, 2, 7) + rng.integers(0, 2, 20)
    constraint = LinearConstraint(rows, ub=limits)
    result = solve(lambda x: costs @ x, rng.uniform(0, 2, 7), constraint, jac=lambda x: costs, bounds=(0, 2))
    assert result.success
    assert result.fun == pytest.approx(linprog(costs, rows, limits, bounds=(0, 2)).fun, abs=1e-6)


def test_least_variance_of_sixty_assets():
    returns = 1e-3 * (np.random.default_rng(0).normal(size=(200, 60)) + np.linspace(-1, 1, 200)[:, None])
    weights = nnls(returns, np.linalg.lstsq(returns.T, np.ones(60), rcond=None)[0], maxiter=1000)[0]
    covariance, whole = returns.T @ returns, LinearConstraint(np.ones(60), 1, 1)
    fun, jac = lambda w: w @ covariance @ w, lambda w: 2 * covariance @ w
    result = solve(fun, np.full(60, 1 / 60), whole, jac=jac, bounds=(0, 1))
    assert_allclose(result.x, weights / weights.sum(), atol=2e-4)
    assert (result.x == 0).sum() >= (weights == 0).sum() - 1 > 10


@with_and_without_derivatives
def test_redundant_equalities(exact):
    margins = np.vstack([np.kron(np.eye(2), np.ones(3)), np.kron(np.ones(2), np.eye(3))])
    table = np.add.outer([1.0, 3], [0, 1, 5]).ravel()
    constraint = eq(lambda x: margins @ (x - table), (lambda x: margins) if exact else None)
    result = solve(lambda x: x @ x, np.arange(6), constraint)
    assert result.success
    assert_allclose(result.x, table, atol=1e-3)


def test_one_sphere_written_in_three_ways():
    ways = [SPHERE, eq(lambda x: np.sqrt(x @ x) - 1), ineq(lambda x: (x @ x) ** 2 - 1)]
    result = solve(GAP, START, ways)
    assert result.success
    assert_allclose(result.x, NEAREST, atol=1e-3)


def test_more_equalities_than_variables():
    beacons = np.array([[0.0, 9], [7, 1], [-5, -4], [-6, 5], [2, -8]])
    ranges = eq(lambda x: np.linalg.norm(beacons - x, axis=1) - np.linalg.norm(beacons - [2, -1], axis=1))
    result = solve(lambda x: x @ x, [0, 1], ranges)
    assert result.success
    assert_allclose(result.x, [2, -1], atol=1e-6)


def test_a_constraint_whose_gradient_vanishes_at_the_start():
    result = solve(GAP, np.zeros(3), SPHERE, jac=GAP_GRADIENT, options={"trace": True})
    assert_allclose(result.x, NEAREST, atol=1e-3)
    assert {"restoration", "negative_curvature"} <= set(result.trace[1].events)


def test_a_constraint_whose_gradient_vanishes_wherever_it_holds():
    squared = eq(lambda x: (1 - x @ x) ** 2, lambda x: -4 * (1 - x @ x) * x)
    result = solve(GAP, START, squared, jac=GAP_GRADIENT)
    assert result.success
    assert_allclose(result.x, NEAREST, atol=1e-2)


def test_fixed_variables():
    result = solve(GAP, START, SPHERE, jac=GAP_GRADIENT, bounds=Bounds([0.6, 0.1, 0], [0.6, 1, 0]))
    assert_allclose(result.x, [0.6, 0.8, 0], atol=1e-8)
    assert_allclose(result.jac, GAP_GRADIENT(result.x))
    assert np.isnan(solve(GAP, START, bounds=[(0, 0), (0, 1), (0, 1)]).jac).tolist() == [True, False, False]


@pytest.mark.parametrize(("value", "reason"), [(0.5, "all_fixed"), (0.6, "infeasible")])
def test_all_variables_fixed(value, reason):
    result = solve(GAP, START, BALL, bounds=(value, value))
    assert (result.reason, result.nfev, result.x.tolist()) == (reason, 1, [value] * 3)


def test_the_second_order_correction_saves_a_full_step_along_a_circle():
    """Nocedal and Wright's Example 15.4, in which a good step raises both f and the violation."""
    fun, jac = lambda x: 10 * (x @ x - 1) - x[0], lambda x: 20 * x - [1, 0]
    result = solve(fun, [np.cos(0.8), np.sin(0.8)], SPHERE, jac=jac, options={"trace": True})
    assert_allclose(result.x, [1, 0], atol=1e-3)
    assert (result.trace[1].step, result.trace[1].events) == (1, ("second_order_correction",))


def test_a_violated_linear_row_is_mended_at_once_though_f_rises_steeply():
    fun, jac = lambda x: 1 / x[0], lambda x: -1 / x**2
    result = solve(fun, [50], LinearConstraint([1], ub=1), jac=jac, bounds=(0.1, None))
    assert result.x == pytest.approx(1)
    assert result.nit <= 2


class Thirds:
    def search(self, line):
        step = line.first_step
        while not line.value(step) < line.value0:
            step /= 3
        return line.accept(step)


@pytest.mark.parametrize(
    "search",
    [searches.Armijo(), searches.Backtracking(), searches.Goldstein(), searches.Nonmonotone(), Thirds()],
)
def test_any_search_that_needs_values_only(search):
    result = solve(rosen, [-1.2, 1], BALL, jac=rosen_der, options={"line_search": search, "trace": True})
    assert result.success
    assert_allclose(result.x, [0.786415, 0.617698], atol=1e-4)
    if isinstance(search, Thirds):
        cuts = [entry.trials[1].step / entry.trials[0].step for entry in result.trace if entry.trials[1:]]
        assert_allclose([cuts[0], *cuts], 1 / 3)
