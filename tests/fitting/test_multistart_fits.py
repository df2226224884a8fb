"""`multistart` with `least_squares` as its method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scipy_linesearch_ext import least_squares, multistart

STARTS = np.random.default_rng(0).uniform(-3, 3, (12, 2))


def wells(p, height):
    return np.array([p[0] ** 2 - 4, p[1] - p[0], height * (p[0] > 0)])


@pytest.mark.parametrize("workers", [None, map])
def test_minima_are_grouped_by_their_cost(workers):
    found = multistart(wells, STARTS, args=(0.5,), method=least_squares, workers=workers)
    assert_allclose([minimum.x for minimum in found.minima], [[-2, -2], [2, 2]], rtol=1e-5)
    assert_allclose([minimum.fun for minimum in found.minima], [0, 0.125], atol=1e-10)
    assert sum(len(minimum.indices) for minimum in found.minima) == 12


def test_bounds_and_options_are_those_of_least_squares():
    found = multistart(
        wells, STARTS, args=(3,), method=least_squares, bounds=([1, -9], [9, 9]), options={"loss": "huber"}
    )
    (minimum,) = found.minima
    assert minimum.fun == pytest.approx(2.5)


@pytest.mark.parametrize(
    "given", [{"hess": wells}, {"options": {"loss": "hinge"}}, {"options": {"maxfun": 9}}]
)
def test_a_mistake_is_raised_once(given):
    with pytest.raises((ValueError, TypeError), match=r"`(hess|loss|maxfun)`"):
        multistart(wells, STARTS, args=(0,), method=least_squares, **given)
