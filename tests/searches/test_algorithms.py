"""What sets each search apart."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
import pytest
from searches.catalogue import steps_tried
from searches.scalar_functions import (
    FALLING,
    MORE_THUENTE,
    MORE_THUENTE_FIRST_STEPS,
    VALLEYS,
    parabola,
    walled,
)

from scipy_linesearch_ext.searches import (
    Armijo,
    Backtracking,
    Exact,
    FixedStep,
    Goldstein,
    HagerZhang,
    Line,
    MoreThuente,
    Nonmonotone,
    StrongWolfe,
    Wolfe,
)


class TestFixedStep:
    def test_ignores_the_first_step_the_slope_and_a_rise(self):
        line = Line(lambda a: 1e90 * a, slope0=1e90, first_step=0.1)
        assert FixedStep(step=2).search(line) == (2.0, 2e90, True, "accepted")

    def test_normalized_step_is_a_distance(self):
        line = Line(*FALLING, direction=np.array([3.0, 4.0]))
        assert FixedStep(step=2.0, normalize=True).search(line).step == 0.4
        assert FixedStep(step=2.0).search(line).step == 2.0

    def test_cannot_normalize_a_zero_direction(self):
        assert (
            FixedStep(normalize=True).search(Line(*FALLING, direction=np.zeros(2))).reason
            == "step_resolution"
        )

    def test_stops_at_the_largest_step(self):
        assert FixedStep().search(Line(*FALLING, max_step=0.3)) == (0.3, -0.3, True, "accepted")

    @pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, 1e100, 1e308])
    def test_halves_out_of_an_undefined_region(self, value):
        assert steps_tried(FixedStep(), walled(parabola(), 0.3, value, 0.0)) == [1.0, 0.5, 0.25]


@pytest.mark.parametrize("method", ["brent", "golden"])
class TestExact:
    @pytest.mark.parametrize("first_step", [1e-9, 0.3, 0.7, 1.4, 1e9])
    def test_is_exact_on_a_parabola(self, method, first_step):
        result = Exact(method=method).search(Line(*parabola(0.7), first_step=first_step))
        assert result.step == pytest.approx(0.7, rel=1e-14)

    def test_locates_a_minimizer_as_well_as_values_can(self, method):
        result = Exact(method=method).search(Line(*VALLEYS["exponential"]))
        assert result.step == pytest.approx(math.log(3), rel=2e-7)

    def test_a_loose_tolerance_is_met_with_fewer_trials(self, method):
        line = Line(*VALLEYS["exponential"])
        assert Exact(method=method, rtol=1e-2).search(line).step == pytest.approx(math.log(3), rel=2e-2)
        assert len(line.trials) < len(steps_tried(Exact(method=method), VALLEYS["exponential"]))

    def test_finds_a_minimizer_just_before_the_largest_step(self, method):
        result = Exact(method=method).search(Line(*VALLEYS["exponential"], max_step=1.1))
        assert result.success
        assert result.step == pytest.approx(math.log(3), rel=2e-7)

    def test_is_not_misled_by_a_dip_in_a_parabola(self, method):
        phi, _ = parabola()
        line = Line(lambda a: phi(a) - max(0.0, 0.3 - abs(a - 1.1)), slope0=-2.0, first_step=0.5)
        assert Exact(method=method).search(line).step == pytest.approx(1.1, rel=2e-7)

    def test_ends_conjugate_gradients_in_n_steps(self, method):
        n = 6
        diagonal = np.linspace(1.0, 10.0, n)
        x, gradient = np.zeros(n), -np.ones(n)
        direction = -gradient
        for _ in range(n):
            line = Line.along(
                lambda x: 0.5 * diagonal @ x**2 - x.sum(), lambda x: diagonal * x - 1, x, direction
            )
            x = x + Exact(method=method).search(line).step * direction
            gradient, previous = diagonal * x - 1, gradient
            direction = (gradient @ gradient) / (previous @ previous) * direction - gradient
        assert np.abs(gradient).max() < 1e-12


def test_golden_sections_narrow_by_the_golden_ratio_and_brent_is_faster():
    golden = steps_tried(Exact(method="golden"), VALLEYS["quartic"])
    assert golden[:3] == pytest.approx([1.0, 4.0, 4 - 3 * 0.618034])
    assert len(steps_tried(Exact(), VALLEYS["quartic"])) < len(golden) / 2


class TestBacktracking:
    @pytest.mark.parametrize("kind", [Armijo, Backtracking, Nonmonotone])
    def test_shrinks_by_the_factor(self, kind):
        assert steps_tried(kind(factor=0.25), parabola(), first_step=16.0) == [16.0, 4.0, 1.0]

    def test_interpolates_by_a_quadratic_and_then_a_cubic(self):
        cubic = (lambda a: a**3 - 3 * a, lambda a: 3 * a**2 - 3)
        assert steps_tried(Armijo(interpolate=True), parabola(), first_step=3.0) == pytest.approx([3, 1])
        assert steps_tried(Armijo(interpolate=True), cubic, first_step=40.0) == pytest.approx([40, 4, 1])

    def test_interpolation_shrinks_by_at_least_the_factor(self):
        assert steps_tried(Armijo(interpolate=True, factor=0.25), parabola(), first_step=3.0) == [3.0, 0.75]

    def test_stops_at_the_least_step_and_reports_the_best(self):
        line = Line(*parabola(100.0))
        result = Backtracking(condition="wolfe", min_step=0.25).search(line)
        assert result == (1.0, 99.0**2, False, "step_resolution")
        assert [trial.step for trial in line.trials] == [1.0, 0.5, 0.25]


@pytest.mark.parametrize("search", [Goldstein(), Wolfe(c2=0.1)], ids=repr)
@pytest.mark.parametrize("first_step", [0.2, 5.0])
def test_one_interpolation_or_extrapolation_solves_a_parabola(search, first_step):
    assert steps_tried(search, parabola(), first_step=first_step) == pytest.approx([first_step, 1.0])


def test_wolfe_asks_for_no_slope_at_a_step_that_is_too_long():
    line = Line(*parabola(), first_step=5.0)
    Wolfe().search(line)
    assert [trial.slope is None for trial in line.trials] == [True, False]


@pytest.mark.parametrize(
    ("table", "c1", "c2", "evaluations", "steps"),
    [
        (1, 1e-3, 0.1, [6, 3, 1, 4], [1.4, 1.4, 10, 37]),
        (2, 0.1, 0.1, [12, 8, 8, 11], [1.6, 1.6, 1.6, 1.6]),
        (3, 0.1, 0.1, [12, 12, 10, 13], [1.0, 1.0, 1.0, 1.0]),
        (4, 1e-3, 1e-3, [4, 1, 3, 4], [0.085, 0.10, 0.35, 0.83]),
        (5, 1e-3, 1e-3, [6, 3, 7, 8], [0.075, 0.078, 0.073, 0.076]),
        (6, 1e-3, 1e-3, [13, 11, 8, 11], [0.93, 0.93, 0.92, 0.92]),
    ],
)
def test_more_thuente_reproduces_the_tables_of_the_paper(table, c1, c2, evaluations, steps):
    search = MoreThuente(c1=math.nextafter(c1, 0), c2=c2)  # the paper lets c1 equal c2
    runs = [steps_tried(search, MORE_THUENTE[table], first_step=step) for step in MORE_THUENTE_FIRST_STEPS]
    assert [len(run) for run in runs] == evaluations
    assert [float(f"{run[-1]:.2g}") for run in runs] == steps


class TestHagerZhang:
    def test_expands_by_five_and_then_takes_a_secant_step(self):
        steps = steps_tried(HagerZhang(c1=0.1, c2=0.2), parabola(10.0))
        assert steps == pytest.approx([1, 5, 25, 10])

    def test_takes_the_second_secant_from_the_end_that_moved(self):
        function = _, dphi = VALLEYS["exponential"]
        high, first, second, *_ = steps_tried(HagerZhang(c2=0.1), function, first_step=2.0)
        assert first == pytest.approx(high * dphi(0) / (dphi(0) - dphi(high)))
        assert second == pytest.approx(first * dphi(0) / (dphi(0) - dphi(first)))

    @pytest.mark.parametrize(("epsilon", "success"), [(1e-6, True), (1e-8, False)])
    def test_allows_a_rise_within_epsilon(self, epsilon, success):
        line = Line(lambda a: 1.0 + 1e-7 * (a > 0), parabola()[1])
        assert HagerZhang(epsilon=epsilon).search(line).success is success

    def test_approximate_conditions_bound_the_slope_from_above(self):
        flat_values = (lambda a: 1.0, parabola()[1])
        assert steps_tried(HagerZhang(c1=0.1), flat_values, first_step=1.79) == [1.79]
        assert steps_tried(HagerZhang(c1=0.1), flat_values, first_step=1.81) == pytest.approx([1.81, 1])


class TestNonmonotone:
    HISTORY = (50.0, 3.0, 9.0, 2.0)

    @staticmethod
    def assert_reference(search, history, reference):
        """The search takes a value just below `reference`, and not one just above."""
        for offset, accepted in ((-1e-9, True), (1e-9, False)):
            value = reference + offset - search.c1
            line = Line(lambda a, value=value: value, value0=1.0, slope0=-1.0, history=history)
            assert (search.search(line)[::2] == (1.0, True)) is accepted

    @pytest.mark.parametrize(("memory", "reference"), [(0, 1), (1, 2), (2, 9), (3, 9), (4, 50), (10**30, 50)])
    def test_maximum_of_the_recent_values(self, memory, reference):
        self.assert_reference(Nonmonotone(memory=memory), deque(self.HISTORY), reference)

    @pytest.mark.parametrize("decay", [0.0, 0.5, 0.85, 1.0])
    def test_average_follows_the_recurrence_of_the_paper(self, decay):
        history = self.HISTORY * 100
        average, weight = history[0], 1.0
        for value in (*history[1:], 1.0):
            average = (decay * weight * average + value) / (decay * weight + 1)
            weight = decay * weight + 1
        self.assert_reference(Nonmonotone(reference="average", decay=decay), history, average)

    @pytest.mark.parametrize("reference", ["max", "average"])
    def test_reference_is_never_below_the_current_value(self, reference):
        self.assert_reference(Nonmonotone(reference=reference), [-5.0, -7.0], 1.0)

    @pytest.mark.parametrize("reference", ["max", "average"])
    def test_reads_only_the_end_of_a_long_history(self, reference):
        class LongHistory(Sequence):
            def __len__(self):
                return 10**9

            def __getitem__(self, index):
                assert index >= len(self) - 1000
                return 2.0

        line = Line(*parabola(), first_step=2.2, history=LongHistory())
        assert Nonmonotone(reference=reference, decay=1.0).search(line).step == 2.2


def test_a_slope_that_steepens_is_no_reason_to_leap_over_valleys():
    line = Line(
        lambda step: math.cos(0.1 + step),
        lambda step: -math.sin(0.1 + step),
        value0=math.cos(0.1),
        slope0=-math.sin(0.1),
        first_step=0.1,
    )
    assert 0.1 + StrongWolfe().search(line).step == pytest.approx(math.pi, abs=0.1)
