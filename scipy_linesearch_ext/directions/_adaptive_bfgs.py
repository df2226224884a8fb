"""The BFGS variant behind `bfgs_wolfe`."""

import math
from dataclasses import dataclass
from typing import Literal

from .._objective.point import Point, Step
from ._broyden import broyden_update
from ._dense_inverse import DenseInverseRun, DenseSettings
from ._protocol import DirectionRun
from ._secant import curvature_correction, flat_growth, has_curvature

# The first step sees mostly the largest curvatures, and BFGS mends an H that is too large sooner than
# one that is too small.
_FIRST_ENLARGEMENT = 2.0


@dataclass(frozen=True, kw_only=True)
class AdaptiveBFGS(DenseSettings):
    r"""BFGS that also learns from the values of f, and enlarges H when steps prove too short.

    Each y is scaled to the curvature at the end of its step, from the cubic through both values and
    slopes (Zhang and Xu). Before each update, H is multiplied by
    :math:`\max(1, \sqrt{s^TH^{-1}s / y^THy})` (Oren and Spedicato's factor, with Al-Baali's limit).

    Parameters
    ----------
    initial, hess_inv0
        As for `BFGS`.
    """

    initial: Literal["identity", "scaled", "hessian"] = "scaled"

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _AdaptiveRun(self, point)


class _AdaptiveRun(DenseInverseRun):
    def learn(self, step: Step) -> None:
        hy = self.inverse.dot(step.y)
        yhy = float(step.y.dot(hy))
        if not has_curvature(step, yhy):
            self.inverse.multiply(flat_growth(step))
            return
        factor = curvature_correction(step)
        # The correction may argue against enlarging H, but not for it: in a curved valley it overshoots.
        shortfall = -step.length * step.sg / (yhy * max(1.0, factor) ** 2)
        hy *= factor
        sy, yhy = factor * step.sy, factor * factor * yhy
        if self.unscaled:
            scale, self.unscaled = _FIRST_ENLARGEMENT * sy / yhy, False
        else:
            scale = math.sqrt(max(1.0, shortfall))
        broyden_update(self.inverse, step.s, hy, sy, yhy, scale, 1.0)
