"""No run ends on a plateau that it could have avoided, and variables without effect are named."""

import numpy as np
import pytest
from fit_helpers import each_drop_in, fit, logit, peak_fit, sigmoid, squares
from loop_helpers import CENTRE, bowl, with_and_without_gradient
from numpy.testing import assert_allclose

pytestmark = [each_drop_in, with_and_without_gradient]


def test_a_steep_start_does_not_saturate_a_sigmoid(method, given):
    doses = np.linspace(0, 60, 25)
    fun = squares(lambda p: p[0] * sigmoid(p[1] * (doses - p[2])), [90, 0.2, 25], scatter=2)
    result = fit(method, given, fun, [50, 1, 10])
    assert result.success
    assert_allclose(result.x, [90, 0.2, 25], rtol=1e-3)
    assert result.without_effect.size == 0


@pytest.mark.sweep
def test_a_peak_seldom_collapses_from_a_rough_start(method, given):
    """A spike on two data points is a true local minimum, so no check can tell; short steps must avoid it."""
    fun, rng = peak_fit(), np.random.default_rng(0)
    starts = np.column_stack(
        [3 * 10 ** rng.uniform(-0.7, 0.8, 8), rng.uniform(0, 2, 8), rng.uniform(0.5, 2, 8)]
    )
    ends = np.abs([fit(method, given, fun, x0).x for x0 in starts])
    assert np.isclose(ends, [3, 1, 0.8], rtol=1e-3).all(axis=1).sum() >= 6


def test_a_rate_is_not_thrown_to_where_the_decay_is_instant(method, given):
    times = np.linspace(1, 40, 20)
    fun = squares(lambda p: p[0] * np.exp(-np.exp(p[1]) * times), [200, -2], scatter=1)
    result = fit(method, given, fun, [500, -5])
    assert result.success
    assert_allclose(result.x, [200, -2], rtol=1e-3)


def test_an_unused_variable_is_named_and_left_alone(method, given):
    result = fit(method, given, lambda x: 1 + bowl(x[[0, 1, 3]]), [1, 1, 7, 1])
    assert result.success
    assert_allclose(result.x, np.insert(CENTRE, 2, 7), rtol=1e-4)
    assert result.without_effect.tolist() == [2]
    assert "x[2]" in result.message


def test_a_separating_feature_is_named_and_the_other_is_fitted(method, given):
    group = np.arange(14) >= 10
    fun, jac = logit(np.column_stack([np.ones(14), group]), group | (np.arange(14) < 3))
    result = fit(method, given, fun, [0, 0], jac)
    assert result.success
    assert result.x[0] == pytest.approx(np.log(3 / 7), rel=1e-3)
    assert result.x[1] > 10
    assert result.without_effect.tolist() == [1]


def test_a_variance_that_heads_for_zero_is_named(method, given):
    data = np.array([1.6, 2.1, 2.5, 1.8])  # they scatter less than their known variance of 1

    def fun(p):
        variance = 1 + np.exp(p[1])
        return np.sum(np.log(variance) + (data - p[0]) ** 2 / variance)

    result = fit(method, given, fun, [0, 0])
    assert result.success
    assert result.fun == pytest.approx(np.sum((data - 2) ** 2), rel=1e-5)
    assert result.without_effect.tolist() == [1]


@pytest.mark.parametrize(
    "fun", [peak_fit(), lambda x: 0 * x[0] + 5, lambda x: 0 * x[0]], ids=["peak", "5", "0"]
)
def test_a_start_where_nothing_has_an_effect_is_no_success(method, given, fun):
    result = fit(method, given, fun, [1, 300, 1])
    assert (result.success, result.reason) == (False, "flat_start")
    assert result.without_effect.tolist() == [0, 1, 2]


def test_a_flat_start_meets_a_tolerance(method, given):
    assert fit(method, given, peak_fit(), [1, 300, 1], gtol=1e-5).reason == "gtol"


@pytest.mark.parametrize("floor", [0, 7])
def test_a_start_at_the_minimum_is_not_flat(method, given, floor):
    result = fit(method, given, lambda x: floor + bowl(x), CENTRE)
    assert result.success
    assert_allclose(result.x, CENTRE, rtol=1e-7)
    assert result.without_effect.size == 0


def test_a_minimum_without_curvature_determines_its_variable(method, given):
    result = fit(method, given, lambda x: 3 + (x[0] - 1) ** 4, [0])
    assert result.success
    assert_allclose(result.x, 1, atol=0.03)
    assert result.without_effect.size == 0
