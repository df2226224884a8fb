"""The records that describe a problem and its minima."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .._support.types import Matrix, Vector

_Held = TypeVar("_Held", bound=Vector | None)


class _CopiedVector(Generic[_Held]):
    """A dataclass field that hands out copies.

    A read-only array would not do: pickling can drop the flag, and some solvers write to their start.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> _Held:
        if instance is None:
            # This is how a descriptor tells `dataclass` that the field has no default.
            raise AttributeError(self._name)
        held = vars(instance)[self._name]
        return cast(_Held, None if held is None else held.copy())

    def __set__(self, instance: object, value: ArrayLike | None) -> None:
        vars(instance)[self._name] = None if value is None else np.array(value, dtype=np.float64, ndmin=1)


@dataclass(frozen=True, eq=False)
class Minimum:
    """A known global or local minimum of a `Problem`.

    Attributes
    ----------
    fun : float
        The value of the objective.
    x : ndarray or None
        One point with this value, as a new array on every access. None when no such point is on
        record, or when the value is only approached as variables tend to infinity.

    Examples
    --------
    >>> from scipy_linesearch_ext import problems
    >>> problems.get("freudenstein_roth").minima[0]
    Minimum(fun=0.0, x=array([5., 4.]))
    """

    fun: float
    x: _CopiedVector[Vector | None] = _CopiedVector()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """A function to minimize, with its start, its exact derivatives and its known minima.

    `get` and `mgh` build these. Their problems can be pickled, and their functions return inf or
    nan where they overflow, without a warning.

    Attributes
    ----------
    name : str
        The name that `get` knows the problem by.
    n : int
        The number of variables.
    x0 : ndarray, shape (n,)
        The standard start, as a new array on every access.
    fun : callable
        ``fun(x) -> float``, the objective.
    jac : callable
        ``jac(x) -> ndarray``, the gradient, of shape (n,).
    hess : callable
        ``hess(x) -> ndarray``, the Hessian, dense and of shape (n, n).
    minima : tuple of Minimum
        The known minima, lowest first; empty when none is known for this `n`. There can be others.

    Examples
    --------
    >>> from scipy_linesearch_ext import problems
    >>> beale = problems.get("beale")
    >>> beale
    <Problem 'beale', n=2>
    >>> beale.fun(beale.x0)
    14.203125

    The same problem from ten times as far:

    >>> from dataclasses import replace
    >>> replace(beale, x0=10 * beale.x0).x0
    array([10., 10.])
    """

    name: str
    x0: _CopiedVector[Vector] = _CopiedVector()
    fun: Callable[[ArrayLike], float]
    jac: Callable[[ArrayLike], Vector]
    hess: Callable[[ArrayLike], Matrix]
    minima: tuple[Minimum, ...] = ()

    @property
    def n(self) -> int:
        """The number of variables."""
        return len(vars(self)["x0"])

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}, n={self.n}>"
