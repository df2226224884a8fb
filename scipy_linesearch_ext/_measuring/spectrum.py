"""The eigenvectors of a measured Hessian, and the inverse that they give."""

from typing import NamedTuple

import numpy as np

from .._support.types import Mask, Matrix, Vector
from .record import Curvature

# The error that rounding leaves in an eigenvalue, relative to the largest.
_EIGENVALUE_ROUNDING = 1e-14
# The largest asymmetry is in the stiffest entries; the soft eigenvalues suffer about this share of it.
_ASYMMETRY_SHARE = 0.1


class Spectrum(NamedTuple):
    """Conjugate directions, in columns of about one scale's length, and the curvature along each.

    A curvature below `error` in magnitude may as well be zero.
    """

    directions: Matrix
    curvatures: Vector
    error: float

    def inverse(self, gradient: Vector, longest: float, floor: float = 0.0) -> Matrix:
        """A positive definite inverse Hessian, whose step goes at most `longest` along each direction.

        Negative curvatures are mirrored, and those below `floor` are raised to it.
        """
        least = np.maximum(np.abs(gradient @ self.directions) / longest, max(self.error, floor))
        return np.asarray(self.directions / np.maximum(np.abs(self.curvatures), least) @ self.directions.T)


def spectrum(curvature: Curvature, free: Mask) -> Spectrum:
    """The eigenvectors of the measured Hessian of the `free` variables, in units of their scales."""
    assert curvature.matrix is not None
    scales = curvature.scales[free]
    matrix = curvature.matrix if free.all() else curvature.matrix[np.ix_(free, free)]
    matrix = matrix * scales * scales[:, np.newaxis]
    matrix[~np.isfinite(matrix)] = 0.0
    # What a differenced Hessian lacks in symmetry shows its error.
    asymmetry = float(np.abs(matrix - matrix.T).max(initial=0.0))
    values, vectors = np.linalg.eigh(0.5 * (matrix + matrix.T))
    directions = np.zeros((free.size, scales.size))
    directions[free] = scales[:, np.newaxis] * vectors
    largest = max(float(np.abs(values).max(initial=0.0)), curvature.size) or 1.0
    return Spectrum(directions, values, max(_ASYMMETRY_SHARE * asymmetry, _EIGENVALUE_ROUNDING * largest))
