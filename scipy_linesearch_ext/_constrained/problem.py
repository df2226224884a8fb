"""What the loop knows of a problem: minimize f in a box, with rows c = 0 and c >= 0."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from .._support.box import Box
from .._support.types import Mask, Matrix, Vector

# A value is taken to be off by this many roundings of its terms.
ROUNDINGS = 4.0


@dataclass(eq=False)
class Point:
    """f and the rows at x. `values` holds f and then c; `derivatives` has their gradients as its rows."""

    x: Vector
    values: Vector
    derivatives: Matrix = field(default_factory=lambda: np.zeros((0, 0)))
    # What the problem has made this point from, and wants to keep.
    source: Any = None

    @property
    def f(self) -> float:
        """The objective."""
        return float(self.values[0])

    @property
    def c(self) -> Vector:
        """The rows."""
        return self.values[1:]

    @property
    def gradient(self) -> Vector:
        """The gradient of f."""
        return np.asarray(self.derivatives[0])

    @property
    def jacobian(self) -> Matrix:
        """The gradients of the rows."""
        return self.derivatives[1:]

    def lagrangian_gradient(self, multipliers: Vector) -> Vector:
        """The gradient of ``f - multipliers @ c``."""
        return np.asarray(self.gradient - multipliers @ self.jacobian)


class Problem(Protocol):
    """The user's problem, or that of finding its least violation."""

    box: Box
    # Which rows are equalities, and which are known to be linear.
    equal: Mask
    linear: Mask
    # What a violation of 1 costs at least, in the unit of f, whatever the multipliers say.
    least_weight: float

    def evaluate(self, x: Vector) -> Point:
        """The values at the nearest point to `x` in the box."""
        ...

    def differentiate(self, point: Point) -> bool:
        """Give `point` its derivatives, and say whether all is finite there."""
        ...

    def noise(self, point: Point) -> Vector:
        """How much f and each row may change near `point` without meaning anything."""
        ...

    def derivative_errors(self, point: Point) -> Matrix | None:
        """A sample of the errors in the derivatives; None if `sharpen` could not lessen them."""
        ...

    def sharpen(self, point: Point, lengths: Vector, *, stalled: bool) -> bool:
        """Refit any differences at `point`, and after a stall measure the noise. Say if anything changed."""
        ...


def violations(c: Vector, equal: Mask) -> Vector:
    """How far each row is from holding."""
    return np.where(equal, np.abs(c), np.maximum(-c, 0.0))


def row_scales(point: Point, lengths: Vector) -> Vector:
    """How much each row changes when the variables move by these `lengths`."""
    return np.asarray(np.abs(point.jacobian) @ lengths)
