import numpy as np
import pytest
from fit_helpers import jitter
from loop_helpers import Logged
from numpy.testing import assert_allclose
from state_helpers import context_of, quietly, started, vector

from scipy_linesearch_ext._measuring.noise import inward_heading, measure_noise
from scipy_linesearch_ext._measuring.record import Curvature, Measurements, Noise


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_without_a_measurement_the_noise_is_a_few_roundings(dtype):
    assert 2 < context_of(np.sum, [1], dtype=dtype).noise(-8.0) / (8 * np.finfo(dtype).eps) < 10


def test_measured_noise_falls_with_the_root_of_f():
    context = context_of(np.sum, [1])
    context.measured = Measurements(noise=Noise(1e-8, at=100))
    assert_allclose([context.noise(value) for value in (400, 100, 1)], [1e-8, 1e-8, 1e-9], rtol=1e-6)


@pytest.mark.parametrize(
    ("fun", "least", "most"),
    [
        (lambda x: np.exp(3 * x[0] - 3), 0, 1e-11),
        (lambda x: x[0] + 1e-6 * jitter(x), 5e-7, 5e-6),
        (lambda x: np.round(x[0], 2), 3e-3, 3e-2),
    ],
    ids=["smooth", "random", "rounded"],
)
def test_the_noise_is_measured(fun, least, most):
    context, sample = started(fun, [1], jac=np.ones_like)
    assert least <= quietly(measure_noise, context, sample) < most


def test_noise_is_sought_near_the_point_and_in_the_box():
    fun = Logged(lambda x: 1.0)
    context, sample = started(fun, [1, 1], jac=np.ones_like, bounds=[(1, None), (None, 1)])
    assert quietly(measure_noise, context, sample) == 0
    moves = (np.array(fun.points[1:]) - 1) * [1, -1]
    assert ((moves > 0) & (moves < 0.1)).all()


@pytest.mark.parametrize(("latest", "least", "most"), [(3e-2, 0.5, 1), (1e-6, 2e-5, 3e-4)])
def test_probes_look_past_scales_that_a_ripple_has_shrunk(latest, least, most):
    context, x = context_of(np.sum, [1], jac=np.ones_like), vector(1)
    context.measured = Measurements(curvature=Curvature(x, 0.0, vector(latest), 1.0, vector(1)))
    assert least <= abs(inward_heading(context, x)) <= most


@pytest.mark.parametrize(("start", "value", "size"), [(9, -5, 5), (1e9, 0, 1e-3), (1e-6, 0, 1e-9)])
def test_the_size_of_a_vanishing_f_is_a_share_of_its_decrease(start, value, size):
    context = context_of(np.sum, [1])
    context.objective.start_value = start
    assert size / 3 < context.size(value) < 3 * size


def test_a_radius_is_the_first_guess_or_the_way_that_has_worked():
    context = context_of(np.sum, [1e-9, 0, 5, 5])
    assert_allclose(context.radii(vector(1e-9, 0.5, 6, -20)), [1e-9, 1, 5, 25])
    assert context.is_untried(vector(1e-9, 0.5, 5.01, 5.2)).tolist() == [True, False, True, False]
