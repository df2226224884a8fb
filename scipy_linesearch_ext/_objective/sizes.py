"""How large each variable is: the yardstick for everything that must not depend on units."""

import math

import numpy as np

from .._types import Vector

# A variable that shrinks below this share of its start is taken to be heading for zero.
_ZERO_SHARE = 1e-2


def variable_sizes(x: Vector, x0: Vector) -> Vector:
    """``abs(x)``, with a floor for variables near zero.

    The floor is the typical magnitude of all variables, unless the variable's own start was smaller.
    """
    typical = max(_root_mean_square(x), _ZERO_SHARE * _root_mean_square(x0)) or 1.0
    start = np.abs(x0)
    sizes = np.minimum(start, typical)
    sizes[start == 0] = typical
    start *= _ZERO_SHARE
    np.maximum(sizes, start, out=sizes)
    return np.maximum(sizes, np.abs(x, out=start), out=sizes)


def largest_magnitude(values: Vector) -> float:
    """The maximum norm, without a temporary array."""
    return max(float(values.max()), -float(values.min()))


def generic_vector(n: int) -> Vector:
    """A fixed vector with entries between 1/2 and 1 and no pattern that a problem could share."""
    return np.random.default_rng(0).uniform(0.5, 1.0, n)


def _root_mean_square(x: Vector) -> float:
    return math.sqrt(x.dot(x) / x.size)
