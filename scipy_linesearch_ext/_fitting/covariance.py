"""The covariance of fitted parameters, from the Jacobian with its columns scaled to one length."""

from typing import NamedTuple

import numpy as np

from .._linalg.linearization import Linearization
from .._linalg.subproblems import SingularValues, unit_scales
from .._support.types import Mask, Matrix

# A parameter's part in a null direction is real from this many times its likely error. A part below the range
# is lost in rounding, and one above it counts however poor the Jacobian is.
_TURNS, _PART_RANGE = 10.0, (1e-6, 1e-2)


class Covariance(NamedTuple):
    """The inverse of JᵀJ, with inf in the rows and columns of the `undetermined` parameters."""

    matrix: Matrix
    undetermined: Mask


def covariance(linear: Linearization, without_effect: Mask) -> Covariance:
    """The covariance for residuals of unit variance, from a dense Jacobian.

    A parameter is undetermined if it is `without_effect`, or has a part in a direction along which the
    Jacobian is no larger than its errors. The others' covariance holds whatever those directions do.
    """
    scales = np.where(without_effect, 0.0, unit_scales(linear))
    problem = SingularValues(linear, scales)
    undetermined = scales == 0
    if problem.rank < np.count_nonzero(scales):
        # An error in J turns the singular vectors by about its size over the least singular value that is
        # kept.
        errors = np.zeros(1) if linear.errors is None else linear.errors * scales
        turn = np.median(errors) / problem.values.min(initial=1.0)
        parts = 1 - (problem.vectors**2).sum(axis=0)
        undetermined |= parts > np.clip(_TURNS * turn, *_PART_RANGE) ** 2
    factor = problem.vectors * scales / problem.values[:, np.newaxis]
    matrix = factor.T @ factor
    undetermined |= ~np.isfinite(matrix.diagonal())
    matrix[undetermined] = matrix[:, undetermined] = np.inf
    return Covariance(matrix, undetermined)
