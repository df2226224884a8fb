"""The check, the search and the measurements, each at one point of a problem with exact derivatives."""

import numpy as np
import pytest
from fit_helpers import jitter
from numpy.testing import assert_allclose

from scipy_linesearch_ext import searches
from scipy_linesearch_ext._constrained.check import (
    Curvatures,
    has_unbalanced_slope,
    measure_curvatures,
    way_down,
)
from scipy_linesearch_ext._constrained.hessian import Hessian
from scipy_linesearch_ext._constrained.merit import Merit, Move, search_merit
from scipy_linesearch_ext._constrained.noise import measure_noise
from scipy_linesearch_ext._constrained.problem import Point
from scipy_linesearch_ext._constrained.progress import Progress
from scipy_linesearch_ext._constrained.radii import measure_radii
from scipy_linesearch_ext._constrained.restoration import LeastViolation
from scipy_linesearch_ext._constrained.scales import Scales
from scipy_linesearch_ext._constrained.solver import Solver
from scipy_linesearch_ext._constrained.subproblem import Subproblem
from scipy_linesearch_ext._support.box import Box

TOLERANCE, NOISE = 1e-8, 1e-15


class Origin:
    """A problem with the rows ``rows @ x - limits``, at x = 0. The radii, the model and f's range are 1."""

    least_weight = 0.0

    def __init__(self, fun, jac, n=1, *, rows=(), limits=0.0, equal=False, lower=-np.inf):
        self.fun, self.jac, self.rows, self.limits = fun, jac, np.reshape(rows, (-1, n)), limits
        self.equal, self.linear = np.full(len(self.rows), equal), np.full(len(self.rows), True)
        self.box = Box(np.zeros(n) + lower, np.full(n, np.inf), np.dtype(float))
        self.calls, self.ones = 0, np.ones(n)
        self.point = point = self.evaluate(np.zeros(n))
        self.differentiate(point)
        self.scales = Scales.at(self, point, self.ones)._replace(highest=point.values + 1)
        self.subproblem = Subproblem(self, point, Hessian(self.ones))
        self.solution = self.subproblem.solve(point.c)
        self.merit, self.calls = Merit(self, np.zeros(len(self.rows))), 0

    def evaluate(self, x):
        self.calls += 1
        return Point(x, np.append(self.fun(x), self.rows @ x - self.limits))

    def differentiate(self, point):
        point.derivatives = np.vstack([self.jac(point.x), self.rows])
        return np.isfinite(point.derivatives).all()

    def noise(self, point):
        return np.full(point.values.size, NOISE)

    def curvatures(self, history=(), most=99):
        return measure_curvatures(self.subproblem, self.solution, self.scales, history, TOLERANCE, most)

    def way_down(self):
        return way_down(self.subproblem, self.solution, self.merit, self.curvatures(), self.ones, TOLERANCE)

    def radii(self):
        return measure_radii(self, self.point, self.ones, np.ones(1))


@pytest.fixture(autouse=True)
def _quiet_as_in_a_run():
    with np.errstate(all="ignore"):
        yield


def parabola(curvatures, slopes=0.0, **more):
    curvatures = np.array(curvatures, float)
    fun, jac = lambda x: 1 + (slopes + 0.5 * curvatures * x) @ x, lambda x: slopes + curvatures * x
    return Origin(fun, jac, curvatures.size, **more)


@pytest.mark.parametrize(("slope", "is_probed"), [(1e-6, True), (1, False)])
def test_the_check_probes_away_from_a_bound_only_if_that_hardly_holds(slope, is_probed):
    origin = parabola([-1, 2], np.array([slope, 0]), lower=[0, -np.inf])
    assert (origin.curvatures().values[0] < 0) == is_probed


def test_a_row_that_is_repeated_with_an_error_hides_no_direction():
    origin = parabola([1, -1], rows=[[1, 0], [1, 1e-15]], equal=True)
    assert origin.curvatures().values == pytest.approx([-1])


def test_a_probe_is_beyond_the_errors_of_the_gradient_and_short_of_the_higher_terms():
    origin = Origin(lambda x: 1 + x @ x + (x @ x) ** 2, lambda x: np.round(2 * x + 4 * x**3, 7))
    assert origin.curvatures().values == pytest.approx([2], rel=1e-3)


def test_a_model_that_is_about_right_costs_one_probe():
    origin = parabola(np.linspace(0.9, 1.1, 10))
    origin.curvatures()
    assert origin.calls == 1


def test_a_model_that_misfits_is_probed_until_the_negative_curvature_shows():
    assert parabola([-1, 1, 1, 1, 1]).curvatures().values[0] == pytest.approx(-1)


def test_a_model_that_is_far_too_stiff_is_probed_on_though_it_has_the_right_shape():
    assert parabola([-1e-3] + 29 * [1e-2]).curvatures().values[0] == pytest.approx(-1e-3)


@pytest.mark.parametrize(("slope", "found"), [(1e-5, 1), (0.1, 3)])
def test_a_steep_slope_has_every_curvature_measured(slope, found):
    origin = parabola([0.8, 1, 1.2], slope)
    origin.scales = origin.scales._replace(steepest=np.full(3, 1e3))
    assert origin.curvatures().values.size == found


def test_probes_that_a_narrow_wedge_makes_parallel_show_no_false_curvature():
    matrix = np.diag([0.5, 7.5])
    origin = Origin(
        lambda x: 1 + 0.5 * x @ matrix @ x,
        lambda x: matrix @ x + 1e-7 * jitter(x) * x.any(),
        2,
        rows=[[1, -1 + 1e-6], [-1, 1 + 1e-6]],
    )
    assert origin.curvatures().values == pytest.approx([4], rel=0.01)


def test_a_direction_in_which_the_iterates_differ_only_by_errors_is_probed_first():
    history = [Point(x, np.ones(1)) for x in np.diag([1e-9, 1, 1, 1, 1, 1])]
    assert parabola([-1, 1, 1, 1, 1, 1]).curvatures(history, most=1).values == pytest.approx([-1])


@pytest.mark.parametrize(("steepest", "is_unbalanced"), [(2e-9, True), (1e-3, False)])
def test_a_slight_slope_is_suspect_unless_it_has_fallen(steepest, is_unbalanced):
    origin = parabola([1], 1e-9)
    scales = origin.scales._replace(steepest=np.full(1, steepest))
    assert has_unbalanced_slope(origin.subproblem, origin.solution, scales) == is_unbalanced


def test_a_pair_at_nearly_a_right_angle_does_not_correct_the_model():
    found = Curvatures(np.eye(3)[:2], np.array([[1e-7, 0, 1], [0, 1e-7, 0]]), np.full(2, 1e-7))
    assert [direction.tolist() for direction, _ in found.overestimated(Hessian(np.ones(3)))] == [[0, 1, 0]]


def test_a_way_down_that_is_much_shorter_than_the_radius_is_found():
    move = Origin(lambda x: 1 - x @ x + 1e3 * (x @ x) ** 2, lambda x: 4e3 * x**3 - 2 * x).way_down()
    assert move.point.f < 1 - 1e-5


@pytest.mark.parametrize(("gain", "counts"), [(2 * TOLERANCE, False), (100 * TOLERANCE, True)])
def test_a_way_down_must_gain_clearly_more_than_the_tolerance(gain, counts):
    assert (parabola([-2 * gain]).way_down() is not None) == counts


@pytest.mark.parametrize("is_linear", [False, True])
def test_mending_a_row_lowers_the_merit_though_f_rises_by_the_multiplier(is_linear):
    origin = parabola([0], 3.0, rows=[1])
    origin.linear[:] = is_linear
    merit = origin.merit.reweighted(origin.solution.multipliers)
    assert merit(origin.evaluate(-origin.ones).values) > merit(origin.point.values) + 0.1


def test_the_search_retreats_from_where_only_the_gradient_is_undefined():
    origin = Origin(lambda x: 1 - x[0], lambda x: np.where(x < 0.1, -1, np.nan))
    move = search_merit(searches.Armijo(), origin.merit, origin.subproblem, origin.solution, 1.0, [])
    assert 0.02 < move.point.x[0] < 0.1


def test_full_steps_that_gain_nothing_are_a_stall_but_not_at_once():
    origin, progress, stalls = parabola([1]), Progress(), []
    for _ in range(20):
        progress = progress.after(origin.point, Move(origin.point), origin.merit)
        stalls.append(progress.has_stalled)
    assert stalls[-1]
    assert not any(stalls[:2])


@pytest.mark.parametrize(("length", "stalls"), [(1e-4, True), (0.3, False)])
def test_very_short_steps_in_a_row_are_a_stall_though_each_gains(length, stalls):
    origin, progress = parabola([1], -1.0), Progress()
    move = Move(origin.evaluate(length * origin.ones), length)
    assert not progress.after(origin.point, move, origin.merit).has_stalled
    for _ in range(10):
        progress = progress.after(origin.point, move, origin.merit)
    assert progress.has_stalled == stalls


def test_an_ftol_as_large_as_f_does_not_excuse_a_percent_of_it():
    origin = parabola([1])
    assert origin.scales._replace(ftol=1.0).tolerance(origin.point, np.zeros(0)) < 0.01


@pytest.mark.parametrize(("error", "holds"), [(2e-14, True), (1e-10, False)])
def test_a_row_on_variables_that_have_not_moved_may_be_off_by_next_to_nothing(error, holds):
    origin = parabola([1], rows=[1], limits=error, equal=True)
    assert Scales.at(origin, origin.point, origin.ones).is_feasible(origin.point) == holds


def test_a_row_with_next_to_no_slope_does_not_dwarf_the_other_violations():
    origin = parabola([1, 1], rows=np.diag([1e-20, 1]), limits=1.0)
    elastic = LeastViolation(origin, origin.point, origin.ones, np.zeros(2, bool))
    assert elastic.violation(Point(origin.ones, np.array([1.0, 0, -1]))) > 1e-6


def test_a_step_that_meets_its_rows_to_rounding_is_not_solved_for_twice(monkeypatch):
    rng, solves, project = np.random.default_rng(0), [], Subproblem.project
    rows = np.linalg.qr(rng.normal(size=(12, 12)))[0][:8]
    origin = parabola(np.ones(12), rng.normal(size=12), rows=rows, limits=1.0, equal=True)
    monkeypatch.setattr(Subproblem, "project", lambda *given: solves.append(given) or project(*given))
    assert_allclose(rows @ origin.subproblem.solve(origin.point.c).step, 1, rtol=1e-13)
    assert len(solves) == 1


@pytest.mark.parametrize("width", [1e-8, 1e-5, 1e-2, 1e7])
def test_the_radius_is_the_width_of_an_exponential_bowl(width):
    origin = Origin(lambda x: np.cosh(min(abs(x[0]) / width, 600)), lambda x: np.sinh(x / width) / width)
    assert origin.radii() == pytest.approx([width], rel=0.2)


def test_the_radius_is_the_width_of_a_well_in_a_plain():
    origin = Origin(lambda x: 2 - np.exp(-5e3 * x @ x), lambda x: 1e4 * x * np.exp(-5e3 * x @ x))
    assert origin.radii() == pytest.approx([0.01], rel=0.2)


def test_radii_that_are_about_right_are_measured_once():
    origin = parabola([0.1, 10])
    assert_allclose(origin.radii(), [10**0.5, 0.1**0.5], rtol=1e-6)
    assert origin.calls == 4


def test_an_error_as_large_as_the_noise_is_no_bend():
    origin = Origin(lambda x: 1e-7 * x[0] + NOISE * x.any(), lambda x: [1e-7])
    assert origin.radii() == pytest.approx([1e7])


def test_a_length_is_cut_where_the_curvature_shows_the_radius_to_be_far_too_long():
    origin = parabola([1e12, 100])
    short, kept = origin.scales.lengths(origin.point, np.array([1e12, 100]))
    assert 1e-6 < short < 1e-3
    assert kept == 1


def test_no_length_is_cut_while_f_has_changed_by_little_more_than_its_noise():
    origin = parabola([1])
    scales = origin.scales._replace(highest=origin.point.values + 100 * NOISE)
    assert scales.lengths(origin.point, origin.ones) == [1]


@pytest.mark.parametrize(("noise", "verdict"), [(1e-2, "too_noisy"), (1e-5, "noise_limit"), (1e-12, None)])
def test_noise_of_a_percent_of_the_range_of_f_is_too_much_for_a_success(noise, verdict):
    origin = parabola([1])
    assert origin.scales.verdict_in_noise(origin.point, noise) == verdict


def test_the_height_of_wide_stairs_is_their_noise():
    origin = Origin(lambda x: round(x[0], 3), lambda x: [1.0])
    assert 3e-4 < measure_noise(origin, origin.point, origin.ones, np.full(1, NOISE), 2e-16)[0] < 3e-3


def test_a_bend_far_within_the_radius_is_no_noise():
    origin = Origin(lambda x: np.sin(1e6 * x[0]), lambda x: 1e6 * np.cos(1e6 * x), lower=0)
    assert measure_noise(origin, origin.point, origin.ones, np.full(1, NOISE), 2e-16)[0] < 1e-3


def test_a_row_whose_multiplier_is_a_rounding_error_is_in_no_conflict():
    origin = parabola([1], rows=[1, -1, 1], limits=1.0)
    elastic = LeastViolation(origin, origin.point, origin.ones, np.zeros(3, bool))
    assert elastic.conflict(np.array([0.99, 0.01, 1e-14])).tolist() == [True, True, False]


def test_the_first_step_of_a_restoration_mends_most_of_a_violation():
    origin = parabola(np.ones(4), rows=np.eye(4), limits=1.0)
    elastic = LeastViolation(origin, origin.point, origin.ones, np.zeros(4, bool))
    scales = Scales.at(elastic, elastic.start, elastic.radii)
    solver = Solver(scales, searches.Armijo(), lambda _: None, elastic.effect)
    assert solver.run(lambda point: point is not elastic.start) == "paused"
    assert elastic.violation(solver.point.source) < 0.3
