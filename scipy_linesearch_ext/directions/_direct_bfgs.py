"""BFGS on the Hessian itself, kept as a Cholesky factor."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr_update

from .._objective.point import Point, Step
from .._types import Matrix, Vector
from ._dense_inverse import DenseSettings
from ._factorize import cholesky_solve, positive_definite_factor
from ._protocol import DirectionRun
from ._secant import flat_growth, has_curvature


@dataclass(frozen=True, kw_only=True)
class DirectBFGS(DenseSettings):
    r"""BFGS in direct form: solves :math:`Bd = -g` with :math:`B_+ = B - Bss^TB/s^TBs + yy^T/y^Ts`.

    The Cholesky factor of B is updated in O(n^2), so B stays positive definite under rounding. While
    variables are held on bounds, each iteration factorizes the rest anew. A pair without positive
    curvature is skipped.

    Parameters
    ----------
    initial, hess_inv0
        As for `BFGS`.
    """

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _DirectBFGSRun(self, point)


class _DirectBFGSRun:
    def __init__(self, settings: DirectBFGS, point: Point) -> None:
        inverse_factor, _ = positive_definite_factor(settings.starting_inverse(point))
        self.upper: Matrix = _triangular_factor(np.asarray(np.linalg.inv(inverse_factor)))
        self.unscaled = settings.initial == "scaled" and settings.hess_inv0 is None

    def propose(self, point: Point) -> Vector:
        if point.free is None or point.free.all():
            return -cholesky_solve(self.upper.T, point.jac)
        direction = np.zeros(point.x.size)
        if point.free.any():
            upper = _triangular_factor(self.upper[:, point.free])
            direction[point.free] = -cholesky_solve(upper.T, point.jac[point.free])
        return direction

    def update(self, step: Step) -> None:
        if not has_curvature(step):
            self.upper /= math.sqrt(flat_growth(step))
            return
        if self.unscaled:
            self.upper *= np.sqrt(step.y.dot(cholesky_solve(self.upper.T, step.y)) / step.sy)
            self.unscaled = False
        # B+ = J^T J for a rank-one change J of the factor (Dennis and Schnabel, section 9.2).
        unit = self.upper @ step.s
        unit /= np.linalg.norm(unit)
        change = step.y / math.sqrt(step.sy) - unit @ self.upper
        if np.isfinite(change).all():
            self.upper = np.ascontiguousarray(qr_update(np.eye(unit.size), self.upper, unit, change)[1])

    def hess_inv(self) -> Matrix:
        factor = np.linalg.inv(self.upper)
        return factor @ factor.T


def _triangular_factor(matrix: Matrix) -> Matrix:
    """R with the same ``R.T @ R`` as `matrix`."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))
