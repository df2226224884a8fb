"""How large each variable is: the yardstick for everything that must not depend on units."""

import math

import numpy as np

from .._types import Vector

# A variable that shrinks below this share of its start is taken to be heading for zero.
_ZERO_SHARE = 1e-2
# Magnitudes within this factor of the typical one may differ by chance alone.
_CHANCE = 3.0


class Sizes:
    """``abs(x)``, with a floor for variables near zero.

    The floor is the typical magnitude of all variables, unless this one has been seen to be smaller.
    """

    def __init__(self, x0: Vector, ceilings: Vector | None = None) -> None:
        self._x0, self._least_typical = x0, _ZERO_SHARE * _root_mean_square(x0)
        self._highest_floor = _ZERO_SHARE * largest_magnitude(x0)
        self.ceilings = ceilings

    def learn(self, x: Vector, gradient: Vector, *, afresh: bool = False) -> None:
        """Note the variables of a clearly smaller scale than the rest, at the start or at a stall."""
        scales = variable_scales(x, gradient)
        small = (scales > 0) & (scales < _root_mean_square(x) / (_CHANCE * _CHANCE))
        known = None if afresh else self.ceilings
        if small.any():
            known = np.where(small, scales / _CHANCE, np.inf if known is None else known)
        self.ceilings = known

    def __call__(self, x: Vector, *, capped: bool = True) -> Vector:
        sizes = np.abs(x)
        floor: Vector | float = max(_root_mean_square(x), self._least_typical) or 1.0
        if self._highest_floor > floor:
            floor = np.maximum(_ZERO_SHARE * np.abs(self._x0), floor)
        if capped and self.ceilings is not None:
            floor = np.minimum(floor, self.ceilings)
        return np.maximum(sizes, floor, out=sizes)


def variable_scales(x: Vector, gradient: Vector) -> Vector:
    """How far each variable can be expected to move: the typical magnitude, unless it is clearly otherwise.

    A small entry of x may be small by chance, as in a random start. It counts as a variable of small
    scale only as far as the gradient agrees, by being large in proportion.
    """
    magnitudes, typical = np.abs(x), _root_mean_square(x) or 1.0
    scales = np.abs(gradient)
    sensitivity = magnitudes.dot(scales) / x.size
    if not 0 < sensitivity < math.inf:
        return np.maximum(magnitudes, typical, out=magnitudes)
    np.maximum(np.divide(sensitivity, scales, out=scales), magnitudes, out=scales)
    scales *= _CHANCE
    np.minimum(scales, typical, out=scales)
    scales[x == 0] = typical  # zero says nothing of scale
    magnitudes /= _CHANCE
    return np.maximum(scales, magnitudes, out=scales)


def largest_magnitude(values: Vector) -> float:
    """The maximum norm, without a temporary array."""
    return max(float(values.max()), -float(values.min()))


def generic_vector(n: int) -> Vector:
    """A fixed vector with entries between 1/2 and 1 and no pattern that a problem could share."""
    return np.random.default_rng(0).uniform(0.5, 1.0, n)


def _root_mean_square(x: Vector) -> float:
    return math.sqrt(x.dot(x) / x.size)
