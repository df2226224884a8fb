"""BFGS on the Hessian itself, kept as a Cholesky factor."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.linalg import qr_update

from .._linalg.factorize import cholesky_solve, positive_definite_factor
from .._support.types import Matrix, Vector
from ._broyden import DAMPING, BroydenSettings
from ._point import Point, Step
from ._protocol import DirectionRun
from ._saved import Field
from ._secant import flat_growth, has_curvature


@dataclass(frozen=True, kw_only=True)
class DirectBFGS(BroydenSettings):
    r"""BFGS in direct form: solves :math:`Bd = -g` with :math:`B_+ = B - Bss^TB/s^TBs + yy^T/y^Ts`.

    The Cholesky factor of B is updated in O(n^2), so B stays positive definite under rounding. While
    variables are held on bounds, each iteration factorizes the rest anew.

    Parameters
    ----------
    initial, hess_inv0, self_scaling
        As for `BFGS`.
    unsafe_update : {"skip", "damp"}
        What to do with a pair that lacks curvature: skip it and lengthen the next step, or move y
        towards Bs until it has some (Powell's damping; Nocedal and Wright, Procedure 18.2).
    """

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _DirectBFGSRun(self, point)


class _DirectBFGSRun:
    saved: ClassVar[tuple[Field, ...]] = (
        Field("hessian_factor", "upper", float, ("n", "n")),
        Field("unscaled", "unscaled", bool),
    )

    def __init__(self, settings: DirectBFGS, point: Point) -> None:
        self._settings = settings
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
        y, sy, image = step.y, step.sy, self.upper @ step.s
        sbs = float(image.dot(image))
        if self._settings.unsafe_update == "damp" and sy < DAMPING * sbs < math.inf and not self.unscaled:
            weight = (1 - DAMPING) * sbs / (sbs - sy)
            y, sy = weight * y + (1 - weight) * (image @ self.upper), DAMPING * sbs
            step.new.note("damped_update")
        elif not has_curvature(step, sbs):
            self.upper /= math.sqrt(flat_growth(step))
            return
        elif self.unscaled:
            yhy = float(y.dot(cholesky_solve(self.upper.T, y)))
            if not has_curvature(step, yhy):
                return
            self.upper *= math.sqrt(yhy / sy)
            self.unscaled = False
        elif self._settings.self_scaling and sy < sbs:
            self.upper *= math.sqrt(sy / sbs)
        # B+ = J^T J for a rank-one change J of the factor (Dennis and Schnabel, section 9.2).
        unit = image / np.sqrt(sbs)
        change = y / np.sqrt(sy) - unit @ self.upper
        if np.isfinite(change).all():
            upper = qr_update(np.eye(unit.size), self.upper, unit, change)[1]
            if upper.diagonal().all():  # a fall in curvature by 1e32 cancels a pivot to zero
                self.upper = np.ascontiguousarray(upper)

    def hess_inv(self) -> Matrix:
        factor = np.linalg.inv(self.upper)
        return factor @ factor.T


def _triangular_factor(matrix: Matrix) -> Matrix:
    """R with the same ``R.T @ R`` as `matrix`."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))
