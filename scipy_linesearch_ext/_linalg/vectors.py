"""Small operations on vectors."""

import math

import numpy as np

from .._support.types import Mask, Vector


def masked(vector: Vector, keep: Mask) -> Vector:
    """A copy of `vector` with zeros where `keep` is false, whatever stood there.

    `numpy.where` branches on each entry, which takes six times as long when the pattern is irregular.
    A product of floats would keep NaN, so the bits are multiplied as integers.
    """
    bits = np.asarray(vector, dtype=np.float64).view(np.int64)
    return (bits * keep).view(np.float64)


def largest_magnitude(values: Vector) -> float:
    """The maximum norm, without a temporary array. On short vectors, `argmax` is far quicker than `max`."""
    return float(max(values.item(values.argmax()), -values.item(values.argmin())))


def generic_vector(n: int) -> Vector:
    """A fixed vector with entries of either sign, between 1/2 and 1 in magnitude, and no pattern.

    Multiples of squares by an irrational number are evenly spread (Weyl), and cheaper than a generator.
    """
    spread = np.arange(1.0, n + 1) ** 2 * math.sqrt(0.5) % 1.0 - 0.5
    return spread + np.copysign(0.5, spread)
