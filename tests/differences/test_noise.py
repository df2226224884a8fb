"""`noise_level` finds noise of a known size, and none in a parabola."""

import math

import numpy as np
import pytest

from scipy_linesearch_ext._differences.noise import noise_level


def test_a_parabola_has_only_rounding():
    assert noise_level(lambda t: 1 + 5 * t - 40 * t * t, 0.0, 1e-15) < 1e-14


@pytest.mark.parametrize("width", [1e-4, 1e-6, 1e-9])
def test_a_narrow_feature_is_no_noise(width):
    assert noise_level(lambda t: math.hypot(1, t / width), 0.0, 1e-15) < 1e-10


def test_a_cliff_is_no_noise():
    assert noise_level(lambda t: 1 + t + 1e4 * (t > 5e-5), 0.0, 1e-15) < 1e-14


def test_the_level_covers_most_differences_of_noisy_values_and_no_more():
    rng = np.random.default_rng(0)
    levels = np.array([noise_level(lambda t: t + 1e-6 * rng.normal(), 0.0, 1e-15) for _ in range(200)])
    assert np.mean(1e-6 * np.abs(rng.normal(size=200) - rng.normal(size=200)) < levels) > 0.9
    assert np.median(levels) < 5e-6


@pytest.mark.parametrize("decimals", [3, 6, 9])
def test_the_spacing_widens_until_stairs_show(decimals):
    level = noise_level(lambda t: round(math.sin(1 + t), decimals), 0.0, 1e-15)
    assert 0.3 < level * 10**decimals < 3


def test_a_constant_is_sampled_no_wider_than_allowed():
    nodes = []
    assert noise_level(lambda t: nodes.append(t) or 1.0, 0.0, 1e-15) == 0
    assert 1e-3 < max(nodes) < 1e-1
    assert len(nodes) <= 40


def test_values_that_differ_by_rounding_alone_end_the_search():
    nodes = []
    assert 0 < noise_level(lambda t: nodes.append(t) or 1 + 5e-12 * t, 0.0, 1e-15) < 1e-15
    assert len(nodes) == 8


def test_a_function_that_is_not_finite_has_no_noise():
    assert noise_level(lambda t: math.inf if t > 5e-5 else t, 0.0, 1e-15) == 0
