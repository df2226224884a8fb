"""The symmetric rank-one update of the inverse Hessian."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._support.types import Vector
from ._dense_inverse import DenseInverseRun, DenseSettings
from ._point import Point, Step
from ._protocol import DirectionRun
from ._secant import fallback_descent, flat_growth

# A product this small beside its terms is cancellation (Nocedal and Wright, 6.26).
_CANCELLED_PRODUCT = 1e-8
# Scaling H by all of y.s / y.Hy would make the first denominator zero; this share keeps H definite.
_FIRST_SHARE = 0.5


@dataclass(frozen=True, kw_only=True)
class SR1(DenseSettings):
    r"""The symmetric rank-one update.

    .. math:: H_+ = H + \frac{r r^T}{r^T y}, \qquad r = s - H y

    An update with a vanishing denominator is skipped. H may be indefinite; where :math:`-Hg` then points
    uphill it is reversed, so the direction always descends.

    Parameters
    ----------
    initial, hess_inv0
        As for `BFGS`, but `hess_inv0` may be indefinite, as the ``hess_inv`` of an SR1 result can be.
    """

    _definite: ClassVar[bool] = False

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _SR1Run(self, point)


class _SR1Run(DenseInverseRun):
    def propose(self, point: Point) -> Vector:
        direction = point.restrict(super().propose(point))
        if not _is_sound(direction, point.jac):
            return fallback_descent(point)
        if direction.dot(point.jac) > 0:
            point.note("reversed_direction")
            return -direction
        return direction

    def learn(self, step: Step) -> None:
        hy, scale = self.inverse.dot(step.y), 1.0
        if self.unscaled and step.sy > 0 and (yhy := step.y.dot(hy)) > 0:
            scale, self.unscaled = _FIRST_SHARE * step.sy / yhy, False
        residual = step.s - scale * hy
        if _is_sound(residual, step.y):
            row = residual[np.newaxis]
            self.inverse.update(scale, row, row / residual.dot(step.y))
            return
        step.new.note("skipped_update")
        self.inverse.multiply(scale if step.y.any() else flat_growth(step))


def _is_sound(one: Vector, other: Vector) -> bool:
    """Whether the product of the two is more than what cancellation leaves."""
    return bool(_CANCELLED_PRODUCT * np.abs(one).dot(np.abs(other)) < abs(one.dot(other)) < math.inf)
