"""What `from_jax` and `from_torch` share, against derivatives worked out independently."""

import pickle
from collections import namedtuple
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize, rosen, rosen_der, rosen_hess

from scipy_linesearch_ext import (
    bfgs_wolfe,
    check_derivatives,
    from_jax,
    from_torch,
    lbfgs_wolfe,
    modified_newton,
    newton_cg,
)


class Library(NamedTuple):
    convert: Any
    array: Any
    xp: Any


Pair = namedtuple("Pair", "left right")
X = np.array([-1.2, 1.0, 0.3])


@pytest.fixture(
    params=[Library(from_jax, jnp.asarray, jnp), Library(from_torch, torch.tensor, torch)],
    ids=["jax", "torch"],
)
def library(request):
    return request.param


def rosenbrock(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def test_agrees_with_scipys_rosenbrock(library):
    problem = library.convert(rosenbrock, library.array(X))
    assert_array_equal(problem.x0, X)
    for x in (X, 2 * X):
        assert_allclose(problem.fun(x), rosen(x), rtol=1e-14)
        assert_allclose(problem.jac(x), rosen_der(x), rtol=1e-13)
        assert_allclose(problem.hess(x), rosen_hess(x), rtol=1e-13)
        assert_allclose(problem.hessp(x, [1, 2, 3]), rosen_hess(x) @ [1, 2, 3], rtol=1e-13)


@pytest.mark.parametrize(
    ("method", "second"),
    [(lbfgs_wolfe, None), (newton_cg, "hessp"), (modified_newton, "hess"), ("trust-exact", "hess")],
    ids=str,
)
def test_drives_a_solver(library, method, second):
    problem = library.convert(rosenbrock, library.array(X))
    given = {second: getattr(problem, second)} if second else {}
    result = minimize(problem.fun, problem.x0, jac=problem.jac, method=method, **given)
    assert result.success
    assert_allclose(problem.unflatten(result.x), 1, atol=1e-4)


def test_a_nest_comes_back_as_it_was(library):
    matrix = np.arange(6.0).reshape(2, 3).T
    params = {
        "a": [library.array(matrix), (library.array(np.complex64(1 + 2j)), None)],
        "b": Pair(np.float32([3, 4])[::-1], library.array(np.zeros((0, 2)))),
    }
    problem = library.convert(lambda p: p["a"][0].sum(), params)
    assert problem.x0.tolist() == [0, 3, 1, 4, 2, 5, 1, 2, 4, 3]
    back = problem.unflatten(problem.x0)
    assert (type(back["a"]), type(back["a"][1]), type(back["b"])) == (list, tuple, Pair)
    assert back["a"][1][1] is None
    leaves = [back["a"][0], back["a"][1][0], *back["b"]]
    for leaf, expected in zip(
        leaves, [matrix, np.complex64(1 + 2j), np.float32([4, 3]), np.zeros((0, 2))], strict=True
    ):
        assert isinstance(leaf, type(library.array(0.0)))
        assert_array_equal(np.asarray(leaf), expected, strict=True)
    # f is linear in one array and ignores the rest. The gradient's type is that of the coarsest.
    assert_array_equal(problem.jac(problem.x0), np.float32([1] * 6 + [0] * 4), strict=True)
    assert not problem.hess(problem.x0).any()


def test_complex_derivatives_are_those_of_the_real_and_imaginary_parts(library):
    def fun(p):
        return (abs(p["z"] ** 2 - (1 + 2j) * p["r"]) ** 2).sum() + (p["z"][0] * p["z"][1].conj()).imag

    problem = library.convert(
        fun, {"r": library.array(np.array(0.7)), "z": np.array([0.3 + 0.8j, -1.1 + 0.4j])}
    )
    assert problem.x0.tolist() == [0.7, 0.3, 0.8, -1.1, 0.4]
    check = check_derivatives(
        problem.fun, problem.x0, jac=problem.jac, hess=problem.hess, hessp=problem.hessp
    )
    assert check.ok, check


def test_complex_least_squares(library):
    generator = np.random.default_rng(0)
    design, data = (generator.normal(size=(*shape, 2)) @ [1, 1j] for shape in [(8, 3), (8,)])
    a, b = library.array(design), library.array(data)
    problem = library.convert(lambda z: (abs(a @ z - b) ** 2).sum(), np.zeros(3, complex))
    result = minimize(problem.fun, problem.x0, jac=problem.jac, method=bfgs_wolfe)
    assert_allclose(problem.unflatten(result.x), np.linalg.lstsq(design, data, rcond=None)[0], atol=1e-5)


def test_single_precision_reaches_the_solver(library):
    problem = library.convert(lambda x: 1 + rosenbrock(x), library.array(np.float32(X)))
    answers = [problem.x0, problem.fun(X), problem.jac(X), problem.hessp(X, X), problem.hess(X)]
    assert {answer.dtype for answer in answers} == {np.dtype("float32")}
    result = minimize(problem.fun, problem.x0, jac=problem.jac, method=lbfgs_wolfe)
    assert result.success, result.message
    assert result.x.dtype == np.float32
    assert_allclose(result.x, 1, atol=1e-2)


def test_value_and_gradient_cost_one_pass(library, monkeypatch):
    problem = library.convert(rosenbrock, X)
    backend, passes = problem._backend, []
    one_pass = backend.value_and_gradient
    monkeypatch.setattr(backend, "value_and_gradient", lambda arrays: passes.append(1) or one_pass(arrays))
    for x in (X, 2 * X):
        problem.fun(x)
        problem.jac(x)
    assert len(passes) == 2


def test_a_point_that_is_changed_in_place_is_a_new_point(library):
    problem, x = library.convert(rosenbrock, X), X.copy()
    problem.fun(x)
    x[0] = 5
    assert_allclose(problem.jac(x), rosen_der(x))


def test_pickles_after_use(library):
    problem = library.convert(rosenbrock, library.array(X))
    problem.hessp(X, X)
    assert_allclose(pickle.loads(pickle.dumps(problem.jac))(2 * X), rosen_der(2 * X))


@pytest.mark.parametrize(
    ("params", "error", "message"),
    [
        ({"a": [1.0, 2]}, TypeError, r"`params\['a'\]\[1\]` must be real or complex .* not int"),
        (np.float16([1]), TypeError, "not float16"),
        (["text"], TypeError, "must be real or complex"),
        ({}, ValueError, "no numbers"),
    ],
)
def test_bad_parameters(library, params, error, message):
    with pytest.raises(error, match=message):
        library.convert(rosenbrock, params)


@pytest.mark.parametrize(
    ("fun", "error", "message"),
    [
        (lambda x: x, ValueError, r"not shape \(3,\)"),
        (lambda x: 1j * x.sum(), TypeError, "not complex128"),
        (lambda x: (x.sum(), x), TypeError, "not a tuple"),
        (lambda x: 1.0, TypeError, "not a float"),
        (3.0, TypeError, "must be a function"),
    ],
)
def test_bad_functions(library, fun, error, message):
    with pytest.raises(error, match=message):
        library.convert(fun, X).fun(X)


def test_bad_points(library):
    problem = library.convert(rosenbrock, X)
    with pytest.raises(ValueError, match=r"`p` must have shape \(3,\)"):
        problem.hessp(X, [1, 2])
    with pytest.raises(TypeError, match="`x` must hold real numbers"):
        problem.fun(X + 1j)
