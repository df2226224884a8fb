"""f and its gradient, given or differenced, and the lowest point so far."""

import math
from typing import Any, NamedTuple

from .._support.box import Box
from .._support.types import Vector
from .calls import Calls
from .differences import Differences, Stencil

# A value computed in a handful of operations is off by about this many roundings.
_VALUE_ROUNDINGS = 4.0


class MeasuredNoise(NamedTuple):
    """Results that were pickled with format version 1 look for this class here. Nothing else uses it."""

    level: float
    at: float


class Sample:
    """A point with its value, and its gradient once that has been computed.

    An objective may keep in `terms` what it has computed them from, such as residuals and their Jacobian.
    """

    __slots__ = ("gradient", "terms", "value", "x")

    def __init__(self, x: Vector, value: float, gradient: Vector | None = None) -> None:
        self.x, self.value, self.gradient = x, value, gradient
        self.terms: Any = None

    def bare(self) -> "Sample":
        """The sample without its terms, which may be large."""
        return self if self.terms is None else Sample(self.x, self.value, self.gradient)


class Objective:
    """Evaluates f and its gradient. A `stencil` says how to difference, and is None if there is no need."""

    def __init__(self, calls: Calls, box: Box | None, x0: Vector, differences: Differences | None) -> None:
        self.calls, self.box, self.x0, self.differences = calls, box, x0, differences
        # The differences again, if the gradient suffers from noise in f.
        self.inexact = None if differences is None or differences.exact else differences
        self.has_cheap_gradient = calls.has_gradient
        self.best = Sample(x0, math.inf)
        # A lower point that the run must not know of, but that a result may report.
        self.set_aside: Sample | None = None
        self.start_value = math.inf
        self.met_minus_infinity = False

    def sample(self, x: Vector, stencil: Stencil | None = None) -> Sample:
        """Evaluate f at `x`, which must be in the box and is not copied."""
        if stencil is not None and self.differences is not None and self.best.value < math.inf:
            # Should this be the best point, the budget must leave room for its gradient.
            self.calls.afford(1 + self.differences.cost(stencil))
        sample = Sample(x, *self.calls.value(x))
        if sample.value < self.best.value:
            if sample.value == -math.inf:
                self.met_minus_infinity = True
            else:
                self.best = sample
        return sample

    def gradient(self, sample: Sample, stencil: Stencil | None = None) -> Vector:
        """The gradient at a sample, computed once."""
        if sample.gradient is None:
            if self.differences is None:
                sample.gradient = self.calls.gradient(sample.x)
            else:
                assert stencil is not None
                sample.gradient = self.differences.gradient(sample.x, sample.value, stencil)
        return sample.gradient

    def nearest_allowed(self, x: Vector) -> Vector:
        """The nearest point to `x` in the box, as f will see it. `x` may be overwritten."""
        return self.calls.rounded(x if self.box is None else self.box.project(x))

    def replace_best(self, best: Sample) -> None:
        """Go on as if `best` were the lowest point, and set a lower one aside."""
        if self.best.value < min(best.value, self.set_aside.value if self.set_aside else math.inf):
            self.set_aside = self.best
        self.best = best

    def rounding(self, value: float) -> float:
        """The error that rounding alone puts into `value`."""
        return _VALUE_ROUNDINGS * self.calls.value_precision * abs(value)
