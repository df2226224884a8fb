"""Differenced Jacobians of models with few digits, with noise, and with cliffs."""

from zlib import crc32

import numpy as np
import pytest
from curves import DECAY, PEAK, Counted, Curve, decay, peak, scatter
from scipy.integrate import solve_ivp

from scipy_linesearch_ext import curve_fit, least_squares

SPOILERS = {
    "float32": lambda values, p: values.astype(np.float32),
    "hidden float32": lambda values, p: values.astype(np.float32).astype(float),
    "large constant": lambda values, p: values + 1e9 - 1e9,
    "five decimals": lambda values, p: values.round(5),
    "noise": lambda values, p: values + 1e-5 * scatter(values.size, crc32(np.array(p).tobytes())),
}


@pytest.mark.parametrize("spoil", SPOILERS.values(), ids=SPOILERS)
@pytest.mark.parametrize("curve", [DECAY, PEAK], ids=["decay", "peak"])
def test_a_model_with_few_digits(curve, spoil):
    best, covariance = curve_fit(lambda x, *p: spoil(curve.model(x, *p), p), curve.x, curve.y, curve.start)
    assert curve.distance(best) < 0.1
    assert curve.covariance_error(covariance) < 0.02


def test_a_model_behind_an_integrator():
    def integrated(t, height, rate, floor):
        return solve_ivp(lambda _, y: rate * (floor - y), (0, 8), [height + floor], t_eval=t, rtol=1e-5).y[0]

    best, covariance = curve_fit(integrated, DECAY.x, DECAY.y, [4, 1, 0.5])
    assert DECAY.distance(best) < 0.05
    assert DECAY.covariance_error(covariance) < 0.02


def test_a_peak_in_unix_time():
    curve = Curve.measured(peak, 1.7e9 + np.linspace(0, 600, 60), [3, 1.7e9 + 300, 50, 1], [], 0.05)
    best, covariance = curve_fit(peak, curve.x, curve.y, [2, 1.7e9 + 270, 70, 0])
    assert curve.distance(best) < 1e-2
    assert curve.covariance_error(covariance) < 1e-3


def test_poor_conditioning_calls_for_central_differences():
    curve = Curve.measured(decay, np.linspace(0, 30, 40), [-200, 0.002, 203], [-30, 0.05, 30], 0.02)
    fit = least_squares(curve.residuals, curve.start, trace=True)
    assert curve.distance(fit.x) < 1e-4
    assert np.abs(fit.jac - curve.jacobian(fit.x)).max() < 1e-8 * np.abs(fit.jac).max()


def test_an_odd_function_is_not_taken_for_a_linear_one():
    x = np.linspace(-300, 300, 21)
    fit = least_squares(lambda p: np.tanh(p[0] * x) + p[1] - 1e3 - np.cos(x), [0, 1e3], "3-point")
    assert np.abs(fit.jac[:, 0] - x).max() < 1e-4 * 300


def test_a_step_across_a_cliff_is_not_taken_for_a_slope():
    def residuals(p):  # the second parameter does nothing, until a long step makes it overflow
        return DECAY.residuals([p[0], 0.7, 1]) + np.exp(300 * (p[1] - 10.1) * DECAY.x - 100)

    with np.errstate(over="ignore"):
        fit = least_squares(residuals, [1, 10])
    assert fit.cost == pytest.approx(least_squares(lambda p: DECAY.residuals([p[0], 0.7, 1]), 1).cost)


def test_no_call_leaves_a_narrow_box():
    lower, upper = DECAY.best - [1, 1e-9, 0], DECAY.best + [1e-12, 1e-9, 1]  # noqa: RUF005
    fun = Counted(lambda p: DECAY.residuals(p).round(7))
    assert least_squares(fun, lower, bounds=(lower, upper)).success
    assert ((lower <= fun.points) & (fun.points <= upper)).all()
