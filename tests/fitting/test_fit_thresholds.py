"""Whole fits that come near a limit of the steps, the differences or the check."""

from zlib import crc32

import numpy as np
import pytest
from curves import DECAY, PEAK, Counted, decay, exact_jacobian, peak, scatter
from numpy.testing import assert_allclose

from scipy_linesearch_ext import curve_fit, least_squares


def with_jacobian(residuals, start, **options):
    return least_squares(residuals, start, lambda p: exact_jacobian(residuals, p), **options)


def places(counted):
    """The points of the calls, without those that repeat the one before to rounding."""
    points = np.array(counted.points)
    return points[np.append(True, np.abs(np.diff(points, axis=0)).max(axis=1) > 1e-12)]


def test_a_start_of_zeros_with_errors_costs_only_a_few_more_calls():
    counted = Counted(DECAY.residuals)
    assert DECAY.distance(least_squares(counted, np.full(3, 1e-14)).x) < 1e-2
    assert len(counted.points) < 200


def test_a_robust_fit_from_where_all_points_are_outliers():
    options = {"loss": "huber", "f_scale": 0.05}
    far, near = (least_squares(DECAY.residuals, start, **options) for start in ([50, 1, 30], DECAY.best))
    assert far.success
    assert_allclose(far.x, near.x, rtol=1e-4)


def test_large_residuals_far_from_the_minimum_take_few_steps():
    """Brown and Dennis's function, with its published minimum."""
    t = np.arange(1, 21) / 5
    fit = with_jacobian(
        lambda p: (p[0] + t * p[1] - np.exp(t)) ** 2 + (p[2] + p[3] * np.sin(t) - np.cos(t)) ** 2,
        [25, 5, -5, -1],
    )
    assert 2 * fit.cost == pytest.approx(85822.2, rel=1e-6)
    assert fit.nit < 40


def test_a_parameter_whose_best_value_is_zero_does_not_prolong_the_fit():
    x = np.linspace(-5, 5, 41)
    fit = with_jacobian(lambda p: peak(x, *p) - 1 / (1 + x * x), [1, 0.3, 1, 0.1])
    assert fit.reason == "converged"
    assert abs(fit.x[1]) < 1e-6
    assert fit.nit <= 10


def test_a_parameter_that_the_cost_hardly_notices_still_gets_six_digits():
    fit = with_jacobian(lambda p: np.array([np.exp(p[0]) - np.e, 10]), [1.005])
    assert fit.x == pytest.approx([1], rel=1e-6)


def test_a_loose_tolerance_spares_a_well_conditioned_fit_better_differences():
    counted = Counted(PEAK.residuals)
    fit = least_squares(counted, PEAK.start, ftol=1e-2)
    assert fit.reason == "ftol"
    assert PEAK.distance(fit.x) < 1
    assert len(counted.points) <= 32


def test_a_loose_tolerance_leaves_an_ill_conditioned_fit_an_accurate_jacobian():
    years = np.linspace(2000, 2020, 30)
    fit = least_squares(lambda p: np.polyval(p, years) - np.sin(years), np.zeros(3), ftol=1e-3)
    assert_allclose(fit.jac, np.vander(years, 3), rtol=1e-10)


def test_a_jacobian_that_is_off_by_a_few_percent_passes_in_silence():
    fit = least_squares(DECAY.residuals, DECAY.start, lambda p: 1.03 * DECAY.jacobian(p))
    assert fit.success
    assert DECAY.distance(fit.x) < 1e-2


def test_noise_in_the_residuals_is_not_blamed_on_a_right_jacobian():
    def noisy(p):
        return DECAY.residuals(p) + 1e-4 * scatter(DECAY.x.size, crc32(p.tobytes()))

    fit = least_squares(noisy, DECAY.start, DECAY.jacobian)
    assert fit.success
    assert DECAY.distance(fit.x) < 0.5


def test_a_wrong_jacobian_is_found_out_where_the_residuals_bend_strongly():
    def residuals(p):
        return np.array([np.exp(20 * (p[0] - 1)) - 1, 30 + 0 * p[0]])

    def jacobian(p):
        return exact_jacobian(residuals, p) * [[2], [1]]

    with pytest.warns(Warning, match="disagrees with the residuals"):
        least_squares(residuals, [1.01], jacobian)


def test_a_rate_whose_height_is_a_rounding_error_has_no_effect():
    fit = with_jacobian(lambda p: decay(DECAY.x, *p) - 1.3, [1, 1, 0.5])
    assert list(fit.without_effect) == [1]


def test_a_covariance_that_is_symmetric_only_to_rounding_is_taken():
    sigma = 0.5 ** np.abs(np.subtract.outer(DECAY.x, DECAY.x))
    fits = [
        curve_fit(decay, DECAY.x, DECAY.y, DECAY.start, each)[0]
        for each in (sigma, sigma + 1e-12 * np.triu(sigma, 1))
    ]
    assert_allclose(*fits, rtol=1e-5)


@pytest.mark.parametrize(("error", "moves"), [(2e-6, False), (0.1, True)])
def test_a_step_beyond_the_sixth_digit_is_taken_only_for_a_gain_that_matters(error, moves):
    fit = with_jacobian(lambda p: np.array([p[0] - 1e6, 1]), [1e6 + error])
    assert fit.success
    assert (fit.nit > 0) == moves


@pytest.mark.parametrize(("share", "factor"), [(0.1, 0.5), (0.35, 1), (0.82, 2)])
def test_the_next_step_follows_the_share_of_its_promise_that_the_last_one_kept(share, factor):
    # Teeth take back the rest of each gain, and leave the slope as it is.
    saw = Counted(lambda p: 100 - p + (1 - share) * np.floor(1e3 * p) / 1e3)
    least_squares(saw, [1.0], lambda _: [[-1.0]], max_nfev=5)
    first, second = np.diff(np.ravel(places(saw)[:3]))
    assert second / first == pytest.approx(factor, rel=0.15)


def test_a_bend_that_the_parameters_can_hardly_make_up_for_costs_no_call():
    def residuals(p):
        return np.array([10 - p[0], 5 * (p[0] - 1) ** 2 + 0.01 * (p[0] - 1)])

    counted = Counted(residuals)
    assert least_squares(counted, [1.0], lambda p: exact_jacobian(residuals, p)).success
    assert abs(places(counted)[2] - places(counted)[1]) > 0.02


def test_a_step_that_raises_the_cost_is_damped_before_the_search_sees_it():
    fit = with_jacobian(lambda p: np.arctan(p - 10), [12.5], trace=True)
    assert fit.x == pytest.approx([10])
    assert sum(entry.events.count("damped") for entry in fit.trace) >= 1
    assert all(len(entry.trials) <= 1 for entry in fit.trace)


def test_a_far_origin_does_not_lengthen_the_first_trial():
    matrix, start = np.array([[1, 1], [0, 1e-3]]), np.full(2, 1e6)
    counted = Counted(lambda p: matrix @ (p - start) + [0, 1])
    assert least_squares(counted, start, lambda _: matrix).x - start == pytest.approx([1e3, -1e3])
    assert np.abs(counted.points[1] - start).max() < 10


def test_noise_that_was_measured_far_away_is_measured_again():
    def noisy(p):
        return DECAY.residuals(p) * (1 + 1e-5 * scatter(DECAY.x.size, crc32(p.tobytes())))

    fit = least_squares(noisy, [1e4, 1, 1])
    assert DECAY.distance(fit.x) < 0.1
    assert_allclose(fit.jac, DECAY.jacobian(fit.x), atol=2e-3)


def test_no_calls_are_wasted_on_corrections_as_long_as_the_step():
    counted = Counted(PEAK.residuals)
    assert PEAK.distance(np.abs(least_squares(counted, [60, 1.35, 3, 1], PEAK.jacobian).x)) < 1e-2
    assert len(places(counted)) < 38


def test_a_saddle_is_left_though_the_start_is_a_hair_off_its_line_of_symmetry():
    fit = with_jacobian(lambda p: np.array([p[0] - 2, p[1] - 1, (p[1] - 1) ** 2 - 1]), [1, 1 + 1e-12])
    assert fit.cost == pytest.approx(3 / 8)


def test_a_weak_parameter_among_many_points_is_not_without_effect():
    x, y = np.linspace(-1, 1, 2000), scatter(2000)
    y -= x * (x @ y) / (x @ x)
    fit = with_jacobian(lambda p: p[0] + 2e-3 * p[1] * x - y, [1.0, 0.0])
    assert fit.success
    assert not len(fit.without_effect)
