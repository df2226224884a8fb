"""The steps: in any units, along valleys, with large residuals, within bounds and under robust losses."""

import numpy as np
import pytest
from curves import DECAY, PEAK, TWO_DECAYS, Counted, Curve, exact_jacobian, line, scatter
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import lsq_linear

from scipy_linesearch_ext import least_squares, problems
from scipy_linesearch_ext.directions import _gauss_newton, _residual_curvature
from scipy_linesearch_ext.problems._catalogue import _MGH

quickly = settings(max_examples=25)
powers = st.integers(-25, 25)


@quickly
@given(st.lists(powers, min_size=4, max_size=4), powers, st.booleans())
def test_units_change_neither_the_answer_nor_the_steps(exponents, exponent, has_jacobian):
    units, weight = 10.0 ** np.array(exponents), 10.0**exponent
    jac = (lambda x: weight * PEAK.jacobian(x / units) / units) if has_jacobian else "2-point"
    fit = least_squares(lambda x: weight * PEAK.residuals(x / units), units * PEAK.start, jac)
    assert fit.success
    assert PEAK.distance(fit.x / units) < 1e-4
    assert abs(fit.nit - least_squares(PEAK.residuals, PEAK.start).nit) <= 1


@quickly
@given(st.integers(0, 3), st.floats(-1e7, 1e7), st.booleans())
def test_an_origin_does_not_change_the_answer(index, distance, has_jacobian):
    origin = distance * np.eye(4)[index]
    jac = (lambda x: PEAK.jacobian(x - origin)) if has_jacobian else "2-point"
    fit = least_squares(lambda x: PEAK.residuals(x - origin), origin + PEAK.start, jac)
    assert fit.success
    assert PEAK.distance(fit.x - origin) < 1e-2


@pytest.mark.parametrize("start", [0.0, 1e-9, 1e-14, 1e12])
def test_a_line_is_found_from_any_start(start):
    curve = Curve.measured(line, np.linspace(0, 5, 20), [4, -1.5], [start, start], 0.1)
    fit = least_squares(curve.residuals, curve.start)
    assert fit.success
    assert curve.distance(fit.x) < 1e-4


def test_straight_residuals_are_crossed_without_more_jacobians():
    curve = Curve.measured(line, np.linspace(0, 5, 20), [4e8, -1e6], [1, 1], 1e4)
    fit = least_squares(curve.residuals, curve.start, curve.jacobian)
    assert curve.distance(fit.x) < 1e-4
    assert fit.njev <= 4


def test_tiny_data_are_fitted_from_ones():
    curve = Curve.measured(line, np.linspace(0, 5, 20), [4e-19, -1e-19], [1, 1], 1e-20)
    assert curve.distance(least_squares(curve.residuals, curve.start).x) < 1e-4


def test_equal_starts_part_without_reaching_the_saddle():
    fit = least_squares(TWO_DECAYS.residuals, TWO_DECAYS.start, TWO_DECAYS.jacobian, trace=True)
    assert TWO_DECAYS.distance(fit.x if fit.x[1] < fit.x[3] else np.roll(fit.x, 2)) < 1e-4
    assert not any("negative_curvature" in entry.events for entry in fit.trace)


def test_a_step_out_of_the_domain_is_taken_back():
    curve = Curve.measured(lambda x, a, b: a * np.log(x - b), np.linspace(1, 10, 30), [2, 0.9], [1, -2], 0.05)
    with np.errstate(invalid="ignore"):
        assert curve.distance(least_squares(curve.residuals, curve.start).x) < 1e-4


def test_acceleration_shortens_the_way_along_a_bent_valley(monkeypatch):
    def valley(p):
        return np.array([1e3 * (p[1] - p[0] ** 2), 1 - p[0]])

    accelerated = least_squares(valley, [-1.2, 1.5])
    monkeypatch.setattr(_gauss_newton, "_MOST_CORRECTIONS", 0)
    assert_allclose(accelerated.x, 1, rtol=1e-9)
    assert accelerated.njev < 0.5 * least_squares(valley, [-1.2, 1.5]).njev


def test_large_residuals_converge_fast(monkeypatch):
    def residuals(p):  # plain Gauss-Newton cuts the error by a tenth in each step
        return np.array([p[0] + 1, 0.9 * p[0] ** 2 + p[0] - 1])

    def solve():
        return least_squares(residuals, [1.0], lambda p: exact_jacobian(residuals, p))

    fast = solve()
    monkeypatch.setattr(_residual_curvature, "_BRISK_SHARE", -1.0)
    assert abs(fast.x[0]) < 1e-4
    assert fast.nit < 20 < 40 < solve().nit


def _standard_problems():
    functions = [kind(kind.sizes.standard) for kind in _MGH]
    return [pytest.param(each, id=each.name) for each in functions if hasattr(each, "residuals")]


@pytest.mark.parametrize("function", _standard_problems())
@pytest.mark.parametrize("has_jacobian", [True, pytest.param(False, marks=pytest.mark.sweep)])
def test_standard_problems_reach_a_published_minimum(function, has_jacobian):
    with np.errstate(all="ignore"):
        jac = function.jacobian if has_jacobian else "2-point"
        fit = least_squares(function.residuals, function.start(), jac)
    assert fit.success
    assert any(
        2 * fit.cost == pytest.approx(minimum.fun, rel=1e-7, abs=1e-20)
        for minimum in problems.get(function.name).minima
    )


@quickly
@given(st.integers(0, 10_000), st.sampled_from(["2-point", "3-point"]))
def test_bounded_linear_fits_match_an_active_set_method(seed, jac):
    rng = np.random.default_rng(seed)
    design, data = rng.normal(size=(12, 5)) + 2 * rng.normal(size=(12, 1)), 3 * rng.normal(size=12)
    lower, upper = -rng.random(5), rng.random(5)
    start = np.where(rng.random(5) < 0.5, lower, 0.0)
    fit = least_squares(fun := Counted(lambda p: design @ p - data), start, jac, (lower, upper))
    expected = lsq_linear(design, data, (lower, upper), method="bvls", tol=1e-14)
    assert fit.success
    assert_allclose(fit.x, expected.x, atol=1e-5)
    assert_array_equal(fit.active_mask, expected.active_mask)
    assert fit.optimality < 1e-4
    assert ((lower <= fun.points) & (fun.points <= upper)).all()


def test_an_answer_just_above_a_bound_is_not_on_it():
    curve = Curve.measured(lambda t, d: np.sqrt(4 * d * t), np.linspace(1, 60, 25), [6e-13], [1e-11], 2e-7)
    fit = least_squares(curve.residuals, curve.start, bounds=(0, np.inf))
    assert curve.distance(fit.x) < 1e-4
    assert fit.active_mask[0] == 0


LOSSES = {
    "soft_l1": lambda z: 2 * (np.sqrt(1 + z) - 1),
    "huber": lambda z: np.where(z.real > 1, 2 * np.sqrt(z) - 1, z),
    "cauchy": lambda z: np.log(1 + z),
    "arctan": np.arctan,
}


@pytest.mark.parametrize("loss", LOSSES)
def test_a_robust_loss_is_minimized(loss):
    outliers = np.where(np.arange(40) % 7 == 3, 8 + scatter(40, 1), 0.0)

    def costs(p):
        return 0.5 * 0.1**2 * LOSSES[loss](((DECAY.residuals(p) + outliers) / 0.1) ** 2)

    def fit_with(**more):
        return least_squares(
            lambda p: DECAY.residuals(p) + outliers, [4, 1, 1], loss=loss, f_scale=0.1, **more
        )

    fit, start = fit_with(), fit_with(jac=DECAY.jacobian, max_nfev=1)
    assert fit.success
    assert fit.cost == pytest.approx(costs(fit.x).sum())
    assert np.abs(exact_jacobian(costs, fit.x).sum(axis=0)).max() < 1e-4
    assert DECAY.distance(fit.x) < 3
    assert_allclose(start.grad, exact_jacobian(costs, start.x).sum(axis=0), rtol=1e-9)


def test_a_users_loss_and_its_jacobian():
    def quartic(z):
        return [z + z * z, 1 + 2 * z, 2 + 0 * z]

    fit = least_squares(lambda p: p - [0, 0, 3], 0.5, lambda p: np.ones((3, 1)), loss=quartic)
    (root,) = (r.real for r in np.roots([6, -18, 57, -57]) if not r.imag)  # of 2 (p + 2p³) + q + 2q³
    assert_allclose(fit.x, root, rtol=1e-5)
    assert_allclose(fit.jac[:, 0] ** 2, 1 + 6 * fit.fun**2)
