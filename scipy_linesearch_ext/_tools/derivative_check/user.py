"""Check the user's arguments, and call the functions for private copies of what they return."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from ..._support.types import EPSILON, Vector


class Output(NamedTuple):
    """A private copy of what a function returned, and the precision it came in."""

    values: Vector
    epsilon: float


def as_point(x: ArrayLike) -> Vector:
    point = np.atleast_1d(np.asarray(x))
    if point.ndim != 1 or point.size == 0 or point.dtype.kind not in "iuf" or not np.isfinite(point).all():
        raise ValueError(f"`x` must be a non-empty vector of finite real numbers, not {x!r}.")
    return point.astype(np.float64)


def check_callables(fun: object, jac: object, hess: object, hessp: object) -> None:
    optional = {"jac": None if isinstance(jac, bool) else jac, "hess": hess, "hessp": hessp}
    given = {name: function for name, function in optional.items() if function is not None}
    for name, function in {"fun": fun, **given}.items():
        if not callable(function):
            raise TypeError(f"`{name}` must be callable{' or True' * (name == 'jac')}, not {function!r}.")
    if not given and jac is not True:
        raise TypeError("There is nothing to check: pass `jac`, `hess` or `hessp`.")


def _as_output(name: str, returned: object, shape: tuple[int, ...]) -> Output:
    array = np.asarray(returned)
    if array.dtype.kind not in "iuf":
        raise ValueError(f"`{name}` must return real numbers, not {returned!r}.")
    if array.squeeze().shape != tuple(length for length in shape if length > 1):
        wanted = f"shape {shape}" if name != "fun" else "a scalar"
        raise ValueError(f"`{name}` must return {wanted}, not shape {array.shape}.")
    epsilon = float(np.finfo(array.dtype).eps) if array.dtype.kind == "f" else EPSILON
    return Output(array.astype(np.float64).reshape(shape), max(epsilon, EPSILON))


@dataclass(frozen=True)
class UserFunctions:
    fun: Callable[..., Any]
    jac: Callable[..., Any] | bool | None
    args: tuple[Any, ...]

    def _pair(self, x: Vector) -> tuple[object, object]:
        returned = self.fun(x.copy(), *self.args)
        if not (isinstance(returned, tuple | list) and len(returned) == 2):
            raise ValueError(f"With `jac=True`, `fun` must return (value, gradient), not {returned!r}.")
        return returned[0], returned[1]

    def value(self, x: Vector) -> Output:
        returned = self._pair(x)[0] if self.jac is True else self.fun(x.copy(), *self.args)
        if isinstance(returned, tuple) and len(returned) == 2:
            raise ValueError("`fun` returned a pair. If that is (value, gradient), pass `jac=True`.")
        return _as_output("fun", returned, (1,))

    def gradient(self, x: Vector) -> Output:
        if not callable(self.jac):
            return _as_output("jac", self._pair(x)[1], x.shape)
        self.fun(x.copy(), *self.args)  # an adjoint code's `jac` reads what this has stored
        return _as_output("jac", self.jac(x.copy(), *self.args), x.shape)

    def hessian(self, hess: Callable[..., Any], x: Vector) -> Output:
        returned: Any = hess(x.copy(), *self.args)
        if isinstance(returned, LinearOperator):
            returned = np.array([np.array(returned.matvec(unit)) for unit in np.eye(returned.shape[1])]).T
        elif hasattr(returned, "toarray"):
            returned = returned.toarray()
        return _as_output("hess", returned, (x.size, x.size))

    def hessian_from_products(self, hessp: Callable[..., Any], x: Vector) -> Output:
        columns = [_as_output("hessp", hessp(x.copy(), unit, *self.args), x.shape) for unit in np.eye(x.size)]
        return Output(np.column_stack([column.values for column in columns]), columns[0].epsilon)
