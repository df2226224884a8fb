"""Calls of the user's value and gradient functions: copied, converted, counted and limited."""

import math
import operator
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np

from .._parallel.workers import Workers
from .._support.types import EPSILON, Vector
from . import convert

Exceptions: TypeAlias = tuple[type[Exception], ...]
_Read = TypeVar("_Read")

# A parallel map gets its points in batches of at most this many numbers (80 MB).
_BATCH_ELEMENTS = 10_000_000


class BudgetSpent(BaseException):
    """The next call would pass a limit. Not an Exception, so that no strategy can swallow it."""

    def __init__(self, limit: Literal["maxfun", "maxtime"]) -> None:
        self.limit = limit


@dataclass(frozen=True)
class _WithArguments:
    """The user's function with its extra arguments and the exceptions to catch, in a form that pickles."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    catch: Exceptions

    def __call__(self, x: Any) -> Any:
        try:
            return self.function(x, *self.args)
        except self.catch:
            return math.nan


class Calls:
    """The user's functions. `paired` says that every value comes with its gradient.

    An exception of a type in `catch` reads as NaN.
    """

    def __init__(
        self,
        fun: Callable[..., Any],
        jac: Callable[..., Any] | Literal[True] | None,
        args: tuple[Any, ...],
        n: int,
        dtype: np.dtype[Any],
        workers: Workers,
    ) -> None:
        self.n, self.dtype, self.args, self.workers = n, dtype, args, workers
        self.nfev = self.njev = 0
        self.most_calls = self.deadline = math.inf
        self.catch: Exceptions = ()
        self.has_gradient = jac is not None
        self.paired = jac is True or _is_scipy_pair(fun, jac)
        self.x_precision = float(np.finfo(dtype).eps)
        self.value_precision = self.gradient_precision = self.x_precision
        self._fun, self._jac = fun, jac
        # An adjoint code's `jac` reads what `fun` has just stored, so `fun` must have been called at that x.
        self.fun_before_jac = False
        self._latest_x: Any = None
        # The solver silences floating-point warnings for its own arithmetic, not for the user's.
        self.as_user: Callable[..., Any] = np.errstate(**np.geterr())(operator.call)

    @contextmanager
    def catching(self, exceptions: Exceptions) -> Iterator[None]:
        """Catch exactly these exceptions for a while."""
        usual, self.catch = self.catch, exceptions
        try:
            yield
        finally:
            self.catch = usual

    def afford(self, count: int) -> None:
        """Raise unless `count` more calls of `fun` fit the limits."""
        if self.nfev + count > self.most_calls:
            raise BudgetSpent("maxfun")
        if self.deadline < math.inf and time.monotonic() > self.deadline:
            raise BudgetSpent("maxtime")

    def rounded(self, x: Vector) -> Vector:
        """`x` as the user's functions will see it."""
        return x if self.x_precision == EPSILON else x.astype(self.dtype).astype(float)

    def value(self, x: Vector) -> tuple[float, Vector | None]:
        """The value, and the gradient if it comes along."""
        self.afford(1)
        self.nfev += 1
        if self.paired:
            self.njev += 1
            value, gradient = self._pair(x.astype(self.dtype, copy=False))
            return self._scalar(value), self._vector(gradient, "The gradient that `fun` returns")
        return self._scalar(self._raw_value(x, self.dtype)), None

    def gradient(self, x: Vector) -> Vector:
        """The user's gradient."""
        return self._vector(self.raw_gradient(x, self.dtype), "The gradient from `jac`")

    def raw_gradient(self, x: Any, dtype: np.dtype[Any]) -> Any:
        """What the user's gradient function returns for a copy of `x` of this type."""
        needs_fun = self.paired or (self.fun_before_jac and x is not self._latest_x)
        self.afford(needs_fun)
        self.nfev += needs_fun
        if self.paired:
            self.njev += 1
            return self._pair(x.astype(dtype, copy=False))[1]
        if needs_fun and self._raw_value(x, dtype) is math.nan:  # `fun` raised, and so stored nothing
            return x * math.nan
        self.njev += 1
        try:
            return self.as_user(self._jac, x.astype(dtype), *self.args)
        except self.catch:
            return x * math.nan

    def values(self, points: Iterable[Any]) -> Vector:
        """The values at many points, through the workers. The points may be overwritten."""
        return np.array(self.map_fun(points, self._scalar), dtype=float)

    def map_fun(self, points: Iterable[Any], read: Callable[[Any], _Read]) -> list[_Read]:
        """``read(fun(point))`` for each point."""
        function, values = _WithArguments(self._fun, self.args, self.catch), []
        if self.workers.serial:
            for point in points:
                self.afford(1)
                self.nfev += 1
                values.append(read(self.as_user(function, point)))
            return values
        remaining = iter(points)
        while batch := list(islice(remaining, max(1, _BATCH_ELEMENTS // self.n))):
            self.afford(len(batch))
            self.nfev += len(batch)
            values += self.as_user(_read_all, self.workers, function, batch, read)
        return values

    def _raw_value(self, x: Any, dtype: np.dtype[Any]) -> Any:
        self._latest_x = None
        try:
            value = self.as_user(self._fun, x.astype(dtype), *self.args)
        except self.catch:
            return math.nan
        self._latest_x = x if self.fun_before_jac else None
        return value

    def _pair(self, x: Any) -> tuple[Any, Any]:
        if callable(self._jac):
            latest, self._latest_x = self._latest_x, x
            if latest is not None and latest[0] == x[0] and np.array_equal(latest, x):
                self.nfev, self.njev = self.nfev - 1, self.njev - 1  # SciPy's cache spares this call
            del latest
        try:
            returned = self.as_user(self._fun, x.copy(), *self.args)
        except self.catch:
            return math.nan, x * math.nan
        if callable(self._jac):
            return returned, self._jac(x, *self.args)  # SciPy's cache answers; user code never sees this x
        try:
            value, gradient = returned
        except (TypeError, ValueError):
            raise ValueError("With jac=True, `fun` must return the pair (value, gradient).") from None
        return value, gradient

    def _scalar(self, raw: Any) -> float:
        if isinstance(raw, float):
            return float(raw)
        array = convert.scalar_array(raw)
        self.value_precision = max(self.value_precision, convert.precision(array))
        return float(array.item())

    def _vector(self, raw: Any, subject: str) -> Vector:
        if type(raw) is np.ndarray and raw.dtype == float and raw.shape == (self.n,):
            return raw.copy()
        array = convert.real_array(raw, subject)
        self.gradient_precision = max(self.gradient_precision, convert.precision(array))
        return convert.vector(array, self.n, subject)


def _read_all(workers: Workers, function: Any, batch: list[Any], read: Callable[[Any], _Read]) -> list[_Read]:
    values = [read(raw) for raw in workers.each(function, batch)]
    if len(values) != len(batch):
        raise ValueError(
            f"`workers` returned {len(values)} values for {len(batch)} points: it must be a map."
        )
    return values


def _is_scipy_pair(fun: object, jac: object) -> bool:
    """Whether `minimize` made these two out of one function, for jac=True."""
    return getattr(jac, "__self__", None) is fun and type(fun).__module__.startswith("scipy.optimize")
