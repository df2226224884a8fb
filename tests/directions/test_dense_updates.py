"""BFGS, DFP, the Broyden class and SR1, against their formulas and their theory."""

from dataclasses import replace

import numpy as np
import pytest
from directions.catalogue import (
    DEFINITE_UPDATES,
    UNIT_STEPS,
    Problem,
    assert_close,
    bfgs_update,
    convex,
    definite_matrix,
    double_well,
    each,
    events,
    first_direction,
    quadratic,
    rosenbrock,
    solve,
    watch,
    wavy,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scipy_linesearch_ext import directions as d
from scipy_linesearch_ext import searches

TEXTBOOK = {
    "bfgs": d.BFGS(),
    "direct_bfgs": d.DirectBFGS(),
    "dfp": d.DFP(),
    "broyden": d.Broyden(),
    "sr1": d.SR1(),
}
# Damping and the correction from values meet the secant equation of a changed pair.
UNCHANGED_PAIRS = {
    name: direction
    for name, direction in DEFINITE_UPDATES.items()
    if getattr(direction, "unsafe_update", None) == "skip"
} | {"sr1": d.SR1(), "sr1-scaled": d.SR1(initial="scaled")}

sizes, seeds = st.integers(1, 6), st.integers(0, 10_000)


def dfp_update(inverse, s, y):
    return inverse - np.outer(inverse @ y, inverse @ y) / (y @ inverse @ y) + np.outer(s, s) / (s @ y)


def sr1_update(inverse, s, y):
    residual = s - inverse @ y
    return inverse + np.outer(residual, residual) / (residual @ y)


def mixture(phi):
    return lambda *arguments: phi * bfgs_update(*arguments) + (1 - phi) * dfp_update(*arguments)


@pytest.mark.parametrize(
    ("direction", "formula"),
    [
        (d.BFGS(), bfgs_update),
        (d.DirectBFGS(), bfgs_update),
        (d.DFP(), dfp_update),
        (d.Broyden(phi=0.3), mixture(0.3)),
        (d.Broyden(phi=2), mixture(2)),
        (d.SR1(), sr1_update),
    ],
    ids=["bfgs", "direct_bfgs", "dfp", "broyden", "beyond_bfgs", "sr1"],
)
@pytest.mark.parametrize("n", [4, 150], ids=["one_panel", "two_panels"])
def test_updates_follow_their_formulas(direction, formula, n):
    inverse = np.eye(n)
    for proposal, step, _, after in watch(direction, convex(n), maxiter=4):
        newton = -inverse @ step.old.jac
        assert_close(proposal, newton if newton @ step.old.jac < 0 else -newton)  # SR1 may have to reverse it
        inverse = formula(inverse, step.s, step.y)
        assert_close(after, inverse)


@each(UNCHANGED_PAIRS)
@settings(max_examples=15)
@given(sizes, seeds)
def test_updates_meet_the_secant_equation(direction, n, seed):
    for _, step, _, after in watch(direction, convex(n, seed), searches.Armijo(), maxiter=4, gtol=1e-5):
        assert_close(after @ step.y, step.s, 1e-7)


@pytest.mark.sweep
@each(DEFINITE_UPDATES)
@settings(max_examples=15)
@given(sizes, seeds)
def test_updates_stay_positive_definite_without_a_curvature_condition(direction, n, seed):
    for proposal, step, _, after in watch(direction, wavy(n, seed), searches.Armijo(), maxiter=6, gtol=1e-5):
        assert proposal @ step.old.jac < 0
        assert_close(after, after.T, 1e-14)
        assert np.linalg.eigvalsh(after)[0] > 0


@each(TEXTBOOK)
def test_exact_searches_end_on_a_quadratic_with_its_inverse(direction):
    matrix = definite_matrix(5, 30.0) * 2
    problem = quadratic(matrix)
    last = watch(direction, problem, searches.Exact(), maxiter=5)[4]
    assert_allclose(last.step.new.x, problem.solution, atol=1e-6)
    assert_close(last.after, np.linalg.inv(matrix), 1e-4)


@each(TEXTBOOK)
def test_unit_steps_in_one_variable_are_the_secant_method(direction):
    def slope(x):
        return np.exp(x) - 2

    expected = [0.0, -slope(0.0)]
    for _ in range(5):
        old, new = expected[-2:]
        expected.append(new - slope(new) * (new - old) / (slope(new) - slope(old)))
    problem = Problem(lambda x: np.exp(x[0]) - 2 * x[0], slope, None, np.zeros(1))
    records = watch(direction, problem, UNIT_STEPS, maxiter=6, gtol=0)
    assert_allclose([record.step.new.x[0] for record in records], expected[1:], rtol=1e-12)


@each({name: DEFINITE_UPDATES[name] for name in ("bfgs", "direct_bfgs", "adaptive_bfgs")} | {"sr1": d.SR1()})
def test_the_rate_is_superlinear(direction):
    records = watch(direction, rosenbrock(), gtol=1e-10)
    errors = np.array([np.linalg.norm(record.step.new.x - 1) for record in records])
    errors = errors[errors > 1e-14]
    # The error falls ever faster, by the end to a twentieth in an average step.
    earlier, last = errors[-5] / errors[-9], errors[-1] / errors[-5]
    assert last < min(0.05**4, 0.1 * earlier)
    assert [record.step.length for record in records[-3:]] == [1, 1, 1]


@pytest.mark.parametrize("kind", [d.BFGS, d.DirectBFGS, d.DFP])
def test_a_pair_without_curvature_is_skipped_and_the_next_step_doubled(kind):
    problem = double_well([0.1, 0.05])
    (record,) = watch(kind(), problem, UNIT_STEPS, maxiter=1)
    assert record.step.sy < 0
    assert_close(record.after, 2 * np.eye(2))
    assert events(solve(kind(), problem, UNIT_STEPS, maxiter=1, trace=True)) == {"skipped_update"}


def test_damping_moves_s_until_it_has_a_fifth_of_the_expected_curvature():
    problem, direction = double_well([0.1, 0.05]), d.BFGS(unsafe_update="damp")
    (record,) = watch(direction, problem, UNIT_STEPS, maxiter=1)
    s, y = record.step.s, record.step.y
    weight = 0.8 * (y @ y) / (y @ y - s @ y)
    assert_close(record.after, bfgs_update(np.eye(2), weight * s + (1 - weight) * y, y))
    assert y @ record.after @ y == pytest.approx(0.2 * y @ y)
    assert events(solve(direction, problem, UNIT_STEPS, maxiter=1, trace=True)) == {"damped_update"}


def test_damping_in_direct_form_is_powells():
    (record,) = watch(d.DirectBFGS(unsafe_update="damp"), double_well([0.1, 0.05]), UNIT_STEPS, maxiter=1)
    s, y = record.step.s, record.step.y
    weight = 0.8 * (s @ s) / (s @ s - s @ y)
    r = weight * y + (1 - weight) * s
    expected = np.eye(2) - np.outer(s, s) / (s @ s) + np.outer(r, r) / (s @ r)
    assert_close(np.linalg.inv(record.after), expected)


@pytest.mark.parametrize(
    ("kind", "formula"), [(d.BFGS, bfgs_update), (d.DirectBFGS, bfgs_update), (d.DFP, dfp_update)]
)
def test_self_scaling_only_ever_enlarges(kind, formula):
    ratios = []
    for _, step, before, after in watch(kind(self_scaling=True), rosenbrock(), maxiter=12):
        ratios.append(step.sy / (step.s @ np.linalg.solve(before, step.s)))
        assert_close(after, formula(before / min(1, ratios[-1]), step.s, step.y), 1e-7)
    assert min(ratios) < 0.9 < 1.1 < max(ratios)


@each({"bfgs": d.BFGS(), "dfp": d.DFP(), "broyden": d.Broyden(phi="auto")})
def test_self_scaling_mends_a_start_that_is_far_too_small(direction):
    problem, start = quadratic(definite_matrix(20, 100.0)), np.full(20, 1e-6)
    plain, scaled = (
        solve(replace(direction, hess_inv0=start, self_scaling=flag), problem, gtol=1e-6, maxiter=200)
        for flag in (False, True)
    )
    assert scaled.success
    assert scaled.nfev < 0.75 * plain.nfev


@pytest.mark.parametrize("curvatures", [[1.1, 1.3, 1.5], [0.6, 0.7, 0.9]], ids=["b_too_small", "b_too_large"])
@pytest.mark.parametrize("self_scaling", [False, True])
def test_the_automatic_phi_in_direct_form(curvatures, self_scaling):
    direction = d.Broyden(phi="auto", self_scaling=self_scaling)
    (record,) = watch(direction, quadratic(np.diag(curvatures)), UNIT_STEPS, maxiter=1)
    s, y = record.step.s, record.step.y
    b, w = s @ s / (s @ y), y / (s @ y) - s / (s @ s)
    kept = np.eye(3) - np.outer(s, s) / (s @ s) + (1 - b) / b * (s @ s) * np.outer(w, w)
    if self_scaling:
        # The factor gives the two directions other than s the geometric mean min(1, 1 / b).
        kept *= min(1, 1 / b) / np.sqrt(np.linalg.eigvalsh(kept)[1:].prod())
    assert_close(np.linalg.inv(record.after), kept + np.outer(y, y) / (s @ y))


@pytest.mark.parametrize("kind", [d.BFGS, d.DirectBFGS])
def test_a_scaled_start_takes_its_size_from_the_first_pair(kind):
    (record,) = watch(kind(initial="scaled"), convex(4), maxiter=1)
    s, y, before = record.step.s, record.step.y, record.before
    assert_close(record.after, bfgs_update(before * (s @ y) / (y @ before @ y), s, y))


@pytest.mark.parametrize("kind", [d.BFGS, d.DirectBFGS, d.DFP, d.SR1, d.AdaptiveBFGS])
def test_a_start_from_the_hessian_is_a_shifted_newton_step(kind):
    problem = convex(4)
    newton_step = -np.linalg.solve(problem.hess(problem.x0), problem.jac(problem.x0))
    assert_close(first_direction(kind(initial="hessian"), problem), newton_step)

    problem = double_well([0.1, 2.0])
    shifted = np.array([-0.97, 11.0]) + 0.97 + 1e-3
    assert_close(first_direction(kind(initial="hessian"), problem), -problem.jac(problem.x0) / shifted)


def test_sr1_learns_a_quadratic_from_any_steps():
    matrix = 2 * definite_matrix(5, 3.0)
    records = watch(d.SR1(), quadratic(matrix), searches.FixedStep(step=0.3), maxiter=5)
    assert_close(records[4].after, np.linalg.inv(matrix), 1e-7)


@given(sizes, seeds)
def test_sr1_always_descends(n, seed):
    for proposal, step, _, _ in watch(d.SR1(), wavy(n, seed), searches.Armijo(), maxiter=8, gtol=1e-5):
        assert proposal @ step.old.jac < 0


def test_sr1_reverses_an_uphill_direction():
    problem = double_well([0.1])
    second = watch(d.SR1(), problem, UNIT_STEPS, maxiter=2)[1]
    assert second.before[0, 0] < 0
    assert_close(second.direction, second.before @ second.step.old.jac)
    assert "reversed_direction" in events(solve(d.SR1(), problem, UNIT_STEPS, maxiter=2, trace=True))


def test_sr1_skips_a_vanishing_denominator():
    # s is along (1, sqrt(8)), so (s - y) . y is 1 * (1 - 2) * 2 + 8 * (1 - 0.5) * 0.5 = 0.
    weights = np.array([2.0, 0.5])
    problem = Problem(lambda x: weights @ x**2 / 2, lambda x: weights * x, None, [1, 8**0.5] / weights)
    result = solve(d.SR1(), problem, UNIT_STEPS, maxiter=1, trace=True)
    assert events(result) == {"skipped_update"}
    assert_close(result.hess_inv, np.eye(2))


def test_sr1_falls_back_where_its_direction_is_level():
    problem = Problem(lambda x: x @ x, lambda x: 2 * x, None, np.ones(2))
    result = solve(d.SR1(hess_inv0=[1.0, -1.0]), problem, trace=True)
    assert result.trace[1].events == ("steepest_descent",)
    assert_allclose(result.x, 0, atol=1e-8)


def test_adaptive_bfgs_learns_the_curvature_at_the_end_of_a_cubic():
    problem = Problem(lambda x: x[0] ** 3 / 3 - x[0], lambda x: x**2 - 1, None, np.array([2.0]))
    (record,) = watch(d.AdaptiveBFGS(hess_inv0=[0.1]), problem, UNIT_STEPS, maxiter=1)
    assert record.step.new.x == pytest.approx(1.7)
    assert 1 / record.after[0, 0] == pytest.approx(2 * 1.7)


def test_adaptive_bfgs_meets_the_plain_secant_equation_on_a_quadratic():
    for _, step, _, after in watch(d.AdaptiveBFGS(), quadratic(definite_matrix(6)), maxiter=5):
        assert_close(after @ step.y, step.s)


@pytest.mark.parametrize(("shortfall", "growth"), [(0.5, 1), (2, 2), (1000, 1000)])
def test_adaptive_bfgs_enlarges_what_a_short_step_did_not_see(shortfall, growth):
    problem = Problem(lambda x: x @ x / 2, lambda x: x, None, np.array([1.0, 0, 0]))
    (record,) = watch(d.AdaptiveBFGS(hess_inv0=np.full(3, 1 / shortfall)), problem, UNIT_STEPS, maxiter=1)
    assert_close(record.after, np.diag([1, growth / shortfall, growth / shortfall]), 1e-6)
