"""Without a tolerance, the answer does not depend on units, offsets or where the start happens to be."""

import numpy as np
import pytest
from hypothesis import given as for_all
from hypothesis import strategies as st
from loop_helpers import (
    CENTRE,
    ROSEN_START,
    bowl,
    bowl_gradient,
    each_method,
    with_and_without_gradient,
)
from numpy.testing import assert_allclose
from scipy.optimize import minimize, rosen, rosen_der

import scipy_linesearch_ext as ext

PROBLEMS = {
    "rosenbrock": (rosen, rosen_der, ROSEN_START, np.ones(2)),
    "bowl_from_zero": (bowl, bowl_gradient, np.zeros(3), CENTRE),
    "minimum_at_zero": (lambda x: np.cosh(x).sum(), np.sinh, CENTRE, np.zeros(3)),
}


def solve_in_units(method, name, given, *, f_unit=1.0, x_unit=1.0, constant=0.0, origin=0.0):
    fun, jac, x0, solution = PROBLEMS[name]
    with np.errstate(over="ignore"):
        result = minimize(
            lambda x: f_unit * fun((x - origin) / x_unit) + constant,
            x0 * x_unit + origin,
            jac=(lambda x: f_unit * jac((x - origin) / x_unit) / x_unit) if given else None,
            method=method,
        )
    assert result.success, result.message
    return (result.x - origin) / x_unit, solution


@pytest.mark.sweep
@each_method
@with_and_without_gradient
@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize(("f_unit", "x_unit"), [(1e-12, 1e6), (1e15, 1e-6), (1e-12, 1e-6), (1e15, 1e6)])
def test_scaling_f_and_x_keeps_the_minimizer(method, given, name, f_unit, x_unit):
    assert_allclose(*solve_in_units(method, name, given, f_unit=f_unit, x_unit=x_unit), atol=3e-5)


@each_method
@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize(("given", "constant", "error"), [(True, 1e12, 3e-5), (False, -1e8, 3e-3)])
def test_a_large_constant_keeps_the_minimizer(method, name, given, constant, error):
    assert_allclose(*solve_in_units(method, name, given, constant=constant), atol=error)


@each_method
@with_and_without_gradient
def test_each_variable_may_have_its_own_unit(method, given):
    units = np.array([1e-5, 1.0, 1e5])
    assert_allclose(*solve_in_units(method, "bowl_from_zero", given, x_unit=units), atol=1e-4)


@each_method
@with_and_without_gradient
def test_a_variable_far_from_its_origin_is_resolved(method, given):
    assert_allclose(*solve_in_units(method, "minimum_at_zero", given, origin=1e6), atol=1e-3)


@for_all(st.floats(-12, 15), st.floats(-6, 6))
def test_any_units_in_the_promised_range(f_exponent, x_exponent):
    units = {"f_unit": 10**f_exponent, "x_unit": 10**x_exponent}
    assert_allclose(*solve_in_units(ext.lbfgs_wolfe, "rosenbrock", True, **units), atol=1e-4)


@each_method
@with_and_without_gradient
@pytest.mark.parametrize("tiny", [0.0, 1e-13])
def test_a_small_start_beside_settled_variables_is_not_taken_for_a_small_scale(method, given, tiny):
    x0 = np.array([tiny, CENTRE[1] + 1e-12, CENTRE[2]])
    result = minimize(lambda x: bowl(x) + 1, x0, jac=bowl_gradient if given else None, method=method)
    assert result.success
    assert_allclose(result.x, CENTRE, atol=1e-5)


@each_method
def test_a_soft_direction_behind_stiff_ones_is_followed(method):
    rng = np.random.default_rng(4)
    design = np.column_stack([np.ones(500), 1e3 * rng.normal(size=(500, 3))])
    data = design @ [2.0, 1.0, -1.0, 3.0] + 1e3 * rng.normal(size=500)
    result = minimize(
        lambda x: np.sum((design @ x - data) ** 2),
        np.zeros(4),
        jac=lambda x: 2 * design.T @ (design @ x - data),
        method=method,
    )
    assert result.success
    assert_allclose(result.x, np.linalg.lstsq(design, data, rcond=None)[0], rtol=1e-4)


@each_method
@pytest.mark.parametrize("name", ["brown_badly_scaled", "powell_badly_scaled"])
def test_a_residual_is_followed_to_zero(method, name):
    problem = ext.problems.get(name)
    result = minimize(problem.fun, problem.x0, jac=problem.jac, method=method)
    assert result.success
    assert result.fun < 1e-8


@each_method
def test_a_degenerate_zero_ends_by_its_value(method):
    result = minimize(lambda x: np.sum(x**4), CENTRE, jac=lambda x: 4 * x**3, method=method)
    assert result.success
    assert result.fun < 1e-9
    assert result.nit < 100


@pytest.mark.parametrize("method", [ext.bfgs_wolfe, ext.lbfgs_wolfe], ids=str)
def test_the_default_rule_costs_little_on_easy_problems(method):
    names = ["rosenbrock", "beale", "helical_valley", "wood", "bard", "broyden_tridiagonal"]
    calls = {
        gtol: sum(method(p.fun, p.x0, jac=p.jac, gtol=gtol).nfev for p in map(ext.problems.get, names))
        for gtol in (None, 1e-5)
    }
    assert calls[None] <= 1.1 * calls[1e-5]


@each_method
@with_and_without_gradient
@pytest.mark.parametrize(("start", "units"), [(0.0, [1e-5, 1e4]), (1.0, [1e-2, 1e6])])
def test_a_start_that_hides_the_scales_is_no_reason_to_stop(method, given, start, units):
    coupling = np.array([[2.0, 1.0], [1.0, 2.0]])

    def fun(x):
        offset = x / units - CENTRE[:2]
        return 0.5 * offset @ coupling @ offset

    jac = (lambda x: coupling @ (x / units - CENTRE[:2]) / units) if given else None
    result = minimize(fun, np.full(2, start), jac=jac, method=method)
    assert result.success
    assert_allclose(result.x / units, CENTRE[:2], atol=1e-3)
