"""`inverse_hessian` against closed forms; integration/test_statsmodels.py has real fits."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import OptimizeWarning, minimize, rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.sparse.linalg import aslinearoperator

from scipy_linesearch_ext import bfgs_wolfe, inverse_hessian

MIXING = np.array([[1.0, 0.5, 0.0], [0.3, 1.0, -0.4], [0.2, 0.6, 1.0]])
COVARIANCE = np.linalg.inv(MIXING.T @ MIXING)
SOURCES = pytest.mark.parametrize("source", ["values", "jac", "hess"])


def bowl(units=1.0, centre=0.0, f_unit=1.0, offset=0.0):
    """No polynomial, with the inverse Hessian COVARIANCE at `centre` in units of 1."""
    mixing = MIXING / units
    return {
        "fun": lambda x: offset + f_unit * np.sum(np.exp(mixing @ (x - centre)) - mixing @ (x - centre) - 1),
        "jac": lambda x: f_unit * mixing.T @ (np.exp(mixing @ (x - centre)) - 1),
        "hess": lambda x: f_unit * mixing.T * np.exp(mixing @ (x - centre)) @ mixing,
    }


def only(source, functions):
    return {name: function for name, function in functions.items() if name in ("fun", source)}


def flagged(*args, **kwargs):
    with pytest.warns(OptimizeWarning) as caught:
        found = inverse_hessian(*args, **kwargs)
    assert [(str(warning.message), warning.filename) for warning in caught] == [(found.message, __file__)]
    assert not found.ok
    return found


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"jac": rosen_der},
        {"fun": lambda x: (rosen(x), rosen_der(x)), "jac": True},
        {"hess": rosen_hess},
        {"jac": rosen_der, "hess": lambda x: sparse.csr_array(rosen_hess(x))},
        {"jac": rosen_der, "hess": lambda x: aslinearoperator(rosen_hess(x))},
        {"jac": rosen_der, "hessp": rosen_hess_prod},
    ],
    ids=["values", "jac", "pair", "hess", "sparse", "operator", "hessp"],
)
def test_every_source_at_a_result(given):
    result = minimize(rosen, [2, 2, 2, 2], jac=rosen_der, method=bfgs_wolfe)
    found = inverse_hessian(x=result, **{"fun": rosen, **given})
    expected = np.linalg.inv(rosen_hess(result.x))
    assert found.ok
    assert_allclose(found.matrix, expected, rtol=1e-7)
    assert_allclose(found.standard_errors, np.sqrt(np.diag(expected)), rtol=1e-7)
    assert_allclose(found.hessian, rosen_hess(result.x), atol=1e-6)


@pytest.mark.sweep
@SOURCES
@pytest.mark.parametrize(
    ("units", "centre", "f_unit", "offset"),
    [
        ((1, 1, 1), (0, 0, 0), 1, 0),
        ((1, 1, 1), (1e-17, -1e-9, 3), 1, 100),
        ((1e-12, 1, 1e12), (0, 0, 0), 1, 1),
        ((1e-12, 1, 1e12), (2, -3, 5), 1, 1),
        ((1, 1, 1), (1e9, 1e-9, -1e6), 1, 1),
        ((1e-9, 1e9, 1), (0, 1, 0), 1e-30, 0),
        ((1e-9, 1e9, 1), (0, 1, 0), 1e30, 0),
        ((1, 1, 1), (1, 2, 3), 1, 1e6),
    ],
)
def test_accuracy_does_not_depend_on_units(source, units, centre, f_unit, offset):
    units = np.array(units, dtype=float)
    x = units * centre
    found = inverse_hessian(x=x, **only(source, bowl(units, x, f_unit, offset)))
    error = np.abs(found.matrix * f_unit / np.outer(units, units) - COVARIANCE).max() / COVARIANCE.max()
    assert error <= found.relative_error < (1e-3 if offset > 100 else 1e-4)


@pytest.mark.parametrize(
    ("fun", "x", "curvature"),
    [
        pytest.param(lambda x: 1 - np.cos(x) + x * x, 1e-17, 3, id="a term that rounds away"),
        pytest.param(lambda x: x * x - np.exp(-((x / 1e-8) ** 2)), 0, 2e16, id="a narrow well"),
        pytest.param(lambda x: 1e-20 * np.log1p((x / 1e-12) ** 2), 0, 2e4, id="a narrow, faint well"),
        pytest.param(lambda x: 1 + np.where(abs(x) < 0.1, x * x, abs(x) / 5 - 0.01), 0, 2, id="Huber"),
        pytest.param(lambda x: x[0] / 1e-9 - math.log(x[0]), 1e-9, 1e18, id="raises nearby"),
    ],
)
def test_misleading_scales(fun, x, curvature):
    assert inverse_hessian(fun, x).hessian[0, 0] == pytest.approx(curvature, rel=1e-6)


def test_a_mixed_term_on_a_finer_scale_than_the_axes():
    found = inverse_hessian(lambda x: 100 + x @ x + 1e-2 * np.sin(10 * x[0]) * np.sin(10 * x[1]), [0, 0])
    assert_allclose(found.hessian, [[2, 1], [1, 2]], rtol=1e-4)


def test_noise_shows_in_the_relative_error():
    smooth, rng = bowl()["fun"], np.random.default_rng(0)
    found = inverse_hessian(lambda x: smooth(x) + 1e-9 * rng.normal(), [0, 0, 0])
    assert 1e-9 < np.abs(np.diag(found.matrix / COVARIANCE) - 1).max() < found.relative_error < 1e-2


def test_loud_noise_still_leaves_an_inverse():
    smooth, rng = bowl()["fun"], np.random.default_rng(0)
    found = inverse_hessian(lambda x: smooth(x) + 3e-6 * rng.normal(), [0, 0, 0])
    assert np.abs(np.diag(found.matrix / COVARIANCE) - 1).max() < found.relative_error < 0.25


def test_single_precision():
    smooth = bowl(centre=1.0, offset=1.0)["fun"]
    found = inverse_hessian(lambda x: np.float32(smooth(x)), np.ones(3, dtype=np.float32))
    assert_allclose(found.matrix, COVARIANCE, rtol=1e-2)


def test_args_and_a_function_that_overwrites_x():
    def fun(x, weight):
        x *= x
        return weight * x.sum()

    x = np.array([1e-9, 0])
    assert_allclose(inverse_hessian(fun, x, args=2.0).standard_errors, 0.5)
    assert x[0] == 1e-9


@SOURCES
def test_a_gradient_that_is_not_near_zero(source):
    functions, x = bowl(), np.array([0.0, 0.3, 0.0])
    found = flagged(x=x, **only(source, functions))
    assert found.reasons == ("nonstationary",)
    assert "x[1]" in found.message
    assert_allclose(found.matrix, np.linalg.inv(functions["hess"](x)), rtol=1e-6)


@SOURCES
@pytest.mark.parametrize("hessian", [[[2, 0], [0, -1e-12]], [[0, 1], [1, 0]], [[1, 1.001], [1.001, 1]]])
def test_a_saddle_point(source, hessian):
    hessian = np.array(hessian)
    functions = {
        "fun": lambda x: x @ hessian @ x / 2,
        "jac": lambda x: hessian @ x,
        "hess": lambda x: hessian,
    }
    found = flagged(x=[0, 0], **only(source, functions))
    assert found.reasons == ("indefinite",)
    assert np.isnan(found.standard_errors).all()
    assert_allclose(found.hessian, hessian, atol=1e-15)


REDUNDANT = {
    "fun": lambda x: 1 + (x[0] * x[1] - 2) ** 2,
    "jac": lambda x: 2 * (x[0] * x[1] - 2) * x[::-1],
    "hess": lambda x: 2 * np.outer(x[::-1], x[::-1]) + 2 * (x[0] * x[1] - 2) * (1 - np.eye(2)),
}
QUARTIC = {"fun": lambda x: np.sum(x**4), "jac": lambda x: 4 * x**3, "hess": lambda x: np.diag(12 * x**2)}
UNUSED = {"fun": lambda x: 1 + x[0] ** 2, "jac": lambda x: [2 * x[0], 0], "hess": lambda x: np.diag([2, 0])}


@SOURCES
@pytest.mark.parametrize(
    ("functions", "x"),
    [
        (REDUNDANT, [0.7, 2 / 0.7]),
        (REDUNDANT, [1, 2 + 1e-6]),
        (REDUNDANT, [1, 2 - 1e-6]),
        (QUARTIC, [0]),
        (QUARTIC, [1e-3]),
        (UNUSED, [0, 3]),
    ],
)
def test_a_minimum_that_is_not_strict(source, functions, x):
    found = flagged(x=x, **only(source, functions))
    assert found.reasons == ("singular",)
    assert np.isnan(found.matrix).all()


@pytest.mark.parametrize(
    "fun",
    [
        pytest.param(lambda x: abs(x) + x * x, id="kink"),
        pytest.param(lambda x: x**4 / (1 + x * x), id="a parabola from afar"),
        pytest.param(lambda x: np.cos(x) - 1 + x * x / 2, id="a parabola when rounded"),
        pytest.param(lambda x: np.maximum(abs(x) - 1, 0) ** 2, id="plateau"),
        pytest.param(lambda x: np.exp(-30 - x), id="minimum at infinity"),
    ],
)
def test_no_curvature_is_made_up(fun):
    assert flagged(fun, 0).reasons == ("singular",)


def confined(functions, lower, upper):
    """The functions, and the list of the points outside the bounds at which they were called."""
    trespasses = []

    def watched(function):
        def call(x):
            if ((x < lower) | (x > upper)).any():
                trespasses.append(x)
            return function(x)

        return call

    return {name: watched(function) for name, function in functions.items()}, trespasses


@SOURCES
def test_bounds_that_are_near_but_not_active(source):
    lower, upper = np.array([-1e-12, -np.inf, -1e-2]), np.array([np.inf, 1e-5, 1e-2])
    functions, trespasses = confined(only(source, bowl(offset=1.0)), lower, upper)
    found = inverse_hessian(x=[0, 0, 0], bounds=np.column_stack([lower, upper]), **functions)
    assert_allclose(found.matrix, COVARIANCE, rtol=1e-5)
    assert not trespasses


@SOURCES
def test_active_and_fixed_variables(source):
    lower, upper = np.array([0.5, -5, 0.2]), np.array([5, 5, 0.2])
    functions, trespasses = confined(only(source, bowl()), lower, upper)
    bounds = np.column_stack([lower, upper])
    result = minimize(functions["fun"], [1, 1, 0.2], bounds=bounds, method=bfgs_wolfe)
    found = flagged(x=result, bounds=bounds, **functions)
    assert found.reasons == ("active_bounds",)
    assert "[0]" in found.message
    assert_allclose(found.standard_errors, [np.nan, bowl()["hess"](result.x)[1, 1] ** -0.5, 0], rtol=1e-7)
    assert not trespasses


def test_fixed_variables_are_no_fault():
    assert_allclose(inverse_hessian(rosen, [1, 1], bounds=[(1, 1), (0, 2)]).matrix, [[0, 0], [0, 1 / 200]])
    assert not inverse_hessian(rosen, [1, 1], bounds=[(1, 1), (1, 1)]).matrix.any()


@pytest.mark.parametrize(
    "settings",
    [
        {"fun": lambda x: np.sqrt(x - 1) ** 4},
        {"fun": lambda x: (x - 1) ** 2, "hess": lambda x: np.nan},
        {"fun": lambda x: (x - 1) ** 2, "bounds": [(1 - 1e-16, 1 + 2e-16)]},
    ],
    ids=["edge of the domain", "hess", "no room"],
)
def test_derivatives_that_are_not_finite(settings):
    assert flagged(x=1, **settings).reasons == ("nonfinite",)


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"fun": [1, 1]}, TypeError, "`fun` must be a function"),
        ({"fun": lambda x: np.inf}, ValueError, "`fun` is inf at `x`"),
        ({"fun": lambda x: x[2]}, IndexError, "out of bounds"),
        ({"x": [[1, 1]]}, ValueError, "`x` must have one dimension"),
        ({"x": {"fun": 0}}, ValueError, "field `x`"),
        ({"jac": "3-point"}, TypeError, "`jac` must be a function"),
        ({"hess": np.eye(2)}, TypeError, "`hess` must be a function"),
        ({"hess": lambda x: np.eye(3)}, ValueError, r"shape \(2, 2\)"),
        ({"hess": rosen_hess, "hessp": rosen_hess_prod}, ValueError, "not both"),
        ({"bounds": [(0, 2), (2, 3)]}, ValueError, r"x\[1\] is outside `bounds`"),
    ],
)
def test_bad_input(settings, error, message):
    with pytest.raises(error, match=message):
        inverse_hessian(**{"fun": rosen, "x": [1, 1], **settings})


def test_a_bounded_result_needs_its_bounds():
    result = minimize(rosen, [0.5, 0.5], bounds=[(0, 2)] * 2, method=bfgs_wolfe)
    with pytest.raises(ValueError, match="same `bounds`"):
        inverse_hessian(rosen, result)
