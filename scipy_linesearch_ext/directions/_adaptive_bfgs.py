"""The BFGS variant behind `bfgs_wolfe`."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from .._linalg.symmetric import SymmetricMatrix
from .._support.types import Vector
from ._broyden import broyden_update
from ._dense_inverse import DenseInverseRun, DenseSettings
from ._point import Point, Step, measure_deferred_hessian, share_within_radii
from ._protocol import DirectionRun
from ._saved import Field
from ._secant import curvature_correction, flat_growth, has_curvature, measured_inverse

# The first step sees mostly the largest curvatures, and BFGS mends an H that is too large sooner than
# one that is too small.
_FIRST_ENLARGEMENT = 2.0
# A measured H is right in most directions, so it is enlarged only after a step this many times too short.
_FAR_TOO_SHORT = 4.0


@dataclass(frozen=True, kw_only=True)
class AdaptiveBFGS(DenseSettings):
    r"""BFGS that starts from a measured Hessian, learns from the values of f too, and enlarges a timid H.

    With ``initial="scaled"``, H starts as the inverse of a differenced Hessian where that pays and is
    positive definite, and else as a diagonal that suits the variables' scales. Each y is scaled to the
    curvature at the end of its step, from the cubic through both values and slopes (Zhang and Xu). Before
    each update, H is multiplied by :math:`\tau = s^TH^{-1}s / s^Ty` if that is above 1, or above 4 after a
    measured start. With the default start, a direction that would move a variable by more than about its
    trust radius is shortened; the search may still go further.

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
    saved: ClassVar[tuple[Field, ...]] = (*DenseInverseRun.saved, Field("measured", "measured", bool))

    def __init__(self, settings: DenseSettings, point: Point) -> None:
        self._own_start = settings.initial == "scaled" and settings.hess_inv0 is None
        first = measured_inverse(point) if self._own_start else None
        super().__init__(settings, point, first)
        self.measured = first is not None
        self._share = 1.0

    def propose(self, point: Point) -> Vector:
        direction = super().propose(point)
        self._share = share_within_radii(point, direction) if self._own_start else 1.0
        return direction if self._share == 1 else self._share * direction

    def update(self, step: Step) -> None:
        super().update(step)
        if (
            self._own_start
            and measure_deferred_hessian(step.new)
            and (inverse := measured_inverse(step.new)) is not None
        ):
            self.inverse, self.measured, self.unscaled = SymmetricMatrix(inverse), True, False
            self.coupled = np.full(inverse.shape[0], True)

    def learn(self, step: Step) -> None:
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
            shortfall = -self._share * step.length * step.sg / max(sy, step.sy)
            scale = shortfall if shortfall > (_FAR_TOO_SHORT if self.measured else 1.0) else 1.0
        broyden_update(self.inverse, step.s, hy, sy, yhy, scale, 1.0)
