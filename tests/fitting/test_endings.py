"""What a fit's success promises, and how it fails."""

import numpy as np
import pytest
from curves import DECAY, PEAK, Counted, Curve, decay, exact_jacobian, peak
from numpy.testing import assert_allclose
from scipy.optimize import OptimizeWarning

from scipy_linesearch_ext import least_squares


def test_a_plain_minimum_is_checked_without_a_call():
    fit = least_squares(fun := Counted(PEAK.residuals), PEAK.start, jac := Counted(PEAK.jacobian))
    assert fit.reason == "converged"
    assert fun.points[-1].tolist() == jac.points[-1].tolist() == fit.x.tolist()


@pytest.mark.parametrize("jac", ["2-point", PEAK.jacobian])
def test_a_start_at_the_minimum_succeeds(jac):
    fit = least_squares(PEAK.residuals, PEAK.best, jac)
    assert fit.success
    assert PEAK.distance(fit.x) < 1e-4


@pytest.mark.parametrize("start", [DECAY.start, [5, 0.7, 1]])
def test_exact_data_are_fitted_to_rounding(start):
    fit = least_squares(lambda p: decay(DECAY.x, *p) - decay(DECAY.x, 5, 0.7, 1), start)
    assert fit.success
    assert_allclose(fit.x, [5, 0.7, 1], rtol=1e-12)


@pytest.mark.parametrize("power", [1, 2, 3])
def test_a_zero_at_the_origin_ends(power):
    fit = least_squares(lambda p: (np.array([[1, 0.3], [0.7, -2]]) @ p) ** power, [1.0, 2.0])
    assert fit.success
    assert np.abs(fit.x).max() < 1e-7
    assert fit.nit < 150


def test_residuals_of_zero_are_no_flat_start():
    assert least_squares(lambda p: np.zeros(3), [1, 2]).success
    assert least_squares(lambda p: np.ones(3), [1, 2]).reason == "flat_start"


def test_fewer_residuals_than_parameters():
    fit = least_squares(lambda p: decay(np.array([0.5, 2]), *p) - [3, 1.5], [1, 1, 1])
    assert fit.success
    assert fit.cost < 1e-24


@pytest.mark.parametrize("has_jacobian", [True, False])
def test_a_minimum_where_the_jacobian_vanishes(has_jacobian):
    fit = least_squares(lambda p: p**2 + 5, 2.0, (lambda p: 2 * p) if has_jacobian else "2-point")
    assert fit.success
    assert abs(fit.x[0]) < 1e-5
    assert not fit.without_effect.size


@pytest.mark.parametrize("has_jacobian", [True, False])
def test_a_saddle_of_full_rank_is_left(has_jacobian):
    def residuals(p):  # the cost has a maximum in p[0] at 0, where Gauss-Newton sees a minimum
        return np.array([p[0], 2 * (p[0] ** 2 - 1), p[1] - 3])

    fit = least_squares(
        residuals, [0, 1], (lambda p: exact_jacobian(residuals, p)) if has_jacobian else "3-point"
    )
    assert_allclose(np.abs(fit.x), [np.sqrt(7 / 8), 3], rtol=1e-5)


def test_a_peak_that_was_pushed_out_of_the_data_gets_a_second_run():
    def model(x, area, width, centre):
        return area / width * np.exp(-0.5 * ((x - centre) / width) ** 2)

    curve = Curve.measured(model, np.linspace(400, 500, 41), [1.5, 4, 451], [1, 10, 492], 1e-7)
    fit = least_squares(curve.residuals, curve.start, curve.jacobian, trace=True)
    assert curve.distance(np.abs(fit.x)) < 1e-3
    assert sum(entry.fun == fit.trace[0].fun for entry in fit.trace) == 2


def test_a_peak_far_from_the_data_has_no_effect():
    fit = least_squares(lambda p: peak(PEAK.x, *p, 0) - PEAK.y, [1, 500, 1])
    assert (fit.success, fit.status, fit.reason) == (False, -1, "flat_start")
    assert fit.without_effect.tolist() == [0, 1, 2]


def test_an_unused_parameter_is_named():
    fit = least_squares(lambda p: DECAY.residuals(p[:3]), [1, 1, 0.5, 7])
    assert fit.success
    assert (fit.without_effect.tolist(), fit.x[3]) == ([3], 7)
    assert DECAY.distance(fit.x[:3]) < 1e-4


@pytest.mark.parametrize("factors", [[1, -1, 1], [-1, -1, -1]])
def test_a_wrong_jacobian_is_no_success(factors):
    fit = least_squares(DECAY.residuals, DECAY.start, lambda p: DECAY.jacobian(p) * factors)
    assert fit.reason == "gradient_mismatch"
    assert "`jac`" in fit.message


def test_a_jacobian_with_a_wrong_term_is_no_success():
    def jacobian(p):  # steps still converge, to a point that is not the minimizer
        return DECAY.jacobian(p) + np.outer(0.1 * np.sin(9 * DECAY.x), [0, 0, 1])

    assert least_squares(DECAY.residuals, DECAY.start, jacobian).reason == "gradient_mismatch"


def test_a_wrong_factor_leaves_the_minimum_but_warns_of_the_covariance():
    with pytest.warns(OptimizeWarning, match="covariance"):
        fit = least_squares(DECAY.residuals, DECAY.start, lambda p: DECAY.jacobian(p) * [1, 2, 1])
    assert fit.success
    assert DECAY.distance(fit.x) < 1e-2


def test_the_edge_of_the_domain_is_no_success():
    fit = least_squares(lambda p: p - 3 if p[0] <= 2 else p * np.nan, 1.0)
    assert fit.reason == "domain_edge"
    assert fit.x[0] == pytest.approx(2, abs=1e-3)


def test_an_error_of_the_users_is_not_swallowed():
    def fragile(p):
        if p[0] > 2:
            raise ZeroDivisionError
        return p - 3

    with pytest.raises(ZeroDivisionError):
        least_squares(fragile, 1.0)


@pytest.mark.parametrize("unit", [1e19, 1e40])
@pytest.mark.parametrize("given", [True, False], ids=["jacobian", "values"])
def test_an_offset_that_starts_at_zero_is_fitted_to_huge_data(unit, given):
    def residuals(p):
        return decay(DECAY.x, *p) - unit * decay(DECAY.x, 5, 0.7, 1)

    def jacobian(p):
        fall = np.exp(-p[1] * DECAY.x)
        return np.column_stack([fall, -p[0] * DECAY.x * fall, np.ones_like(fall)])

    fit = least_squares(residuals, [4 * unit, 1, 0], jacobian if given else "2-point")
    assert_allclose(fit.x, [5 * unit, 0.7, unit], rtol=1e-6)


def test_a_parameter_that_starts_at_next_to_zero_leaves_a_saddle_point():
    fit = least_squares(
        lambda p: [p[0] - 2, 0.1 * p[1], p[1] ** 2 - 1],
        [1, 1e-12],
        lambda p: [[1, 0], [0, 0.1], [0, 2 * p[1]]],
    )
    assert_allclose(np.abs(fit.x), [2, np.sqrt(0.995)], rtol=1e-5)
