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

    The floor is the typical magnitude of all variables, unless the start shows that this one is smaller.
    """

    def __init__(self, x0: Vector) -> None:
        self._x0, self._least_typical = x0, _ZERO_SHARE * _root_mean_square(x0)
        # Until the gradient says otherwise, every nonzero start is believed.
        self.ceilings: Vector | None = np.where(x0 == 0, np.inf, np.abs(x0))

    def learn(self, gradient: Vector) -> None:
        """Believe only the small starts that the gradient at x0 bears out."""
        scales = variable_scales(self._x0, gradient)
        small = scales < _root_mean_square(self._x0) / (_CHANCE * _CHANCE)
        self.ceilings = np.where(small, scales / _CHANCE, np.inf) if small.any() else None

    def __call__(self, x: Vector) -> Vector:
        typical = max(_root_mean_square(x), self._least_typical) or 1.0
        sizes = np.abs(self._x0)
        sizes *= _ZERO_SHARE
        np.maximum(sizes, typical if self.ceilings is None else np.minimum(self.ceilings, typical), out=sizes)
        return np.maximum(sizes, np.abs(x), out=sizes)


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
