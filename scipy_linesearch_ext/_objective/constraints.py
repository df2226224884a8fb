"""Calls of the user's constraint functions, and the rows that their limits make of them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.types import Indices, Mask, Matrix, Vector, is_sparse
from . import convert
from .calls import Calls

# A step keeps a linear row to a few roundings of its terms, and the errors of many steps may add up.
_ROUNDINGS = 100.0


@dataclass(frozen=True)
class Constraint:
    """``lower <= fun(x, *args) <= upper``. A linear one has a `matrix` in place of `fun` and `jac`."""

    name: str
    lower: Vector
    upper: Vector
    fun: Any = None
    jac: Callable[..., Any] | None = None
    args: tuple[Any, ...] = ()
    matrix: Any = None
    keep_feasible: Any = False

    @property
    def is_differenced(self) -> bool:
        """Whether its Jacobian has to come from differences."""
        return self.matrix is None and self.jac is None

    def breaks_kept(self, x: Vector, precision: float) -> bool:
        """Whether `x` violates a linear row that has `keep_feasible`, by more than its rounding."""
        values, rounding = self.matrix @ x, _ROUNDINGS * precision * (abs(self.matrix) @ np.abs(x))
        return bool(
            np.any((np.maximum(self.lower - values, values - self.upper) > rounding) & self.keep_feasible)
        )


class Rows:
    """The constraints as rows c(x), in SLSQP's order: first those with c = 0, then those with c >= 0.

    A component of a constraint gives a row for each finite limit. The first call, at `x`, shows their number.
    """

    def __init__(self, constraints: Sequence[Constraint], calls: Calls, x: Vector) -> None:
        self._constraints, self._calls = constraints, calls
        self._kept = [each for each in constraints if np.any(each.keep_feasible)]
        self.precision = calls.x_precision
        first = [self._call(constraint, x) for constraint in constraints]
        self._sizes = [
            max(each.lower.size, 1) if part is None else part.size
            for each, part in zip(constraints, first, strict=True)
        ]
        lower, upper = (
            _joined(_limit(each, side, size) for each, size in zip(constraints, self._sizes, strict=True))
            for side in ("lower", "upper")
        )
        self._owners = np.repeat(np.arange(len(constraints)), self._sizes)
        equal = np.flatnonzero(lower == upper)
        below, above = (np.flatnonzero(np.isfinite(side) & (lower != upper)) for side in (lower, upper))
        sides, signs = np.concatenate([below, above]), np.repeat([1.0, -1.0], [below.size, above.size])
        # SciPy moves the inequalities of a constraint that also has equalities to the end.
        ranks = self._owners + len(constraints) * np.isin(self._owners, self._owners[equal])
        order = np.argsort(ranks[sides], kind="stable")
        self._components: Indices = np.concatenate([equal, sides[order]])
        self._signs = np.concatenate([np.ones(equal.size), signs[order]])
        self.limits = np.where(self._signs > 0, lower[self._components], upper[self._components])
        self.equal: Mask = np.arange(self.limits.size) < equal.size
        self.linear = self._marked([each.matrix is not None for each in constraints])
        self.differenced = self._marked([each.is_differenced for each in constraints])
        self.first_values = self._as_rows(first)

    def values(self, x: Vector, *, only_differenced: bool = False) -> Vector:
        """c(x), with NaN for the rows that were not asked for."""
        return self._as_rows(
            [
                self._call(each, x) if each.is_differenced or not only_differenced else None
                for each in self._constraints
            ]
        )

    def breaks_kept(self, x: Vector) -> bool:
        """Whether `x` violates a row that has `keep_feasible`."""
        return any(each.breaks_kept(x, self._calls.x_precision) for each in self._kept)

    def jacobian(self, x: Vector) -> Matrix:
        """The gradient of each row, with NaN for those that have to be differenced."""
        parts = [self._jacobian(*pair, x) for pair in zip(self._constraints, self._sizes, strict=True)]
        return np.asarray(self._signs[:, None] * np.vstack([np.zeros((0, x.size)), *parts])[self._components])

    def names(self, rows: Mask) -> list[str]:
        """What the user calls these rows."""
        starts, names = np.cumsum([0, *self._sizes]), []
        for component in np.unique(self._components[rows]):
            owner = self._owners[component]
            row = f" row {component - starts[owner]}" if self._sizes[owner] > 1 else ""
            names.append(self._constraints[owner].name + row)
        return names

    def _marked(self, flags: list[Any]) -> Mask:
        marks = _joined(np.broadcast_to(*pair) for pair in zip(flags, self._sizes, strict=True))
        return marks[self._components].astype(bool)

    def _as_rows(self, parts: list[Vector | None]) -> Vector:
        for constraint, part, size in zip(self._constraints, parts, self._sizes, strict=True):
            if part is not None and part.size != size:
                raise ValueError(
                    f"{constraint.name} returned {part.size} values, but {size} at x0. "
                    "It must return the same number at every x."
                )
        values = _joined(
            np.full(size, np.nan) if part is None else part
            for part, size in zip(parts, self._sizes, strict=True)
        )
        return np.asarray(self._signs * (values[self._components] - self.limits))

    def _call(self, constraint: Constraint, x: Vector) -> Vector | None:
        """The values of one constraint; None if it raised what the user wants caught."""
        if constraint.matrix is not None:
            return np.asarray(constraint.matrix @ x)
        try:
            raw = self._calls.as_user(constraint.fun, x.astype(self._calls.dtype), *constraint.args)
        except self._calls.catch:
            return None
        array = convert.real_array(raw, f"The values of {constraint.name}")
        if convert.is_short_float(array):
            self.precision = max(self.precision, convert.precision(array))
        return array.astype(float).ravel()

    def _jacobian(self, constraint: Constraint, size: int, x: Vector) -> Matrix:
        raw, shape = constraint.matrix, (size, x.size)
        if constraint.is_differenced:
            return np.full(shape, np.nan)
        if constraint.jac is not None:
            try:
                raw = self._calls.as_user(constraint.jac, x.astype(self._calls.dtype), *constraint.args)
            except self._calls.catch:
                return np.full(shape, np.nan)
        subject = f"The Jacobian of {constraint.name}"
        array = convert.real_array(raw.toarray() if is_sparse(raw) else raw, subject)
        if array.shape != shape and not (array.size == size * x.size and min(shape) <= 1):
            raise ValueError(
                f"{subject} must have shape {shape}, a row for each value and a column for each variable, "
                f"not {array.shape}."
            )
        return array.astype(float).reshape(shape)


def _joined(parts: Iterable[Any]) -> Vector:
    return np.concatenate([np.zeros(0), *parts])


def _limit(constraint: Constraint, side: str, size: int) -> Vector:
    limit: Vector = getattr(constraint, side)
    if limit.size not in (1, size):
        raise ValueError(
            f"{constraint.name} has {size} values, but {limit.size} {side} limits. "
            "Give one limit for all of them, or one for each."
        )
    return np.broadcast_to(limit, size)
