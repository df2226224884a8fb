"""The BFGS variant behind `bfgs_wolfe`."""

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
# A step this many times too short shows that curvatures lie far apart, as with unscaled features. Those
# that no step has met yet are then smaller still, so H grows by more, up to the second factor.
_FAR_TOO_SHORT = 3.0
_MOST_ANTICIPATION = 100.0


@dataclass(frozen=True, kw_only=True)
class AdaptiveBFGS(DenseSettings):
    r"""BFGS that also learns from the values of f, and enlarges H when steps prove too short.

    Each y is scaled to the curvature at the end of its step, from the cubic through both values and
    slopes (Zhang and Xu). Before each update, H is multiplied by
    :math:`\tau = \max(1, s^TH^{-1}s / s^Ty)`. In the first n iterations, a :math:`\tau` above 3 is
    multiplied by :math:`\min(100, \tau / 3)` as well.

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
    def __init__(self, settings: DenseSettings, point: Point) -> None:
        super().__init__(settings, point)
        self.unexplored = point.x.size  # dimensions that the steps so far cannot span

    def learn(self, step: Step) -> None:
        self.unexplored = max(0, self.unexplored - 1)
        hy = self.inverse.dot(step.y)
        yhy = float(step.y.dot(hy))
        if not has_curvature(step, yhy):
            self.inverse.multiply(flat_growth(step))
            return
        factor = curvature_correction(step)
        hy *= factor
        sy, yhy = factor * step.sy, factor * factor * yhy
        if self.unscaled:
            scale, self.unscaled = _FIRST_ENLARGEMENT * sy / yhy, False
        else:
            # The correction may argue against enlarging H, but not for it: in a curved valley it overshoots.
            scale = max(1.0, -step.length * step.sg / max(sy, step.sy))
            if self.unexplored and scale > _FAR_TOO_SHORT:
                scale *= min(scale / _FAR_TOO_SHORT, _MOST_ANTICIPATION)
        broyden_update(self.inverse, step.s, hy, sy, yhy, scale, 1.0)
