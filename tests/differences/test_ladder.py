"""Ladders of steps give derivatives within the errors that they state."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scipy_linesearch_ext import problems
from scipy_linesearch_ext._differences.estimates import Estimates
from scipy_linesearch_ext._differences.ladder import Ladder, Probe
from scipy_linesearch_ext._differences.second_derivatives import (
    climb,
    columns_from_gradients,
    mixed_from_values,
)
from scipy_linesearch_ext._support.box import Box
from scipy_linesearch_ext._support.types import EPSILON

ORDERS = pytest.mark.parametrize("order", [1, 2])


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


def probe(formula, x, bounds=None, points=None, dtype=np.float64):
    def function(point):
        if points is not None:
            points.append(point)
        return np.atleast_1d(formula(point)).astype(float)

    x = np.atleast_1d(x).astype(float)
    box = None if bounds is None else Box(*np.reshape(bounds, (2, -1)), np.dtype(dtype))
    return Probe(function, x, function(x), EPSILON, box, dtype)


def ladder(*args, **settings):
    return Ladder.along_axis(probe(*args, **settings), 0)


def best(formula, x, order=1, **settings):
    return Estimates(ladder(formula, x, **settings).fits(order)).best()


def assert_within(estimate, exact, share):
    assert abs(estimate.value - exact) <= estimate.error < share * abs(exact)


@ORDERS
@pytest.mark.parametrize(("origin", "unit"), [(0, 1), (0, 1e-20), (1.7e9, 1), (-4e6, 1e-3), (3e12, 1e12)])
def test_neither_units_nor_the_origin_matter(order, origin, unit):
    assert_within(best(lambda x: np.exp((x - origin) / unit), origin, order), unit**-order, 1e-7)


@ORDERS
def test_each_output_gets_its_own_step(order):
    rates = np.array([1.0, 1e6])
    estimates = Estimates(ladder(lambda x: np.exp(rates * x), 0).fits(order))
    for output, rate in enumerate(rates):
        assert_within(estimates.best(output), rate**order, 1e-7)


@ORDERS
@pytest.mark.parametrize("seed", range(5))
def test_noise_is_covered(order, seed):
    rng = np.random.default_rng(seed)
    assert_within(best(lambda x: np.exp(x) + 1e-8 * rng.normal(), 1, order), math.e, 1e-2)


@ORDERS
@pytest.mark.parametrize("bounds", [(1.0, 9.0), (-9.0, 1.0), (1 - 1e-9, 1.5), (0.99, 1.01)])
def test_no_point_is_outside_the_box_or_evaluated_twice(order, bounds):
    points = []
    rungs = ladder(np.exp, 1, bounds, points)
    assert_within(Estimates(rungs.fits(order)).best(), math.e, 1e-3)
    rungs.fits(3 - order)
    assert bounds[0] <= np.min(points) < np.max(points) <= bounds[1]
    assert np.unique(points).size == len(points)
    assert not rungs.at_edge


@pytest.mark.parametrize(("gap", "at_edge"), [(0, True), (1e-6, False)])
def test_an_exception_marks_the_edge_of_the_domain(gap, at_edge):
    rungs = ladder(lambda x: math.exp(x[0]) + 0 * math.sqrt(x[0] - 1 + gap), 1)
    assert_within(Estimates(rungs.fits(1)).best(), math.e, 1e-7)
    assert rungs.at_edge is at_edge


def test_no_room_means_no_estimate():
    assert best(np.exp, 1, bounds=(1.0, 1 + 1e-15)).error == math.inf


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_points_stay_on_a_diagonal_far_from_the_origin(dtype):
    points, x = [], np.array([1000.5, -3.25])
    Ladder(probe(np.sum, x, points=points, dtype=dtype), np.array([0.5, -2.0])).fits(1)
    moves = np.array(points).astype(dtype) - x
    assert len(points) > 10
    assert (moves[:, 1] == -4 * moves[:, 0]).all()


def test_short_steps_win_at_a_narrow_feature_and_long_ones_on_stairs():
    feature = best(lambda x: x + 1e-6 * np.sin(1e6 * x), 0)
    assert_allclose([feature.value, feature.rival.value], [2, 1], rtol=1e-3)
    stairs = best(lambda x: x * x + np.round(x, 6), 0.5)
    assert_allclose([stairs.value, stairs.rival.value], [2, 1], rtol=1e-3)


def test_stairs_too_coarse_to_look_smooth_still_give_a_rival():
    found = best(lambda x: x + np.round(x * x - x, 4), 0)
    assert abs(found.value) < found.error or abs(found.rival.value) < found.rival.error


@pytest.mark.parametrize("x", [0, 1000])
def test_long_steps_do_not_blur_a_corner_into_a_curvature(x):
    _, found = climb(
        ladder(lambda t: 1e-2 * abs(t - x) + (t - x) ** 2 + np.log1p((t - x) ** 2), x), 2, 0, EPSILON
    )
    assert found.error > abs(found.value) / 4


def test_a_rounding_error_at_x_alone_is_no_corner():
    problem = problems.get("penalty_2")
    x = problem.minima[0].x
    assert_within(
        Estimates(Ladder.along_axis(probe(problem.jac, x), 8).fits(1)).best(8), problem.hess(x)[8, 8], 1e-9
    )


def test_a_ladder_climbs_as_far_as_the_units_need():
    assert_within(climb(ladder(lambda x: np.cosh(x / 1e25), 0), 2, 0, EPSILON)[1], 1e-50, 1e-7)
    points = []
    assert_within(climb(ladder(lambda x: 1 + x * x, 0, points=points), 2, 0, EPSILON)[1], 2, 1e-11)
    assert np.max(points) < 100


@pytest.mark.parametrize(("rate", "most_calls"), [(0, 8), (100, 100)])
def test_a_mixed_term_costs_one_fit_unless_it_has_a_finer_scale(rate, most_calls):
    points = []
    function = probe(lambda x: 1 + x @ x + x.prod() + np.sin(rate * x).prod(), [0, 0], points=points)
    axes = {i: Estimates(Ladder.along_axis(function, i).fits(2)).best() for i in range(2)}
    points.clear()
    assert_within(mixed_from_values(function, axes)[0, 1], 1 + rate**2, 1e-7)
    assert len(points) <= most_calls


def test_a_column_entry_on_a_finer_scale_gets_its_own_step():
    gradient = probe(lambda x: 1 + 2 * x + np.sin(100 * x[::-1]), [0, 0])
    columns = [climb(Ladder.along_axis(gradient, i), 1, i, EPSILON) for i in range(2)]
    hessian, errors = columns_from_gradients(np.arange(2), columns)
    assert (np.abs(hessian - [[2, 100], [100, 2]]) <= errors).all()
    assert errors.max() < 1e-7
