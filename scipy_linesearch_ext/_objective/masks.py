"""Zero some entries of a vector, at a cost that does not depend on their pattern."""

import numpy as np

from .._types import Mask, Vector


def masked(vector: Vector, keep: Mask) -> Vector:
    """A copy of `vector` with zeros where `keep` is false, whatever stood there.

    `numpy.where` branches on each entry, which takes six times as long when the pattern is irregular.
    A product of floats would keep NaN, so the bits are multiplied as integers.
    """
    bits = np.asarray(vector, dtype=np.float64).view(np.int64)
    return (bits * keep).view(np.float64)
