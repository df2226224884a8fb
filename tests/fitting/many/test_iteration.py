"""The block reaches true minima by itself, in any units, and leaves the doubtful ones to the full solver."""

import numpy as np
import pytest
from fitting.many.samples import (
    PEAK_START,
    START,
    WIDE,
    T,
    assert_as_in_scipy,
    assert_same,
    decay,
    decay_columns,
    decays,
    drawn,
    peak,
    peaks,
)
from hypothesis import example, given, settings
from hypothesis import strategies as st

from scipy_linesearch_ext import curve_fit, curve_fit_many
from scipy_linesearch_ext._fitting.data import Data
from scipy_linesearch_ext._fitting.many.alone import fit_alone
from scipy_linesearch_ext._fitting.many.result import Outcomes
from scipy_linesearch_ext._fitting.many.settings import Settings

PEAKS = peaks(20)[0]


def counted(model):
    def wrapper(x, *params):
        wrapper.curves += np.size(params[0])
        return model(x, *params)

    wrapper.curves = 0
    return wrapper


def two_decays(t, a, fast, b, slow):
    return a * np.exp(-fast * t) + b * np.exp(-slow * t)


def test_a_straight_valley_against_linear_algebra(alone):
    t, model = np.linspace(10, 20, 25), counted(lambda t, a, b, c, d: a + t * (b + t * (c + t * d)))
    y = drawn(model, t, [-1] * 4, [1] * 4, 100)[0]
    fits, design = curve_fit_many(model, t, y, np.ones(4)), np.vander(t, 4, increasing=True)
    params, squares = np.linalg.lstsq(design, y.T, rcond=None)[:2]
    errors = np.sqrt(np.outer(squares / 21, (np.linalg.pinv(design) ** 2).sum(axis=1)))
    np.testing.assert_allclose((fits.params - params.T) / errors, 0, atol=2e-3)
    np.testing.assert_allclose(fits.standard_errors, errors, rtol=1e-3)
    assert not alone
    assert model.curves < 100 * 70


@pytest.mark.parametrize(("noise", "most_calls"), [(1, 34), (20, 50)])
def test_peaks_take_few_calls(noise, most_calls, alone):
    y, model = peaks(300, noise=noise)[0], counted(peak)
    fits = curve_fit_many(model, WIDE, y, PEAK_START)
    for row in range(5):
        assert_as_in_scipy(fits, row, peak, WIDE, y[row], fits.params[row] * 1.01)
    assert len(alone) <= 2
    assert model.curves < 300 * most_calls


@pytest.mark.parametrize("p0", [[1, 1, 1], [0, 1, 0], [100, 1, 1e-20], [1e6, 0.1, -1e3]])
def test_poor_starts(p0, alone):
    y, truths = decays(40)
    assert_same(
        curve_fit_many(decay, T, 100 * y, p0), curve_fit_many(decay, T, 100 * y, truths * [100, 1, 100])
    )
    assert len(alone) <= 1


def test_a_start_at_zero_gets_its_radius_from_its_effect(alone):
    def model(t, height, angle, floor):
        return height * np.cos(t - angle) ** 2 + floor

    t = np.linspace(0, np.pi, 18)
    y, truths = drawn(model, t, [5, -1.2, 0], [50, 1.2, 5], 150)
    np.testing.assert_allclose(
        curve_fit_many(model, t, y, [10, 0, 0]).cost, curve_fit_many(model, t, y, truths).cost
    )
    assert not alone


def test_a_curved_valley(alone):
    def model(kelvin, factor, energy):
        return factor * np.exp(-energy / 8.314 / kelvin)

    kelvin = np.linspace(300, 360, 10)
    y, truths = drawn(model, kelvin, [1e8, 4.8e4], [1e9, 5.2e4], 30, noise=0.05)
    assert_same(curve_fit_many(model, kelvin, y, [1e8, 5e4]), curve_fit_many(model, kelvin, y, truths))
    assert not alone


def test_a_jacobian_too_ill_conditioned_to_square_goes_to_the_full_solver(alone):
    t = np.linspace(-1, 1, 20)
    y = np.random.default_rng(0).normal(t * t, 0.1, (2, 20))
    fits = curve_fit_many(
        lambda x, a, b, c: (a * x + b) * x + c, t + 800, y, jac=lambda x, *_: np.stack([x * x, x, x**0], -1)
    )
    for row in range(2):
        errors = np.sqrt(np.polyfit(t, y[row], 2, cov=True)[1].diagonal())
        assert fits.standard_errors[row, 0] == pytest.approx(errors[0], rel=1e-4)
    assert alone == [0, 1]


def test_the_full_solver_goes_on_from_a_better_point_of_the_block():
    def wave(t, frequency):
        return np.sin(frequency * t)

    outcomes, y = Outcomes(1, 1), wave(WIDE, 2.0)
    outcomes.params[0], outcomes.cost[0] = 2.01, 0.5 * np.sum((wave(WIDE, 2.01) - y) ** 2)
    common = Settings(f=wave, jac="2-point", box=None, absolute_sigma=False, nan_policy=None, significance=1)
    fit_alone(common, Data(WIDE, y, None), np.array([0.7]), outcomes, 0)
    assert outcomes.params[0, 0] == pytest.approx(2.0)


def test_differences_stay_near_a_parameter_without_effect():
    def model(t, height, rate, floor):
        rates.append(np.max(np.abs(rate)))
        return decay(t, height, rate, floor)

    rates = []
    assert curve_fit_many(model, T, decays(3)[0], [0, 1, 0]).success.all()
    assert max(rates) < 20


def test_a_huge_start_cost_does_not_make_the_rest_look_like_rounding():
    y = decays(3)[0]
    fits = curve_fit_many(lambda t, a, k: np.exp(a - k * t), T, y, [50, 1])
    assert_same(fits, curve_fit_many(lambda t, a, k: np.exp(a - k * t), T, y, [5, 1]))


@settings(max_examples=10)
@given(st.integers(-30, 30), st.integers(-12, 12), st.sampled_from([0, 1e3, 1e8]), st.sampled_from([0, 1e6]))
@example(19, 0, 0, 0)
def test_units_and_origins(y_power, t_power, t_origin, y_origin):
    units = np.array([10.0**y_power, 10.0**t_power, 10.0**t_power, 10.0**y_power])
    origins = np.array([0, t_origin, 0, y_origin])
    t, y = (WIDE + t_origin) * units[1], (PEAKS + y_origin) * units[0]
    fits, plain = (
        curve_fit_many(peak, t, y, (PEAK_START + origins) * units),
        curve_fit_many(peak, WIDE, PEAKS, PEAK_START),
    )
    assert fits.success.all()
    np.testing.assert_allclose(
        (fits.params / units - origins - plain.params) / plain.standard_errors, 0, atol=1e-2
    )
    np.testing.assert_allclose(fits.standard_errors / units, plain.standard_errors, rtol=1e-2)


def test_timestamps_seldom_need_the_full_solver(alone):
    fits = curve_fit_many(peak, WIDE / 2 + 1.7e9, PEAKS, [50, 1.7e9 + 5, 1, 0])
    assert fits.success.all()
    assert len(alone) <= 4


@settings(max_examples=5)
@given(st.integers(1, 15), st.permutations(range(16)))
def test_neither_the_block_size_nor_the_order_matters(size, order):
    y = np.vstack(
        [PEAKS[:12], np.zeros(48), np.full(48, np.nan), np.random.default_rng(0).normal(size=(2, 48))]
    )
    whole, parts = (
        curve_fit_many(peak, WIDE, *given, block_size=most)
        for *given, most in ((y, PEAK_START, None), (y[order], PEAK_START, size))
    )
    assert_same(whole, parts, order)
    assert (whole.reason[order] == parts.reason).all()


@pytest.mark.parametrize("jac", [None, "3-point"])
def test_bounds_hold_in_every_call_and_at_the_minimum(jac, alone):
    bounds, y = ([0, 0.8, 5], [150, 1.5, 5.5]), decays(30)[0]

    def model(t, *params):
        for values, lower, upper in zip(params, *bounds, strict=True):
            seen.append(np.all((lower <= values) & (values <= upper)))
        return decay(t, *params)

    seen = []
    fits = curve_fit_many(model, T, y, [100, 1, 5], bounds=bounds, jac=jac)
    assert all(seen)
    assert not alone
    assert np.isin(fits.params, bounds).sum() > 30
    for row in range(6):
        assert_as_in_scipy(fits, row, decay, T, y[row], [100, 1, 5.2], bounds=bounds)


def test_exact_data(alone):
    y, truths = decays(20, noise=0)
    for p0 in (START, truths):
        fits = curve_fit_many(decay, T, y, p0)
        np.testing.assert_allclose(fits.params, truths, rtol=1e-10)
        assert fits.success.all()
    assert not alone


def test_a_model_in_float32(alone):
    y = decays(20)[0]
    fits, exact = (curve_fit_many(f, T, y, START) for f in (lambda *a: decay(*a).astype(np.float32), decay))
    np.testing.assert_allclose((fits.params - exact.params) / exact.standard_errors, 0, atol=0.05)
    np.testing.assert_allclose(fits.standard_errors, exact.standard_errors, rtol=0.01)
    assert not alone


def test_hidden_noise_in_the_model_goes_to_the_full_solver(alone):
    y = decays(3)[0]
    fits = curve_fit_many(lambda *arguments: decay(*arguments).round(4), T, y, START)
    np.testing.assert_allclose(
        fits.standard_errors, curve_fit_many(decay, T, y, START).standard_errors, rtol=0.02
    )
    assert alone == [0, 1, 2]


def test_a_start_at_the_minimum_needs_no_full_solver(alone):
    first = curve_fit_many(peak, WIDE, PEAKS, PEAK_START)
    again = curve_fit_many(peak, WIDE, PEAKS, first.params)
    assert_same(again, first)
    assert (again.cost <= first.cost * (1 + 1e-13)).all()
    assert not alone


def test_a_saddle_is_left():
    # The cost has a maximum at 0, although the Jacobian has full rank there.
    fits = curve_fit_many(
        lambda x, a: x * a + (1 - x) * a * a, [1, 0, 1, 0], [[0, 2, 0, 2]], [0.0], significance=1
    )
    np.testing.assert_allclose(np.abs(fits.params), np.sqrt(1.5), rtol=1e-5)


def test_twin_components_part(alone):
    t = np.linspace(0, 10, 40)
    y, truths = drawn(two_decays, t, [1, 2, 1, 0.1], [2, 4, 2, 0.4], 20, noise=0.01)
    np.testing.assert_allclose(
        curve_fit_many(two_decays, t, y).cost, curve_fit_many(two_decays, t, y, truths).cost
    )
    assert not alone


@pytest.mark.parametrize(
    "model", [lambda t, a, k, b, c: decay(t, a * c, k, b), lambda t, a, k, b, c: decay(t, a, k, b) + 0 * c]
)
def test_undetermined_parameters_are_those_of_one_fit(model):
    y = decays(2)[0]
    fits = curve_fit_many(model, T, y, [*START, 1])
    for row in range(2):
        with pytest.warns(UserWarning, match="do not determine"):
            _, covariance, details, *_ = curve_fit(model, T, y[row], [*START, 1], full_output=True)
        assert fits.reason[row] == details["reason"]
        assert np.isinf(fits.standard_errors[row, 3])
        np.testing.assert_allclose(fits.covariance[row], covariance, rtol=1e-3)


def test_no_scatter_leaves_no_errors_but_absolute_ones():
    y = decays(2)[0][:, :3]
    assert np.isinf(curve_fit_many(decay, T[:3], y, START).covariance).all()
    assert_as_in_scipy(
        curve_fit_many(decay, T[:3], y, START, 1.0, True), 0, decay, T[:3], y[0], START, np.ones(3), True
    )


def test_a_wrong_jacobian_fails_as_for_one_fit():
    def jac(*arguments):
        return -np.stack(decay_columns(*arguments), axis=-1)

    y = decays(2)[0]
    fits = curve_fit_many(decay, T, y, START, jac=jac)
    with pytest.raises(RuntimeError) as caught:
        curve_fit(decay, T, y[0], START, jac=jac)
    assert fits.reason[0] == caught.value.result.reason
    assert not fits.success.any()
    assert np.isinf(fits.covariance).all()
