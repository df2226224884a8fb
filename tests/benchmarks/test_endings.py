"""The benchmarks' verdict on a run, at points whose nature is known."""

import numpy as np
import pytest
from scipy.optimize import Bounds, brentq

from asv_benchmarks.benchmarks.workloads.recording import Record, record
from asv_benchmarks.benchmarks.workloads.scoring import Score, judge
from asv_benchmarks.benchmarks.workloads.tally import tally
from asv_benchmarks.benchmarks.workloads.task import Task


def wells(p):
    """Minima at (0, ±1), of value 0, with a saddle between them at the origin."""
    return p[0] ** 2 + (p[1] ** 2 - 1) ** 2


def dips(p):
    """A minimum of 0 at the origin, a higher one at (0, 10), and a plateau beyond."""
    return p[0] ** 2 + 2 - 2 * np.exp(-(p[1] ** 2)) - np.exp(-((p[1] - 10) ** 2))


def inflection(p):
    """Neither slope nor curvature at the origin shows the way down, to 0 at (0, 1)."""
    return p[0] ** 2 + 3 * p[1] ** 4 - 4 * p[1] ** 3 + 1


def bent_inflection(p):
    """The same at the bottom of a steep, curved valley."""
    return 1e4 * (p[0] - p[1] ** 2) ** 2 + inflection([0, p[1]])


def diagonal_plateau(p):
    """A minimum of 0 at the origin, and level ground far along the diagonal."""
    return (p[0] - p[1]) ** 2 + 1 - np.exp(-((p[0] + p[1]) ** 2))


def ending(loss, point, success, units=(1.0, 1.0), origin=0.0, f_unit=1.0, bounds=None):
    def objective(x):
        p = (x - origin) / units
        slopes = np.imag([loss(p + 1e-30j * axis) for axis in np.eye(2)]) / 1e-30
        return f_unit * loss(p), f_unit * slopes / units

    x = origin + np.multiply(point, units)
    task = Task(objective, origin + np.array(units), bounds=bounds, lowest=0.0, likelihood_unit=f_unit)
    return judge(task, Record(np.empty(0), x, x, task.value(x), success, 0, 0.0, None))


@pytest.mark.sweep
@pytest.mark.parametrize("form", [{}, {"units": (1e3, 1e-3), "f_unit": 1e-6}, {"origin": 1e4}])
@pytest.mark.parametrize(
    ("loss", "point", "success", "expected"),
    [
        (wells, (0.03, 1), True, "success"),
        (wells, (0, -1), False, "false_failure"),
        (wells, (0, 1), None, "false_failure"),
        (wells, (0.05, 1), True, "other_minimum"),
        (wells, (0.2, 1), True, "false_success"),
        (wells, (0, 0), True, "false_success"),
        (wells, (0, 0), False, "failure"),
        (wells, (np.nan, 0), True, "false_success"),
        (inflection, (0, 0), True, "false_success"),
        (bent_inflection, (0, 0), True, "false_success"),
        (diagonal_plateau, (50, 50), True, "false_success"),
        (dips, (0, 10), True, "other_minimum"),
        (dips, (0, 50), True, "false_success"),
    ],
)
def test_endings_in_any_units(loss, point, success, expected, form):
    assert ending(loss, point, success, **form) == expected


@pytest.mark.parametrize(
    ("loss", "point", "upper", "expected"),
    [
        (wells, (0.5, 1), 1, "other_minimum"),  # held by its bounds
        (wells, (0.5, 0), 0, "false_success"),  # a saddle on a bound
        (dips, (0.5, 50), 50, "false_success"),  # a plateau that ends at a bound
    ],
)
def test_endings_at_bounds(loss, point, upper, expected):
    lower = 40 if loss is dips else -2
    assert ending(loss, point, True, bounds=Bounds([0.5, lower], [3, upper])) == expected


@pytest.mark.sweep
def test_a_shallow_minimum_is_not_left_for_the_next_one():
    def ripples(p):
        return 9 + p[0] ** 2 - 0.012 * np.cos(p[1]) + 1e-5 * p[1] ** 2

    for centre in 2 * np.pi * np.arange(3, 12):
        bottom = brentq(lambda y: 0.012 * np.sin(y) + 2e-5 * y, centre - 1, centre)
        assert ending(ripples, (0, bottom), True) == "other_minimum"


def test_a_slope_below_the_known_minimum_is_not_solved():
    assert ending(lambda p: wells(p) - 5, (1, 1), True) == "false_success"
    assert ending(lambda p: wells(p) - 5, (0, 1), True) == "success"
    assert ending(lambda p: p[0] ** 2 - 5, (0, 1), True) == "success"  # level ground is no fault there


@pytest.mark.parametrize("given", ["gradient", "values"])
def test_calls_count_until_the_run_stops(given):
    points = []
    task = Task(lambda x: points.append(x) or (np.cosh(x).sum(), np.sinh(x)), np.array([1.0, 2.0]))
    run = record("BFGS, tight", task, given)
    assert run.values.size == len(points) - 1  # one more call gives the final value
    assert record("BFGS", task, given).values.size < run.values.size


def test_costs_are_compared_where_both_solve():
    pairs = [("success", 20, 10), ("false_failure", 80, 10), ("false_success", 1, 10)]
    scores = [{"a": Score(end, a, 1, False), "b": Score("success", b, 2, False)} for end, a, b in pairs]
    row = tally(scores, "a", "b")
    assert (row["solved"], row["false_success"], row["false_failure"]) == (2, 1, 1)
    assert (row["calls"], row["time"]) == pytest.approx((4, 0.5))
