"""Parameters so large that a start of 0 or 1 shows nothing of their effect."""

import math

import numpy as np
import pytest
from curves import DECAY, Counted, Curve, decay, exact_jacobian, scatter
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import OptimizeResult

from scipy_linesearch_ext import curve_fit, curve_fit_many, least_squares

X = np.linspace(0.5, 5, 30)
COOLING = Curve.measured(lambda x, height, rate: decay(x, height, rate, 0), X, [4, 0.8], np.ones(2), 0.02)
BOLTZMANN, GRAVITATION = 1.380649e-23, 6.6743e-11


def pressure(temperature, density, offset):
    return density * BOLTZMANN * temperature + offset


GAS = Curve.measured(pressure, 100 * X, [2.5e25, 3e3], np.ones(2), 500.0)


@settings(max_examples=30)
@given(st.floats(12, 58), st.integers(0, 1), st.sampled_from([0.0, 1.0]))
def test_the_unit_of_a_parameter_does_not_change_the_fit(exponent, index, start):
    units, x0 = np.ones(2), np.ones(2)
    units[index], x0[index] = 10**exponent, start
    with np.errstate(over="ignore"):
        fit = least_squares(lambda p: COOLING.residuals(p / units), x0)
    assert fit.success
    assert COOLING.distance(fit.x / units) < 1e-2


def test_curve_fit_finds_a_number_density_and_its_error_from_the_default_start():
    params, covariance = curve_fit(pressure, GAS.x, GAS.y)
    assert GAS.distance(params) < 1e-2
    assert_allclose(covariance, GAS.covariance, rtol=1e-3)


def test_so_does_a_fit_of_many_curves():
    fits = curve_fit_many(pressure, GAS.x, [GAS.y, 2 * GAS.y], [1, 1])
    assert fits.success.all()
    assert_allclose(fits.params, [GAS.best, 2 * GAS.best], rtol=1e-4)


@pytest.mark.parametrize("has_jacobian", [False, True])
def test_a_galaxys_mass_under_a_square_root(has_jacobian):
    def speed(radius, mass, drift):
        return np.sqrt(GRAVITATION * mass / radius) + drift

    orbits = Curve.measured(speed, 1e20 * X, [2e41, 1e4], np.ones(2), 1e3)
    jac = orbits.jacobian if has_jacobian else "2-point"
    fit = least_squares(orbits.residuals, orbits.start, jac, ([0, -np.inf], np.inf))
    assert fit.success
    assert orbits.distance(fit.x) < 1e-2


def test_the_search_goes_downwards_where_a_bound_leaves_no_room_above():
    counted = Counted(lambda p: GAS.residuals(p * [-1, 1]))
    fit = least_squares(counted, [0, 1], bounds=(-np.inf, [0, np.inf]))
    assert GAS.distance(fit.x * [-1, 1]) < 1e-2
    assert max(point[0] for point in counted.points) <= 0


def test_any_number_of_parameters_may_be_hidden():
    design, values = scatter(480).reshape(40, 12), scatter(40, seed=1)
    fit = least_squares(lambda p: design @ p / 1e30 - values, np.ones(12))
    assert_allclose(fit.x / 1e30, np.linalg.lstsq(design, values, rcond=None)[0], atol=1e-5)


def far_calls(counted):
    return sum(np.abs(point[3:]).max() > 5e3 for point in counted.points)


def test_unused_parameters_stay_and_cost_a_bounded_number_of_calls():
    counted = Counted(lambda p: DECAY.residuals(p[:3]))
    fit = least_squares(counted, np.append(DECAY.start, np.ones(10)))
    assert fit.without_effect.tolist() == list(range(3, 13))
    assert (fit.x[3:] == 1).all()
    assert 0 < far_calls(counted) <= 60


@pytest.mark.parametrize(
    ("start", "options"),
    [(50, {}), (1, {"x_scale": 1.0}), (1, {"jac": lambda p: exact_jacobian(unused_last, p)})],
)
def test_a_start_a_scale_or_a_zero_column_that_the_user_has_given_is_believed(start, options):
    counted = Counted(unused_last)
    assert least_squares(counted, np.append(DECAY.start, start), **options).success
    assert far_calls(counted) == 0


def unused_last(p):
    return DECAY.residuals(p[:3])


@pytest.mark.parametrize("exp", [math.exp, np.exp])
def test_a_model_that_overflows_far_away_neither_raises_nor_warns(exp, recwarn):
    fit = least_squares(lambda p: DECAY.residuals(p[:3]) + 0 * exp(p[3]), np.append(DECAY.start, 1))
    assert not recwarn
    assert fit.success
    assert DECAY.distance(fit.x[:3]) < 1e-2


def test_a_peak_that_comes_into_view_at_a_huge_width_reveals_no_unit():
    x = 1000 + X
    fit = least_squares(lambda p: p[0] * np.exp(-(((x - p[1]) / p[2]) ** 2)) - 5 - np.sin(x), np.ones(3))
    assert fit.reason == "flat_start"


def fit_by_curve_fit(limit):
    """Its limit includes the calls for differences."""
    try:
        params, _, info, *_ = curve_fit(pressure, GAS.x, GAS.y, maxfev=limit, full_output=True)
    except RuntimeError as error:
        return error.result
    return OptimizeResult(x=params, nfev=info["nfev"], reason="converged")


@pytest.mark.parametrize(
    "fit", [fit_by_curve_fit, lambda limit: least_squares(GAS.residuals, GAS.start, max_nfev=limit)]
)
def test_no_limit_on_the_calls_leaves_a_false_success(fit):
    for limit in range(1, 200):
        result = fit(limit)
        assert result.nfev <= limit
        if result.reason != "maxfun":
            break
    assert GAS.distance(result.x) < 1e-2
