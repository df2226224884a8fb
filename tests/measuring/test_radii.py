import numpy as np
import pytest
from numpy.testing import assert_allclose
from state_helpers import context_of, quadratic, quietly, started, vector

from scipy_linesearch_ext._measuring.opening import opening_measurements
from scipy_linesearch_ext._measuring.radii import after_search, cautious_share
from scipy_linesearch_ext._measuring.record import Curvature, Measurements


def with_radii(scales):
    context = context_of(np.sum, [0, 0], jac=np.ones_like)
    curvature = Curvature(vector(0, 0), 0.0, vector(*scales), 1.0, vector(1, 1))
    context.measured = Measurements(curvature=curvature, radii=vector(10, 10))
    return context


def test_a_first_trial_stays_short_of_the_radii():
    context, x = with_radii([1, 1]), vector(0, 0)
    assert cautious_share(context, x, vector(5, -1)) == 1
    assert 5 < 100 * cautious_share(context, x, vector(100, 1)) < 9


@pytest.mark.parametrize(
    ("move", "kept", "radius"),
    [(7, 1, 10), (2.8, 0.4, 4), (0.007, 0.001, 2.5), (0.01, 0.1, 10)],
    ids=["kept", "cut back", "cut far back", "never tested"],
)
def test_radii_shrink_when_a_trial_that_tested_them_is_cut_back(move, kept, radius):
    assert_allclose(after_search(with_radii([1, 1]), vector(0, 0), vector(move, 0), kept).radii, radius)


def test_no_radius_shrinks_below_its_scale():
    assert_allclose(after_search(with_radii([1, 8]), vector(0, 0), vector(0.7, 0), 0.1).radii, [2.5, 8])


@pytest.mark.parametrize("n", [2, 50])
@pytest.mark.parametrize("origin", [1e3, 1e8])
def test_the_first_radii_do_not_come_from_the_origin(n, origin):
    fun, jac = quadratic(np.ones(n), centre=origin + np.linspace(0.5, 1, n))
    context, sample = started(fun, np.full(n, origin), jac=jac)
    radii = quietly(opening_measurements, context, sample, sample.gradient).radii
    assert ((radii > 1) & (radii < 50)).all()
    assert context.objective.calls.njev <= 12


@pytest.mark.parametrize(("decades", "is_used"), [(2, False), (5, True)])
def test_rough_scales_are_used_only_if_they_are_very_uneven(decades, is_used):
    curvatures = np.logspace(0, 2 * decades, 300)
    fun, jac = quadratic(curvatures, centre=np.logspace(-3, 0, 300))
    context, sample = started(fun, np.zeros(300), jac=jac)
    scales = quietly(opening_measurements, context, sample, sample.gradient).curvature.scales
    assert (np.ptp(scales) > 0) == is_used
