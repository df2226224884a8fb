"""The objective as the loop sees it: samples, their gradients, the best of them, and their noise."""

import math
from typing import NamedTuple

from .._types import Vector
from .box import Box
from .calls import Calls
from .differences import Differences
from .sizes import Sizes

# A value computed in a handful of operations is off by about this many roundings.
_ROUNDINGS = 4.0
# The noise level is a bound, and a central difference spans two steps: its usual error is this much less.
_DIFFERENCE_GAIN = 4.0


class Sample:
    """A point with its value, and its gradient once that has been computed."""

    __slots__ = ("gradient", "value", "x")

    def __init__(self, x: Vector, value: float, gradient: Vector | None = None) -> None:
        self.x, self.value, self.gradient = x, value, gradient


class MeasuredNoise(NamedTuple):
    """The noise `level` that was found where f had the magnitude `at`."""

    level: float
    at: float


class Objective:
    """Evaluates f and its gradient, given or differenced, and remembers the best point."""

    def __init__(self, calls: Calls, box: Box | None, x0: Vector, differences: Differences | None) -> None:
        self.calls, self.box, self.x0, self.differences = calls, box, x0, differences
        self.sizes = Sizes(x0) if differences is None else differences.sizes
        self.best = Sample(x0, math.inf)
        self.measured_noise = MeasuredNoise(0.0, 0.0)
        self.met_minus_infinity = False

    @property
    def inexact(self) -> Differences | None:
        """The differences, if the gradient comes from them and so suffers from noise in f."""
        return None if self.differences is None or self.differences.exact else self.differences

    def sample(self, x: Vector) -> Sample:
        """Evaluate f at `x`, which must be in the box and is not copied."""
        if self.differences is not None and self.best.value < math.inf:
            self.calls.afford(1 + self.differences.cost)  # the best point must be able to get its gradient
        sample = Sample(x, *self.calls.value(x))
        if sample.value < self.best.value:
            if sample.value == -math.inf:
                self.met_minus_infinity = True
            else:
                self.best = sample
        return sample

    def sample_near(self, x: Vector) -> Sample:
        """Evaluate f at the nearest point to `x` that is allowed. `x` may be overwritten."""
        return self.sample(self.calls.rounded(x if self.box is None else self.box.project(x)))

    def gradient(self, sample: Sample) -> Vector:
        """The gradient at a sample, computed once."""
        if sample.gradient is None:
            if self.differences is None:
                sample.gradient = self.calls.gradient(sample.x)
            else:
                sample.gradient = self.differences.gradient(sample.x, sample.value)
        return sample.gradient

    def gradient_at(self, x: Vector) -> Vector:
        """The gradient at a point that is no candidate for the minimum."""
        if self.differences is None:
            return self.calls.gradient(x)
        return self.differences.gradient(x, self.calls.value(x)[0])

    def gradient_error(self, sample: Sample) -> Vector | None:
        """What noise may put into each entry of a gradient from calibrated differences, if it is one."""
        differences = self.inexact
        if differences is None or differences.plan.steps is None:
            return None
        return self.noise(sample.value) / (_DIFFERENCE_GAIN * differences.steps(sample.x))

    def rounding(self, value: float) -> float:
        """The error that rounding alone puts into `value`."""
        return _ROUNDINGS * self.calls.value_precision * abs(value)

    def noise(self, value: float) -> float:
        """How much two values near `value` may differ without meaning anything."""
        level, at = self.measured_noise
        if abs(value) < at:
            # The rounding error of a sum of squares falls in this way.
            level *= math.sqrt((abs(value) + level) / (at + level))
        return max(level, self.rounding(value))
