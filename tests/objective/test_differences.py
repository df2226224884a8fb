import numpy as np
import pytest
from loop_helpers import Logged
from numpy.testing import assert_allclose
from state_helpers import quietly, started, vector


@pytest.mark.parametrize(("origin", "width"), [(0, 1), (0, 1e-7), (0, 1e7), (2020, 0.5), (1e9, 10)])
def test_differences_do_not_depend_on_units_or_origin(origin, width):
    objective, sample = started(lambda x: np.exp(np.sin((x[0] - origin) / width)), [origin + width])
    exact = np.exp(np.sin(1)) * np.cos(1) / width
    assert sample.gradient == pytest.approx(exact, rel=1e-5)
    assert 0.3 * width < objective.scales(sample.x) < 3 * width


@pytest.mark.parametrize("width", [1, 1e-12])
def test_the_complex_step_is_exact(width):
    _, sample = started(lambda x: np.sin(x[0] / width), [0], scheme="cs")
    assert sample.gradient == pytest.approx(1 / width, rel=2e-15)


def test_a_given_step_is_used_as_it_is():
    _, sample = started(lambda x: x @ x, [1], absolute_step=vector(0.5))
    assert sample.gradient == 2.5


def test_differences_stay_in_the_box_and_skip_fixed_variables():
    fun = Logged(lambda x: np.exp(x).sum())
    _, sample = started(fun, [0, 1, 2], bounds=[(0, 1), (0, 1), (2, 2)])
    assert_allclose(sample.gradient, [1, np.e, 0], rtol=1e-7)
    assert (np.clip(fun.points, [0, 0, 2], [1, 1, 2]) == fun.points).all()


@pytest.mark.parametrize(("error", "shown"), [(0, False), (0.01, False), (0.1, True)])
def test_noise_shows_as_a_share_of_the_bend_of_a_central_difference(error, shown):
    errors = [0.0]
    objective, sample = started(lambda x: np.cosh(x[0]) + errors[0], [0])
    errors[0] = error * objective.curvature.samples.offsets[0, 0] ** 2
    assert quietly(objective.differences.shows_noise, sample.value, objective.curvature) == shown


def test_the_shape_of_f_does_not_show_as_noise():
    objective, sample = started(lambda x: 1 + x[0] ** 3 + 1e-12 * x[0] ** 2, [0], absolute_step=vector(1e-3))
    curvature = quietly(objective.measure_axes, sample)
    assert not quietly(objective.differences.shows_noise, sample.value, curvature._replace(noise=3e-12))
