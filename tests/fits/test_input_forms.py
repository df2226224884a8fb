"""Input that SciPy's own methods accept, and functions of low precision or many variables."""

import numpy as np
import pytest
from fit_helpers import each_drop_in, fit
from loop_helpers import CENTRE, ROSEN_START, bowl, bowl_gradient, with_and_without_gradient
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, OptimizeWarning, rosen, rosen_der

import scipy_linesearch_ext as ext


@each_drop_in
@with_and_without_gradient
def test_a_complex_value_that_is_real(method, given):
    result = fit(method, given, lambda x: complex(bowl(x)), np.ones(3), lambda x: bowl_gradient(x) + 0j)
    assert_allclose(result.x, CENTRE, rtol=1e-5)
    assert isinstance(result.fun, float)


@each_drop_in
@pytest.mark.parametrize("shape", [(4, 1), (1, 4), (2, 2)], ids=str)
def test_a_gradient_in_another_shape(method, shape):
    target = np.arange(1.0, 5)
    result = fit(
        method,
        True,
        lambda x: np.sum((x - target) ** 2),
        np.zeros(4),
        lambda x: 2 * (x - target).reshape(shape),
    )
    assert_allclose(result.x, target, rtol=1e-6)
    assert result.jac.shape == (4,)


@each_drop_in
@pytest.mark.parametrize("form", [list, np.array, lambda pairs: Bounds(*np.transpose(pairs))])
def test_nan_for_no_bound(method, form):
    bounds = form([(np.nan, 1), (np.nan, np.nan), (0, np.nan)])
    assert_allclose(fit(method, True, bowl, np.zeros(3), bounds=bounds).x, [1, -3, 0.5], rtol=1e-5)


@each_drop_in
@with_and_without_gradient
def test_an_infinite_start_inside_finite_bounds(method, given):
    result = fit(method, given, bowl, [np.inf, -np.inf, 0], bounds=[(-5, 5)] * 3)
    assert_allclose(result.x, CENTRE, rtol=1e-5)


def test_an_infinite_start_without_a_bound_is_refused():
    with pytest.raises(ValueError, match=r"x0\[1\] is -inf"):
        fit(ext.lbfgs_wolfe, True, bowl, [np.inf, -np.inf, 0], bounds=[(None, 5)] * 3)


@each_drop_in
@pytest.mark.parametrize(("off", "on"), [("ftol", "gtol"), ("gtol", "ftol")])
def test_a_negative_tolerance_switches_its_test_off(method, off, on):
    result = fit(method, True, rosen, ROSEN_START, rosen_der, **{off: -1, on: 1e-9})
    assert result.success
    assert result.reason != off
    assert_allclose(result.x, 1, rtol=1e-2)


@each_drop_in
@pytest.mark.parametrize("n", [2, 20])
def test_a_float32_gradient_of_float64_variables(method, n):
    target, weights = np.linspace(1, 3, n), np.geomspace(1, 100, n)

    def jac(x):
        return (weights * np.sinh(x.astype(np.float32) - target)).astype(np.float32)

    result = fit(method, True, lambda x: weights @ np.cosh(x - target), np.zeros(n), jac)
    assert result.success
    assert_allclose(result.x, target, atol=5e-3)
    assert result.njev < 400


def test_the_default_limit_of_calls_allows_for_differences():
    weights = np.geomspace(1, 100, 400)
    result = fit(ext.lbfgs_wolfe, False, lambda x: 1 + weights @ (x - 1) ** 2, np.zeros(400))
    assert result.success
    assert_allclose(result.x, 1, atol=1e-2)


def own_direction(**attributes):
    return type("Mine", (), {"start": lambda _, point: ext.directions.BFGS().start(point), **attributes})()


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("hessian_uses", "hessian_use"),
        ("store_matrix", "stores_matrix"),
        ("leave_saddles", "leaves_saddles"),
        ("firststep", "first_step"),
        ("C2", "c2"),
        ("c_2", "c2"),
        ("checksize", "check_size"),
    ],
)
def test_a_misspelt_declaration_is_reported(wrong, right):
    with pytest.warns(OptimizeWarning, match=f"`{wrong}`.*`{right}`"):
        fit(ext.Method(own_direction(**{wrong: None})), True, bowl, np.ones(3))


def test_settings_of_a_direction_are_not_taken_for_misspellings():
    direction = own_direction(c1=0.1, step=1, size=3, matrix=None, hessian=None, max_step=2, first=True)
    assert fit(ext.Method(direction), True, bowl, np.ones(3)).success
