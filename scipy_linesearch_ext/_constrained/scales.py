"""What counts as large and as negligible in x, f and each row, by what the run has seen of them."""

from typing import NamedTuple

import numpy as np

from .._measuring.record import RESIDUAL_SHARE
from .._support.endings import Reason
from .._support.types import Mask, Vector
from .merit import Merit
from .problem import Point, Problem, row_scales, violations

# A run has converged when this share of the size of f is left to gain, and of each row's scale to mend.
_GAIN, _VIOLATION = 1e-8, 1e-9
# Once no step makes progress, this many times as much will do, and a gain of this many times the noise.
_LOOSE, _NOISE_LEVELS = 100.0, 10.0
# A gain of this share is never negligible. SLSQP's `ftol` is absolute, and would excuse all of a small f.
MATERIAL_GAIN = 1e-4
# A variable that has not moved has this share of its guessed length, so that no row has to hold exactly.
_RESTING_SHARE = 1e-4
# A length is at most this many times the distance over which the model's curvature changes f by its size,
# provided that the size is this many times the noise.
_LONGEST, _RESOLVED = 100.0, 1e6
# Noise of this share of the whole range of f would let a point pass that is off by a percent.
_SWAMPING = 1e-3
# Beyond this, the square of a value overflows.
_OVERFLOWING = 1e150


class Scales(NamedTuple):
    """The trust radii, and the extremes of the distance from the `start`, of f's slopes and of the values."""

    problem: Problem
    start: Point
    ftol: float | None
    radii: Vector
    travel: Vector
    steepest: Vector
    lowest: Vector
    highest: Vector

    @classmethod
    def at(cls, problem: Problem, start: Point, radii: Vector, ftol: float | None = None) -> "Scales":
        """The scales of a run that has not moved."""
        return cls(
            problem,
            start,
            ftol,
            radii,
            np.zeros(radii.size),
            np.abs(start.gradient),
            start.values,
            start.values,
        )

    def after(self, previous: Point, point: Point) -> "Scales":
        """The scales once the run has moved from one point to the other."""
        travel = np.maximum(self.travel, np.abs(point.x - self.start.x))
        return self._replace(
            radii=np.maximum(
                self.radii, np.where(travel > self.travel, travel, np.abs(point.x - previous.x))
            ),
            travel=travel,
            steepest=np.maximum(self.steepest, np.abs(point.gradient)),
            lowest=np.minimum(self.lowest, point.values),
            highest=np.maximum(self.highest, point.values),
        )

    def sizes(self, point: Point) -> Vector:
        """The change in f and in each row that counts as large."""
        return _extent(self.highest - self.lowest, point.values)

    def size(self, point: Point) -> float:
        """The size of f."""
        return float(_extent(self.highest[0] - self.lowest[0], point.f))

    def lengths(self, point: Point, diagonal: Vector) -> Vector:
        """The radii, cut where the Hessian's `diagonal` shows them to be far too long."""
        if (size := self.size(point)) <= _RESOLVED * self.problem.noise(point)[0]:
            return self.radii
        return np.minimum(self.radii, _LONGEST * np.sqrt(size / diagonal))

    def tolerance(self, point: Point, multipliers: Vector, *, loose: bool = False) -> float:
        """The gain that is negligible."""
        size, noise = self.size(point), Merit(self.problem, np.abs(multipliers)).noise(point)
        wanted = _GAIN * size if self.ftol is None else min(self.ftol, MATERIAL_GAIN * size)
        return max(wanted, _LOOSE * _GAIN * size, _NOISE_LEVELS * noise) if loose else max(wanted, noise)

    def holds(self, point: Point, *, loose: bool = False) -> Mask:
        """The rows whose violation is negligible."""
        extents = np.maximum(_extent(self.travel, point.x), _RESTING_SHARE * np.minimum(self.radii, 1.0))
        # Where a row's gradient vanishes, its range is all that there is to go by.
        allowed = _VIOLATION * np.maximum(row_scales(point, extents), self.sizes(point)[1:])
        if loose or self.ftol is not None:
            allowed = _LOOSE * allowed if loose else np.minimum(allowed, self.ftol or 0.0)
        return violations(point.c, self.problem.equal) <= np.maximum(allowed, self.problem.noise(point)[1:])

    def is_feasible(self, point: Point, *, loose: bool = False) -> bool:
        """Whether every row holds."""
        return bool(self.holds(point, loose=loose).all())

    def verdict_in_noise(self, point: Point, noise: float) -> Reason | None:
        """What a success is worth with this much `noise` in the Lagrangian; None if that plays no part."""
        seen = max(self.highest[0] - self.lowest[0], abs(point.f))
        if not (seen and noise > _GAIN * self.size(point) / _NOISE_LEVELS):
            return None
        return "too_noisy" if noise > _SWAMPING * seen else "noise_limit"

    def has_run_away(self, point: Point, factor: float) -> bool:
        """Whether f has fallen, the rows hold, and x has grown by this `factor` or f is about to overflow."""
        start = self.start
        is_far = (np.abs(point.x) > factor * np.maximum(np.abs(start.x), 1.0)).any()
        return (
            bool(is_far or point.f < -_OVERFLOWING)
            and point.f < start.f
            and self.is_feasible(point, loose=True)
        )


def _extent(span: Vector | float, value: Vector | float) -> Vector:
    """The `span`, which no origin affects, but at most the `value`: a far start must not excuse an error."""
    return np.asarray(np.minimum(span, np.maximum(np.abs(value), RESIDUAL_SHARE * np.minimum(span, 1.0))))
