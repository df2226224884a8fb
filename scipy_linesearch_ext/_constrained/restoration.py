"""The problem of least violation, which the loop solves where the linearized rows are inconsistent."""

import numpy as np

from .._support.box import Box
from .._support.types import EPSILON, Mask, Matrix, Vector
from .problem import ROUNDINGS, Point, Problem, row_scales, violations

# A row whose gradient vanishes has only its value to go by. It counts as this many scales from holding.
_FARTHEST = 1e3
# A row with less than this share of the largest multiplier takes no part in a conflict.
_LEAST_SHARE = 1e-6
# t starts at 1, and the first step should go most of the way to 0. So the first model has little curvature:
# it gives t this radius, and changes by this share of what the variables can do to t within theirs.
_RADIUS, _EFFECT = 10.0, 0.1


class LeastViolation:
    """Minimize t over (x, t), where no row may be violated by more than t times its scale.

    This is the elastic form of a `Problem`: its linearization is always consistent. The rows in `kept` are
    not elastic, and may be violated no more than they are at `point`.
    """

    # The rows are in the unit of t. With less weight, a step could lower t by violating them.
    least_weight = 1.0

    def __init__(self, problem: Problem, point: Point, radii: Vector, kept: Mask) -> None:
        self._problem, self._kept = problem, kept
        missing = violations(point.c, problem.equal)
        scales = np.maximum(row_scales(point, radii), missing / _FARTHEST)
        self._scales = np.where(scales > 0, scales, 1.0)
        # The farthest row is this many radii away. That is the unit of t.
        distance = self.violation(point)
        self._scales *= distance
        self.effect = _EFFECT / max(1.0, distance)
        # An elastic equality becomes two inequalities.
        twice = np.flatnonzero(problem.equal & ~kept)
        self._rows = np.append(np.arange(kept.size), twice)
        self._factors = np.repeat([1.0, -1.0], [kept.size, twice.size]) / self._scales[self._rows]
        self._allowances = np.where(kept, np.where(problem.equal, -point.c, missing), 0.0)
        self._elastic = ~kept[self._rows]
        self.equal, self.linear = (problem.equal & kept)[self._rows], problem.linear[self._rows]
        self.box = Box(
            np.append(problem.box.lower, 0.0), np.append(problem.box.upper, np.inf), np.dtype(float)
        )
        self.radii = np.append(radii, _RADIUS)
        self.start = self._lifted(point, 1.0)
        self.start.derivatives = self._lifted_derivatives(point.derivatives)

    def violation(self, point: Point) -> float:
        """The largest scaled violation of an elastic row, at a point of the original problem."""
        return float(np.max((violations(point.c, self._problem.equal) / self._scales)[~self._kept]))

    def conflict(self, multipliers: Vector) -> Mask:
        """The original rows that these multipliers show to hold the violation up."""
        shares = np.bincount(self._rows, np.abs(multipliers))
        return np.asarray(shares > _LEAST_SHARE * shares.max())

    def evaluate(self, x: Vector) -> Point:
        """The values at the nearest point to `x` in the box."""
        return self._lifted(self._problem.evaluate(x[:-1]), max(x[-1], 0.0))

    def differentiate(self, point: Point) -> bool:
        """Give `point` its derivatives, and say whether all is finite there."""
        if finite := self._problem.differentiate(point.source):
            point.derivatives = self._lifted_derivatives(point.source.derivatives)
        return finite

    def noise(self, point: Point) -> Vector:
        """How much t and each row may change near `point` without meaning anything."""
        rows = np.abs(self._factors) * self._problem.noise(point.source)[1:][self._rows]
        return np.asarray(np.append(0.0, rows) + ROUNDINGS * EPSILON * point.f)

    def derivative_errors(self, point: Point) -> Matrix | None:
        """A sample of the errors in the derivatives; None if `sharpen` could not lessen them."""
        errors = self._problem.derivative_errors(point.source)
        return None if errors is None else self._lifted_derivatives(errors, by_t=0.0)

    def sharpen(self, point: Point, lengths: Vector, *, stalled: bool) -> bool:
        """Sharpen the original problem."""
        changed = self._problem.sharpen(point.source, lengths[:-1], stalled=stalled)
        point.derivatives = self._lifted_derivatives(point.source.derivatives)
        return changed

    def _lifted(self, source: Point, t: float) -> Point:
        rows = self._factors * (source.c + self._allowances)[self._rows] + t * self._elastic
        # f plays no part, but the run cannot go on from where it is undefined.
        return Point(np.append(source.x, t), np.append(t + 0 * source.f, rows), source=source)

    def _lifted_derivatives(self, derivatives: Matrix, by_t: float = 1.0) -> Matrix:
        lifted = np.zeros((1 + self._rows.size, 1 + derivatives.shape[1]))
        lifted[1:, :-1] = self._factors[:, None] * derivatives[1:][self._rows]
        lifted[:, -1] = by_t * np.append(1.0, self._elastic)
        return lifted
