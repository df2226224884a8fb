"""Functions with odd habits give the same run, and what belongs to the user stays as it was."""

from fractions import Fraction

import numpy as np
import pytest
from loop_helpers import ROSEN_START, each_method, with_and_without_gradient
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import Bounds, minimize, rosen, rosen_der, rosen_hess, rosen_hess_prod

import scipy_linesearch_ext as ext

each_newton = pytest.mark.parametrize("method", [ext.newton_cg, ext.modified_newton], ids=str)


class DeviceArray:
    """Like a JAX array: not an ndarray, and read-only when it is made one."""

    def __init__(self, data):
        self._data = np.array(data)
        self._data.flags.writeable = False

    def __array__(self, dtype=None, copy=None):
        return self._data


class Tensor:
    """Like a PyTorch tensor that records gradients."""

    def __init__(self, data):
        self._data = data

    def detach(self):
        return DeviceArray(self._data)

    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("Use tensor.detach().")


def assert_same_run(method, plain, odd):
    expected, result = (
        minimize(x0=ROSEN_START, method=method, options={"maxiter": 6}, **arguments)
        for arguments in (plain, odd)
    )
    assert_array_equal(result.x, expected.x)
    assert_array_equal(result.jac, expected.jac)
    assert (result.fun, result.nfev) == (expected.fun, expected.nfev)
    assert type(result.fun) is float


def overwriting(function):
    def wrapper(*arrays):
        value = function(*arrays)
        for array in arrays:
            array[:] = np.nan
        return value

    return wrapper


def into_buffer(function, shape):
    buffer = np.empty(shape)

    def wrapper(*arrays):
        buffer[:] = function(*arrays)
        return buffer

    return wrapper


@each_method
@with_and_without_gradient
def test_values_of_any_type(method, given):
    jac = rosen_der if given else None
    for wrap in (np.array, np.atleast_2d, lambda v: [[v]], lambda v: (v,), Fraction, DeviceArray, Tensor):
        odd = {"fun": lambda x, wrap=wrap: wrap(rosen(x)), "jac": jac}
        assert_same_run(method, {"fun": rosen, "jac": jac}, odd)


@each_method
@pytest.mark.parametrize("wrap", [list, tuple, np.atleast_2d, np.vstack, np.ma.array, DeviceArray, Tensor])
def test_gradients_of_any_type(method, wrap):
    assert_same_run(
        method, {"fun": rosen, "jac": rosen_der}, {"fun": rosen, "jac": lambda x: wrap(rosen_der(x))}
    )


@each_newton
@pytest.mark.parametrize("wrap", [DeviceArray, Tensor])
@pytest.mark.parametrize(("name", "second"), [("hess", rosen_hess), ("hessp", rosen_hess_prod)])
def test_hessians_of_any_type(method, wrap, name, second):
    plain = {"fun": rosen, "jac": rosen_der, name: second}
    assert_same_run(method, plain, {**plain, name: lambda *arrays: wrap(second(*arrays))})


@each_method
def test_a_masked_value_is_outside_the_domain_and_not_zero(method):
    result = minimize(lambda x: (50 * x - np.ma.log(x)).sum(), [0.5], method=method)
    assert_allclose(result.x, 0.02, rtol=1e-4)


@each_method
@pytest.mark.parametrize("form", ["separate", "paired", "values"])
def test_overwriting_x_and_reusing_a_buffer(method, form):
    def arguments(fun, jac, wrap):
        return {
            "separate": {"fun": wrap(fun), "jac": wrap(jac)},
            "paired": {"fun": wrap(lambda x: (fun(x), jac(x))), "jac": True},
            "values": {"fun": wrap(fun)},
        }[form]

    odd = arguments(into_buffer(rosen, 1), into_buffer(rosen_der, 2), overwriting)
    assert_same_run(method, arguments(rosen, rosen_der, lambda function: function), odd)


@each_newton
@pytest.mark.parametrize(
    ("name", "second", "shape"), [("hess", rosen_hess, (2, 2)), ("hessp", rosen_hess_prod, 2)]
)
def test_a_hessian_that_overwrites_and_reuses(method, name, second, shape):
    plain = {"fun": rosen, "jac": rosen_der, name: second}
    assert_same_run(method, plain, {**plain, name: overwriting(into_buffer(second, shape))})


@each_method
@with_and_without_gradient
def test_arrays_given_to_the_objective_may_be_kept(method, given):
    kept = []

    def fun(x):
        kept.append((x, x.copy()))
        return rosen(x)

    minimize(fun, ROSEN_START, jac=rosen_der if given else None, method=method, options={"maxiter": 6})
    assert_array_equal(*zip(*kept, strict=True))


@each_method
@pytest.mark.parametrize("maxiter", [0, 6])
def test_the_users_arrays_are_neither_changed_nor_returned(method, maxiter):
    arrays = x0, lower, upper, eps, matrix = (
        np.array([-3.0, 1.0]),
        np.full(2, -2.0),
        np.full(2, 0.8),
        np.full(2, 1e-7),
        np.eye(2, order="F"),
    )
    copies = [array.copy() for array in arrays]
    options = {"eps": eps, "maxiter": maxiter}
    if method in (ext.bfgs_wolfe, ext.lbfgs_wolfe):
        options["hess_inv0"] = matrix
    result = minimize(rosen, x0, bounds=Bounds(lower, upper), method=method, options=options)
    for value in result.values():
        if isinstance(value, np.ndarray):
            value.fill(0)
    for array, copy in zip(arrays, copies, strict=True):
        assert_array_equal(array, copy)


@each_newton
@pytest.mark.parametrize("form", [np.asfortranarray, np.ascontiguousarray, sparse.csr_array])
def test_a_constant_indefinite_hessian_is_not_changed(method, form):
    matrix = np.array([[1.0, 2.0], [2.0, -1.0]])
    given = form(matrix.copy())
    method(lambda x: 0.5 * x @ matrix @ x, [0.3, 0.1], jac=matrix.dot, hess=lambda x: given, bounds=(-1, 1))
    assert_array_equal(given @ np.eye(2), matrix)


@pytest.mark.parametrize(
    "kind", [ValueError, TypeError, np.linalg.LinAlgError, StopIteration, KeyboardInterrupt]
)
@pytest.mark.parametrize(
    ("method", "name"),
    [
        *[
            (method, name)
            for method in (ext.bfgs_wolfe, ext.lbfgs_wolfe, ext.cg_wolfe)
            for name in ("fun", "jac")
        ],
        *[
            (method, name)
            for method in (ext.newton_cg, ext.modified_newton)
            for name in ("fun", "jac", "hess", "hessp")
        ],
    ],
    ids=str,
)
def test_exceptions_pass_unchanged(method, name, kind):
    working = {"fun": rosen, "jac": rosen_der, "hess": rosen_hess, "hessp": rosen_hess_prod}[name]
    for good_calls in (0, 1, 4):
        error, calls = kind("mine"), iter(range(100))

        def failing(*arrays, error=error, calls=calls, good_calls=good_calls):
            if next(calls) == good_calls:
                raise error
            return working(*arrays)

        jac = None if name == "fun" else rosen_der
        with pytest.raises(kind) as caught:
            minimize(x0=ROSEN_START, method=method, **{"fun": rosen, "jac": jac, name: failing})
        assert caught.value is error


@each_method
def test_an_exception_from_the_callback_passes_unchanged(method):
    with pytest.raises(ZeroDivisionError):
        minimize(rosen, ROSEN_START, method=method, callback=lambda x: 1 / 0)
