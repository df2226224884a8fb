"""A curve that cannot be fitted fails by itself, with its reason, and without the full solver."""

import numpy as np
import pytest
from fitting.many.samples import (
    PEAK_START,
    START,
    WIDE,
    T,
    Unsendable,
    assert_as_in_scipy,
    assert_same,
    decay,
    decays,
    drawn,
    fussy_decay,
    peak,
)

from scipy_linesearch_ext import curve_fit_many

NOISE = np.random.default_rng(0).normal(size=(400, 48))


def test_each_fault_has_its_reason_and_spoils_no_other(alone):
    y, p0 = decays(30)
    x, sigma, clean = np.tile(T, (30, 1)), np.ones(y.shape), curve_fit_many(decay, T, y[12:], START)
    y[0], y[1, 3], y[2, 3], x[3, 0], y[4], y[5] = np.nan, np.nan, np.inf, np.nan, 0, 255
    sigma[6, 2], p0[7, 0], p0[8, 1], p0[9, 2], p0[10, 0] = 0, np.nan, -1e3, -200, 1e5
    y[11] *= 1e3
    fits = curve_fit_many(fussy_decay, x, y, p0, sigma, bounds=([-np.inf, -np.inf, -100], np.inf))
    assert fits.reason[:12].tolist() == [
        *["nonfinite_data"] * 4,
        *["no_signal"] * 2,
        "invalid_sigma",
        *["nonfinite_start"] * 2,
        "start_out_of_bounds",
        *["raised"] * 2,
    ]
    assert_same(fits, clean, slice(12, None))
    assert np.flatnonzero(np.isfinite(fits.params[:12]).all(axis=1)).tolist() == [4, 5, 11]
    assert np.isinf(fits.covariance[:12]).all()
    assert isinstance(fits.error, Unsendable)
    assert "18 of 30 fits succeeded.\n  converged: 18\n  nonfinite_data: 4" in repr(fits)
    assert not alone


def test_what_omitting_leaves():
    y, sigma = decays(4)[0], np.tile(np.eye(12), (4, 1, 1))
    y[0], y[1, 2:], sigma[2, 0, 0] = np.nan, np.nan, -1
    fits = curve_fit_many(decay, T, y, START, sigma, nan_policy="omit")
    assert fits.reason.tolist() == ["nonfinite_data", "too_few_points", "invalid_sigma", "converged"]


def test_a_step_at_which_the_model_raises_is_cut():
    def model(t, height, rate, floor):
        if np.any(rate < 0.3):
            raised.append(rate)
            raise ValueError("The rate is too low.")
        return decay(t, height, rate, floor)

    y, raised = decays(40)[0], []
    fits = curve_fit_many(model, T, y, [10, 1, 0])
    assert raised
    assert_same(fits, curve_fit_many(decay, T, y, START))
    assert fits.error is None


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-9, 50)])
def test_noise_alone_fails_cheaply(unit, origin, alone):
    def model(t, *params):
        curves.append(np.size(params[0]))
        return peak(t, *params)

    curves = []
    fits = curve_fit_many(model, WIDE, unit * (NOISE + origin), [50 * unit, 10, 2, origin * unit])
    assert np.mean(fits.reason == "no_signal") > 0.92
    assert len(alone) <= 1
    assert sum(curves) < 60 * len(NOISE)


def test_a_strict_level_lets_no_noise_pass():
    fits = curve_fit_many(
        lambda t, a, life, b: decay(t, a, 1 / life, b), WIDE, 20 + 5 * NOISE, [200, 4, 10], significance=1e-5
    )
    assert (fits.reason == "no_signal").all()


@pytest.mark.sweep
def test_with_a_significance_of_one_noise_is_fitted():
    fits = curve_fit_many(peak, WIDE, NOISE[:4], PEAK_START, significance=1)
    assert "no_signal" not in fits.reason
    assert fits.success.any()


def test_flat_curves_that_determine_the_parameters_succeed():
    y = np.vstack([NOISE[:20], np.zeros(48)])
    lines = curve_fit_many(lambda t, slope, level: slope * t + level, WIDE, y)
    np.testing.assert_allclose(lines.params, np.polyfit(WIDE, y.T, 1).T, atol=1e-6)
    assert lines.success.all()
    assert curve_fit_many(lambda t, a, k: a * np.exp(-k * t), WIDE, 10 + y, [9, 0.1]).success.all()


def test_weak_signals_succeed():
    y, truths = drawn(peak, WIDE, [3, 9, 1.5, 0], [4, 11, 2, 1], 100)
    fits = curve_fit_many(peak, WIDE, y, [3, 10, 2, 0])
    assert fits.success.all()
    assert_as_in_scipy(fits, 0, peak, WIDE, y[0], truths[0])


def test_few_points_are_not_taken_for_noise():
    y = decays(100, T[::3], noise=2)[0]
    assert "no_signal" not in curve_fit_many(decay, T[::3], y, START).reason


def test_known_errors_reveal_a_signal_that_the_scatter_hides():
    t, y = np.arange(5.0), [[8.0, 2.0, 5.0, -1.0, 2.0]]
    assert curve_fit_many(decay, t, y, [5, 1, 1], 1.0).reason == "no_signal"
    assert curve_fit_many(decay, t, y, [5, 1, 1], 1.0, absolute_sigma=True).success


def test_a_signal_that_the_start_misses_is_not_called_noise(alone):
    y = peak(WIDE, 4, 10, 2, 0) + NOISE[:2]
    assert "no_signal" not in curve_fit_many(peak, WIDE, y, [5, 500, 1, 0]).reason
    assert alone == [0, 1]


def test_a_smooth_curve_of_few_points_is_not_called_noise():
    t = np.arange(8.0)
    assert curve_fit_many(peak, t, [[0, 0, 0, 1, 6, 7, 7, 7]], [5, 500, 1, 0]).reason != "no_signal"
