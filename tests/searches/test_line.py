import math
from unittest.mock import Mock

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der
from searches.scalar_functions import parabola, walled

from scipy_linesearch_ext.searches import Line


def test_evaluates_each_step_once_and_records_the_trials_in_order():
    phi, dphi = (Mock(side_effect=function) for function in parabola())
    line = Line(phi, dphi, value0=1.0, slope0=-2.0)
    for _ in range(2):
        assert (line.value(3.0), line.slope(0.5), line.change(0.5)) == (4.0, -1.0, -0.75)
        assert (line.value(0.0), line.slope(0.0)) == (1.0, -2.0)
    assert (phi.call_count, dphi.call_count) == (2, 1)
    assert line.trials == [(3.0, 4.0, None), (0.5, 0.25, -1.0)]


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
class TestNotFinite:
    def test_value_reads_as_inf_and_its_slope_is_not_computed(self, bad):
        dphi = Mock()
        line = Line(lambda a: bad, dphi, value0=1.0, slope0=-1.0)
        assert line.value(1.0) == line.change(1.0) == math.inf
        assert math.isnan(line.slope(1.0))
        dphi.assert_not_called()

    def test_slope_reads_as_nan_and_voids_the_value(self, bad):
        line = Line(*walled(parabola(), 0.5, None, bad))
        assert line.value(1.0) == 0.0
        assert math.isnan(line.slope(1.0))
        assert line.value(1.0) == math.inf

    def test_start_is_refused(self, bad):
        with pytest.raises(ValueError, match="value at step 0"):
            Line(*parabola(), value0=bad)


class TestChange:
    def test_comes_from_the_slopes_within_the_noise(self):
        function = parabola(offset=1e20)
        assert Line(*function).change(0.5) == 0.0
        assert Line(*function, noise=1e5).change(0.5) == -0.75

    def test_believes_a_difference_above_the_noise(self):
        assert Line(lambda a: 2 * a, slope0=-1.0, noise=1.0).change(1.0) == 2.0

    def test_believes_equal_values_where_a_decrease_would_have_shown(self):
        assert Line(lambda a: 1.0, slope0=-1.0, noise=1e-12).change(1.0) == 0.0

    def test_is_inf_where_the_slope_is_needed_and_undefined(self):
        assert Line(lambda a: 1.0, lambda a: math.nan, slope0=-1.0, noise=1.0).change(1.0) == math.inf


def test_failure_holds_the_best_step_tried():
    line = Line(*parabola())
    line.value(3.0)
    assert line.fail("trial_limit") == (0.0, 1.0, False, "trial_limit")
    line.value(0.5), line.value(1.75)
    assert line.fail("trial_limit") == (0.5, 0.25, False, "trial_limit")
    assert line.accept(3.0) == (3.0, 4.0, True, "accepted")


def test_first_step_is_cut_to_the_largest():
    assert Line(*parabola(), first_step=3.0, max_step=2.0).first_step == 2.0


def test_says_when_a_slope_is_missing():
    with pytest.raises(TypeError, match="`dphi`"):
        Line(parabola()[0], slope0=-2.0).slope(1.0)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("first_step", 0),
        ("first_step", math.inf),
        ("max_step", 0),
        ("max_step", math.nan),
        ("c2", 1),
        ("noise", -1),
    ],
)
def test_refuses_bad_settings(name, value):
    with pytest.raises(ValueError, match=name):
        Line(*parabola(), **{name: value})


class TestAlong:
    def test_restricts_a_function_to_the_line(self):
        x, direction = np.array([-1.0, 2.0]), np.array([3.0, -4.0])
        line = Line.along(rosen, rosen_der, x, direction, first_step=0.5)
        point = x + 0.25 * direction
        assert (line.value0, line.slope0) == (rosen(x), rosen_der(x) @ direction)
        assert (line.first_step, line.direction_norm) == (0.5, 5.0)
        x[:] = direction[:] = 0  # the line has its own copies
        assert (line.value(0.25), line.slope(0.25)) == (rosen(point), rosen_der(point) @ [3.0, -4.0])

    def test_takes_scalars(self):
        line = Line.along(lambda x: x**2, lambda x: 2 * x, 3, -1)
        assert (line.value(1.0), line.slope(1.0)) == (4.0, -4.0)

    @pytest.mark.parametrize(("x", "direction"), [([1, 2], [1]), ([[1, 2]], [[1, 2]])])
    def test_refuses_anything_but_two_vectors_of_one_length(self, x, direction):
        with pytest.raises(ValueError, match="vectors of one length"):
            Line.along(rosen, rosen_der, x, direction)
