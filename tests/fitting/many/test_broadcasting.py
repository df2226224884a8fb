"""A model that does not broadcast is fitted curve by curve, with one warning."""

import warnings

import numpy as np
import pytest
from fitting.many.samples import START, T, assert_as_in_scipy, assert_same, decay, decays
from scipy.integrate import solve_ivp
from scipy.optimize import OptimizeWarning

from scipy_linesearch_ext import curve_fit_many

Y, TRUTHS = decays(12)


def with_an_if(t, height, rate, floor):
    return decay(t, height, rate, floor) if rate > 0 else height + floor


def with_a_sum(t, area, rate, floor):
    shape = np.exp(-rate * t)
    return 3 * area * shape / shape.sum() + floor


def with_a_maximum(t, height, rate, floor):
    shape = np.exp(-rate * (t + 1))
    return height * shape / shape.max() + floor


def with_a_roll(t, height, rate, floor):
    return np.roll(decay(np.roll(t, 1), height, rate, floor), -1)


def with_the_first_row(t, height, rate, floor):
    return decay(t, height, np.ravel(rate)[0], floor)


def with_a_branch_far_from_the_start(t, height, rate, floor):
    return decay(t, height, rate, floor) + (1.0 if np.any(rate > 1.5) else 0.0)


def with_a_branch_for_a_few(t, height, rate, floor):
    return decay(t, height, rate, floor) + (0.1 * (height - 180) if np.all(height > 180) else 0.0)


def with_a_late_if(t, height, rate, floor):
    return decay(t, height, rate, floor) if np.all(height < 120) or rate > 0 else t


def fit_with_one_warning(*arguments, **options):
    with pytest.warns(OptimizeWarning, match="`f` is called curve by curve") as caught:
        fits = curve_fit_many(*arguments, **options)
    assert [warning.filename for warning in caught] == [__file__]
    return fits


@pytest.mark.parametrize(
    "model",
    [
        with_an_if,
        with_a_sum,
        with_a_maximum,
        with_a_roll,
        with_the_first_row,
        with_a_branch_far_from_the_start,
        with_a_branch_for_a_few,
        with_a_late_if,
    ],
)
def test_no_model_is_silently_wrong(model):
    fits = fit_with_one_warning(model, T, Y, START)
    costs = [0.5 * np.sum((model(T, *params) - y) ** 2) for params, y in zip(fits.params, Y, strict=True)]
    np.testing.assert_allclose(fits.cost, costs, rtol=1e-10)
    for row in (TRUTHS[:, 1].argmin(), TRUTHS[:, 0].argmax()):
        assert_as_in_scipy(fits, row, model, T, Y[row], fits.params[row] * 1.01)


def test_several_blocks_warn_once():
    assert fit_with_one_warning(with_a_late_if, T, Y, START, block_size=4).success.all()


def test_an_integrator():
    def model(t, height, rate, floor):
        return solve_ivp(lambda _, y: -rate * y, (0, 5), [height], "DOP853", t, rtol=1e-8).y[0] + floor

    fits, exact = fit_with_one_warning(model, T, Y[:2], TRUTHS[:2]), curve_fit_many(decay, T, Y[:2], START)
    np.testing.assert_allclose(fits.params, exact.params, rtol=1e-4)


@pytest.mark.parametrize("x_has_nan", [False, True])
def test_a_model_that_couples_points_sees_only_the_kept_ones(x_has_nan):
    def model(t, area, rate, floor):
        shape = np.exp(-rate * t)
        return 3 * area * shape / shape.sum(axis=-1, keepdims=True) + floor

    x, y = np.tile(T, (120, 1)), decays(120)[0]
    (x if x_has_nan else y)[100, 1] = np.nan
    fits = fit_with_one_warning(model, x, y, START, nan_policy="omit")
    assert_as_in_scipy(fits, 100, model, np.delete(T, 1), np.delete(y[100], 1), START)


def test_a_model_may_write_to_its_arguments_and_reuse_its_result():
    buffers, x = {}, np.tile(T, (12, 1))

    def model(t, height, rate, floor):
        t *= 2
        rate /= 2
        values = decay(t, height, rate, floor)
        buffer = buffers.setdefault(values.shape, values)
        buffer[:] = values
        return buffer

    assert_same(curve_fit_many(model, x, Y, START), curve_fit_many(decay, T, Y, START))
    assert (x == T).all()


def test_a_constant_model():
    np.testing.assert_allclose(curve_fit_many(lambda t, level: level, T, Y).params[:, 0], Y.mean(axis=1))


def test_the_warning_comes_before_any_block_is_sent():
    def unused_map(function, blocks):
        raise AssertionError("The work has begun.")

    with warnings.catch_warnings(action="error"), pytest.raises(OptimizeWarning, match="curve by curve"):
        curve_fit_many(with_a_maximum, T, Y, START, workers=unused_map)


def test_rounding_is_no_disagreement():
    def model(t, height, rate, floor):
        values = decay(t, height, rate, floor)
        return np.nextafter(values, np.inf) if np.ndim(height) else values

    assert curve_fit_many(model, T, Y + 1e11, [100, 1, 1e11]).success.all()
