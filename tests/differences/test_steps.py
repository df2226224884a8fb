import numpy as np
import pytest
from numpy.testing import assert_allclose
from state_helpers import quietly, vector

from scipy_linesearch_ext._differences.steps import Resolution, fit_scales, least_steps, scales_from

EPSILON = np.finfo(float).eps


def resolution(n=1, size=1.0, noise=EPSILON, radius=1.0, least=0.0, untried=False):
    return Resolution(size, noise, np.full(n, radius), np.full(n, least), np.full(n, untried))


def fitted(fun, guess, radius=1.0):
    """The fit for a function of one variable that is 1 at 0, and the steps that were tried."""
    tried = []

    def measure(_, steps):
        tried.append(steps[0])
        ahead, behind = fun(steps) - 1, fun(-steps) - 1
        return (ahead - behind) / (2 * steps), (ahead + behind) / steps**2

    limits = resolution(radius=radius)
    return quietly(fit_scales, measure, np.arange(1), vector(guess), limits, lambda _: EPSILON, 2), tried


@pytest.mark.parametrize(("order", "step"), [(1, 1e-10), (2, 10 ** (-20 / 3)), (4, 1e-4)])
def test_steps_follow_the_precision_and_the_scale(order, step):
    assert_allclose(resolution(2).steps(vector(1, 1e-3), 1e-20, order), [step, 1e-3 * step])


def test_steps_stay_between_rounding_and_a_small_share_of_the_radius():
    shortest, longest = resolution(2, radius=5, least=1e-9).steps(vector(1e-20, 1e20), 1e-16, 1)
    assert shortest == 1e-9
    assert 0.15 < longest < 1.5


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_least_step_is_resolved_to_a_few_percent(dtype):
    x = vector(-1e9, 1e-3, 7)
    roundings = least_steps(x, np.finfo(dtype).eps) / np.spacing(np.abs(x).astype(dtype))
    assert ((roundings > 20) & (roundings < 300)).all()


def test_a_scale_is_the_distance_at_which_f_has_changed_by_its_size():
    slopes, curvatures = vector(0, 2, -1, 0), vector(8, 0, 4, -50)
    fit = quietly(scales_from, slopes, curvatures, resolution(4, size=3))
    assert_allclose((np.abs(slopes) + 0.5 * np.abs(curvatures) * fit.scales) * fit.scales, 3)


@pytest.mark.parametrize("slope", [0, 1e-20, np.nan, np.inf])
def test_a_variable_without_a_visible_effect_has_its_radius_for_a_scale(slope):
    fit = quietly(scales_from, vector(2, slope), vector(0, 0), resolution(2, radius=0.25))
    assert fit.live.tolist() == [True, False]
    assert fit.scales[1] == 0.25


def test_a_faint_effect_gives_a_large_scale_but_not_a_wild_one():
    assert 30 < quietly(scales_from, vector(1, 1e-12), vector(0, 0), resolution(2)).scales[1] < 300


def test_a_value_that_is_zero_by_chance_does_not_shrink_the_scale():
    assert 0.3 < quietly(scales_from, vector(1), vector(1), resolution(size=0, noise=0)).scales < 3


def test_at_a_minimum_of_zero_the_scale_is_small_but_far_above_rounding():
    assert 3e-7 < quietly(scales_from, vector(0), vector(1), resolution(size=0, noise=0)).scales < 3e-6


def test_the_size_stays_well_above_the_noise():
    assert 300 < quietly(scales_from, vector(0), vector(1e6), resolution(noise=1)).size < 3000


@pytest.mark.parametrize(
    ("width", "guess"), [(1e-9, 1), (1e-4, 1), (1, 1e-9), (1, 1e-12), (1, 1e9), (1e-3, 1e9)], ids=str
)
def test_the_scale_is_found_from_a_poor_guess(width, guess):
    fit, _ = fitted(lambda t: np.sqrt(1 + (t / width) ** 2), guess, radius=max(guess, 1.0))
    assert fit.scales == pytest.approx(np.sqrt(2) * width, rel=0.1)


@pytest.mark.parametrize("guess", [0.1, 1, 10])
def test_a_fair_guess_costs_one_measurement(guess):
    assert len(fitted(np.cosh, guess, radius=10)[1]) == 1


def test_a_guess_that_is_far_off_is_measured_again():
    assert len(fitted(np.cosh, 1e3, radius=1e3)[1]) == 2


def test_an_overflow_does_not_throw_the_step_below_rounding():
    fit, _ = fitted(lambda t: np.cosh(1e7 * t), 1)
    assert fit.scales == pytest.approx(np.sqrt(2) * 1e-7, rel=0.1)


def test_an_unused_variable_is_not_chased_beyond_its_radius():
    fit, tried = fitted(np.ones_like, 1)
    assert not fit.live.any()
    assert max(tried) < 1
    assert len(tried) <= 3


def test_a_jump_that_no_step_suits_is_given_up():
    assert len(fitted(lambda t: 1 + 1e3 * (t != 0), 1)[1]) < 10


def test_one_wild_measurement_changes_the_step_by_a_limited_factor():
    _, tried = fitted(lambda t: np.cosh(t) + 1e9 * (abs(t) > 3e-6), 1)
    assert 3e-4 < tried[1] / tried[0] < 3e-3


def test_at_a_zero_of_f_a_large_radius_does_not_inflate_the_size():
    assert (
        3e-10
        < quietly(scales_from, vector(0), vector(1), resolution(size=0, noise=0, radius=1e9)).size
        < 3e-9
    )


@pytest.mark.parametrize(
    ("curvature", "untried", "radius"),
    [(2, True, 1), (0, True, 1), (2e26, True, 1e-13), (2e-20, True, 1e-13), (2, False, 1e-13)],
    ids=["a zero", "no response", "small units", "saturated", "has moved"],
)
def test_a_tiny_start_is_taken_for_zero_if_it_lies_far_within_its_scale(curvature, untried, radius):
    limits = resolution(radius=1e-13, untried=untried)
    assert quietly(scales_from, vector(0), vector(curvature), limits).radii == pytest.approx(radius, abs=0)
