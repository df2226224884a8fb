import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from state_helpers import quadratic, quietly, state_at, vector

from scipy_linesearch_ext.directions._point import measured_curvature, share_within_radii

MATRIX = np.array([[4.0, 1.0], [1.0, 2.0]])


def point_at(matrix, x, centre=0.0, **keywords):
    fun, jac = quadratic(matrix, centre)
    return state_at(fun, x, jac, **keywords).point


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_held_variable_is_taken_out(form):
    point = point_at(MATRIX, [1, 1], bounds=[(1, 5), (-5, 5)], hess=lambda x: form(MATRIX))
    assert point.jac.tolist() == [0, 3]
    assert point.hessp(vector(1, 1)).tolist() == [0, 2]
    assert_allclose(point.hessian() @ np.eye(2), 2 * np.eye(2))


def test_scales_follow_the_curvature_and_not_the_magnitude():
    point = point_at([200, 2], [3, 2020], centre=[3, 2020])
    assert_allclose(quietly(point.scales), [0.1, 1], rtol=1e-3)


def test_a_cautious_step_goes_far_but_stops_short_of_zero():
    point, direction = point_at([1e-3], [5]), vector(-1e6)
    assert 0.5 < point.x + quietly(point.cautious_step, direction) * direction < 4


@pytest.mark.parametrize(
    ("n", "spread", "measured"),
    [(3, 1, True), (10, 1, False), (10, 10, False), (10, 100, True), (30, 100, False)],
)
def test_a_run_begins_with_the_hessian_if_that_is_cheap_or_the_variables_are_uneven(n, spread, measured):
    point = point_at(np.geomspace(1, spread, n), np.ones(n))
    assert (quietly(measured_curvature, point).matrix is not None) == measured


@pytest.mark.parametrize(
    ("step", "share"), [((0.1, 0.1), 1), ((3, 0.5), 1), ((20, 0), 0.175), ((0, -10), 0.07)]
)
def test_the_share_of_a_step_within_the_radii(step, share):
    assert share_within_radii(point_at(MATRIX, [5, 0]), vector(*step)) == pytest.approx(share)


@pytest.mark.parametrize(("width", "least", "most"), [(3, 1.4, 1.6), (1e6, 0.5, 1)])
def test_only_a_narrow_box_lengthens_the_cautious_step(width, least, most):
    point = point_at([1], [1], bounds=[(0, width)])
    assert least < quietly(point.cautious_step, vector(1)) < most
