"""The steps of differenced Jacobians, against exact derivatives and in calls."""

from zlib import crc32

import numpy as np
import pytest
from curves import DECAY, Counted, exact_jacobian, scatter

from scipy_linesearch_ext._objective.jacobians import JacobianDifferences


class Calls(Counted):
    """Residuals as the differences see them."""

    dtype, value_precision, x_precision = np.dtype(float), np.finfo(float).eps, np.finfo(float).eps

    def values(self, points):
        return np.array([self(p) for p in points])

    def afford(self, count):
        pass

    def rounded(self, x):
        return x


@pytest.fixture(autouse=True)
def _quiet_as_in_a_fit():
    with np.errstate(all="ignore"):
        yield


def differences_of(function, radii, scheme="2-point"):
    calls = Calls(function)
    differences = JacobianDifferences(calls, None, np.array(radii, float), scheme, None, None)
    return lambda x: differences.jacobian(x, function(x))[0], calls.points, differences


def error(found, function, x):
    exact = exact_jacobian(function, x)
    return np.max(np.linalg.norm(found - exact, axis=0) / np.linalg.norm(exact, axis=0))


def test_a_step_that_is_many_decades_too_short_is_lengthened_in_several_rounds():
    x = np.array([5, 0.7, 1e-14])
    assert error(differences_of(DECAY.residuals, x)[0](x), DECAY.residuals, x) < 0.1


def test_steps_that_are_about_right_cost_one_call_for_each_column():
    jacobian, points, _ = differences_of(DECAY.residuals, DECAY.start)
    assert error(jacobian(DECAY.start), DECAY.residuals, DECAY.start) < 1e-6
    assert len(points) == 3 + 1  # the last one tests them all


def test_steps_are_fitted_anew_once_a_column_has_shrunk():
    def residuals(p):
        return np.array([np.exp(p[0]) - 3, p[1] - 3])

    jacobian, _, _ = differences_of(residuals, [1, 1])
    jacobian(np.ones(2))
    x = np.array([-16.0, 1])
    assert error(jacobian(x), residuals, x) < 2e-3


def test_a_step_that_is_lost_in_rounding_is_not_lengthened_at_one_stroke():
    def residuals(p):
        return np.array([1e3 + np.exp(1e4 * p[0]), 1e3 + 0 * p[0]])

    x = np.array([1e-14])
    jacobian, points, _ = differences_of(residuals, x)
    assert error(jacobian(x), residuals, x) < 1e-2
    assert np.max(points) < 1e-4


def test_the_steps_after_a_start_at_an_exact_fit_are_not_lost_in_rounding():
    def residuals(p):
        return DECAY.residuals(p) - DECAY.residuals(DECAY.best)

    assert error(differences_of(residuals, DECAY.best)[0](DECAY.best), residuals, DECAY.best) < 1e-5


def noisy_decay(noise, seed):
    return lambda p: DECAY.residuals(p) + noise * scatter(DECAY.x.size, crc32(p.tobytes(), seed))


def test_the_first_jacobian_of_a_noisy_model_is_not_noise_and_the_noise_is_measured():
    levels = []
    for seed in range(20):
        jacobian, _, differences = differences_of(noisy_decay(1e-5, seed), DECAY.start)
        assert error(jacobian(DECAY.start), DECAY.residuals, DECAY.start) < 0.05
        levels.append(differences.noise)
    assert 0.5 < np.mean(levels) / (1e-5 * np.sqrt(DECAY.x.size)) < 1.6


@pytest.mark.parametrize("seed", range(3))
def test_a_column_that_was_mostly_noise_does_not_set_the_next_step(seed):
    jacobian, _, _ = differences_of(noisy_decay(1e-3, seed), DECAY.start)
    assert error(jacobian(DECAY.start), DECAY.residuals, DECAY.start) < 0.3
