"""`x0`, `args` and `jac` in every form that `minimize` hands over."""

from fractions import Fraction

import numpy as np
import pytest
from loop_helpers import CENTRE, WEIGHTS, Logged, bowl, bowl_gradient, each_method, with_and_without_gradient
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize, rosen, rosen_der

import scipy_linesearch_ext as ext

STARTS = {
    "list": [1, 0, 1],
    "tuple": (1.0, 0.0, 1.0),
    "int": np.array([1, 0, 1]),
    "unsigned": np.array([1, 0, 1], np.uint8),
    "bool": np.array([True, False, True]),
    "object": np.array([Fraction(1), 0, 1.0], object),
    "long": np.array([1, 0, 1], np.longdouble),
    "strided": np.array([1.0, 9, 0, 9, 1])[::2],
    "read_only": np.broadcast_to([1.0, 0.0, 1.0], 3),
}


@each_method
@pytest.mark.parametrize("form", STARTS)
def test_every_form_of_x0_gives_the_same_run(method, form):
    expected = minimize(bowl, [1.0, 0.0, 1.0], jac=bowl_gradient, method=method)
    fun = Logged(bowl)
    result = minimize(fun, STARTS[form], jac=bowl_gradient, method=method)
    assert_array_equal(result.x, expected.x)
    assert {x.dtype for x in [*fun.points, result.x]} == {np.dtype(float)}


@each_method
@pytest.mark.parametrize("x0", [0, 0.5, np.float64(0.5), np.array(0.5)])
def test_a_scalar_start_is_one_variable(method, x0):
    result = method(lambda x: (x - 2) ** 2, x0, jac=lambda x: 2 * (x[0] - 2))
    assert result.x.shape == result.jac.shape == (1,)
    assert_allclose(result.x, 2)


@each_method
@with_and_without_gradient
def test_a_float32_start_stays_float32_and_is_no_false_success(method, given):
    fun = Logged(rosen)
    result = minimize(fun, np.array([-1.2, 1], np.float32), jac=rosen_der if given else None, method=method)
    assert {x.dtype for x in [*fun.points, result.x]} == {np.dtype(np.float32)}
    assert result.success
    assert_allclose(result.x, 1, atol=5e-3)


@each_method
@with_and_without_gradient
def test_args_reach_the_value_and_the_gradient(method, given):
    result = minimize(
        lambda x, shift, factor: factor * bowl(x - shift),
        np.zeros(3),
        args=(1.0, 3.0),
        jac=(lambda x, shift, factor: factor * bowl_gradient(x - shift)) if given else None,
        method=method,
    )
    assert_allclose(result.x, CENTRE + 1, atol=1e-5)


@pytest.mark.parametrize("method", [ext.newton_cg, ext.modified_newton], ids=str)
@pytest.mark.parametrize("name", ["hess", "hessp"])
def test_args_reach_the_hessian(method, name):
    seen = []

    def second(x, *rest):
        seen.append(rest[-1])
        return np.diag(WEIGHTS) if name == "hess" else WEIGHTS * rest[0]

    arguments = {"args": ("tag",), "jac": lambda x, _: bowl_gradient(x), name: second}
    assert minimize(lambda x, _: bowl(x), np.zeros(3), method=method, **arguments).success
    assert set(seen) == {"tag"}


@pytest.mark.parametrize("lone", [[1, 2], np.ones(3), None, "text", np.sin])
def test_args_that_are_no_tuple_are_one_argument(lone):
    seen = []
    ext.bfgs_wolfe(lambda x, extra: seen.append(extra) or bowl(x), np.zeros(3), lone, maxiter=1)
    assert seen
    assert all(extra is lone for extra in seen)


@each_method
def test_a_paired_gradient_is_the_same_run_directly_and_through_minimize(method):
    def pair(x, factor):
        return factor * rosen(x), factor * rosen_der(x)

    through = minimize(pair, [-1.2, 1], args=(2,), jac=True, method=method)
    direct = method(pair, [-1.2, 1], (2,), jac=np.True_)
    assert_allclose(through.x, 1, atol=1e-5)
    assert_array_equal(through.x, direct.x)
    assert through.nfev == direct.nfev


@each_method
@pytest.mark.parametrize("jac", [False, "2-point", "3-point", "cs"])
def test_minimize_turns_these_forms_of_jac_into_none(method, jac):
    result = minimize(bowl, np.zeros(3), jac=jac, method=method)
    assert_array_equal(result.x, minimize(bowl, np.zeros(3), method=method).x)
    assert_allclose(result.x, CENTRE, atol=1e-5)
