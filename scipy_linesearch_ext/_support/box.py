"""Lower and upper bounds on the variables."""

from typing import Any

import numpy as np

from .types import Mask, Vector

# Far enough from a bound for log and 1/x to be moderate, near enough to respect the user's start.
_INSET = 1e-2


class Box:
    """The set ``lower <= x <= upper``. An unbounded run has no Box at all."""

    def __init__(self, lower: Vector, upper: Vector, dtype: np.dtype[Any]) -> None:
        self.lower, self.upper = _round_inward(lower, upper, dtype)
        self.fixed: Mask = self.lower == self.upper

    def project(self, x: Vector) -> Vector:
        """Move `x` into the box, in place."""
        np.maximum(x, self.lower, out=x)
        return np.minimum(x, self.upper, out=x)

    def blocks(self, x: Vector, direction: Vector) -> Mask:
        """The variables on a bound that `direction` pushes outwards."""
        return ((x <= self.lower) & (direction < 0)) | ((x >= self.upper) & (direction > 0))

    def free(self, x: Vector, gradient: Vector) -> Mask:
        """The variables that the gradient does not hold on a bound."""
        return ~(((x <= self.lower) & (gradient >= 0)) | ((x >= self.upper) & (gradient <= 0)) | self.fixed)

    def room(self, x: Vector, direction: Vector) -> Vector:
        """The step at which each variable meets its bound; NaN for one that does not move."""
        gap = np.where(direction > 0, self.upper, self.lower)
        gap -= x
        gap /= direction
        gap[direction == 0] = np.nan
        return gap

    def clearance(self, x: Vector) -> Vector:
        """How far each variable is from its nearer bound."""
        return np.minimum(self.upper - x, x - self.lower)

    def to_roomier_side(self, x: Vector, move: Vector) -> Vector:
        """`move`, with each variable turned towards its farther bound, and stopped there."""
        above, below = self.upper - x, x - self.lower
        return np.minimum(np.abs(move), np.maximum(above, below)) * np.where(above >= below, 1, -1)

    def active(self, x: Vector) -> np.ndarray[Any, np.dtype[np.int8]]:
        """-1 on a lower bound, 1 on an upper bound, 0 between them."""
        return np.where(x <= self.lower, -1, x >= self.upper).astype(np.int8)

    def inset(self, x: Vector, sizes: Vector) -> Vector:
        """`x` with the variables that are on a bound moved a little inside."""
        return np.asarray(x - self.active(x) * _INSET * np.minimum(self.upper - self.lower, sizes))


def _round_inward(lower: Vector, upper: Vector, dtype: np.dtype[Any]) -> tuple[Vector, Vector]:
    """Bounds that `dtype` holds exactly, so that casting a point cannot carry it outside."""
    if dtype == np.float64:
        return lower, upper
    with np.errstate(over="ignore"):
        low, high = lower.astype(dtype), upper.astype(dtype)
        inner_low = np.where(low < lower, np.nextafter(low, dtype.type(np.inf)), low)
        inner_high = np.where(high > upper, np.nextafter(high, dtype.type(-np.inf)), high)
    too_narrow = inner_low > inner_high
    return (
        np.where(too_narrow, low, inner_low).astype(float),
        np.where(too_narrow, low, inner_high).astype(float),
    )
