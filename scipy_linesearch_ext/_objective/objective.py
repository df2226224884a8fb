"""The objective as the loop sees it: samples, their gradients, the best of them, their noise and scales."""

import math
from typing import NamedTuple

import numpy as np

from .._box import Box
from .._differences.noise import noise_level
from .._differences.steps import Resolution, least_steps
from .._linalg.vectors import generic_vector, largest_magnitude, masked
from .._types import Vector
from .calls import Calls
from .curvature import Curvature
from .differences import Differences

# A value computed in a handful of operations is off by about this many roundings.
_VALUE_ROUNDINGS = 4.0
# Where f heads for zero, its extent stays this share of the decrease, or of 1 if that is less. People read
# such an f as a residual, so a start far away must not excuse a large one.
RESIDUAL_SHARE = 1e-3
# A ripple or a kink can have shrunk the scales by this factor since they were first measured.
_SHRINKAGE = 100.0


class Sample:
    """A point with its value, and its gradient once that has been computed."""

    __slots__ = ("gradient", "value", "x")

    def __init__(self, x: Vector, value: float, gradient: Vector | None = None) -> None:
        self.x, self.value, self.gradient = x, value, gradient


class MeasuredNoise(NamedTuple):
    """The noise `level` that was found where f had the magnitude `at`."""

    level: float = 0.0
    at: float = 0.0


class Objective:
    """Evaluates f and its gradient, given or differenced, and remembers what it has measured of them."""

    def __init__(self, calls: Calls, box: Box | None, x0: Vector, differences: Differences | None) -> None:
        self.calls, self.box, self.x0, self.differences = calls, box, x0, differences
        # The differences again, if the gradient suffers from noise in f.
        self.inexact = None if differences is None or differences.exact else differences
        self.best = Sample(x0, math.inf)
        # A lower point that the run must not know of, but that a result may report.
        self.set_aside: Sample | None = None
        self.start_value = math.inf
        self.met_minus_infinity = False
        self.measured_noise = MeasuredNoise()
        # The latest measurement, and the scales of the first.
        self.curvature: Curvature | None = None
        self.first_scales: Vector | None = None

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

    def replace_best(self, best: Sample) -> None:
        """Go on as if `best` were the lowest point, and set a lower one aside."""
        if self.best.value < min(best.value, self.set_aside.value if self.set_aside else math.inf):
            self.set_aside = self.best
        self.best = best

    def sample_near(self, x: Vector) -> Sample:
        """Evaluate f at the nearest point to `x` that is allowed. `x` may be overwritten."""
        return self.sample(self.calls.rounded(x if self.box is None else self.box.project(x)))

    def gradient(self, sample: Sample) -> Vector:
        """The gradient at a sample, computed once."""
        if sample.gradient is None:
            differences = self.differences
            if differences is None:
                sample.gradient = self.calls.gradient(sample.x)
            elif differences.fitted_steps is not None or differences.exact:
                sample.gradient = differences.gradient(sample.x, sample.value)
            else:
                sample.gradient = self._first_differences(differences, sample)
        return sample.gradient

    def can_refine(self, sample: Sample) -> bool:
        """Whether `refine` would give a better gradient at `sample`."""
        differences = self.inexact
        return differences is not None and (
            differences.order < differences.orders[-1] or not self.is_fitted(sample)
        )

    def is_fitted(self, sample: Sample) -> bool:
        """Whether the gradient at `sample` comes from differences whose steps were fitted there."""
        differences, known = self.inexact, self.curvature
        if differences is None or known is None or not self.is_measured(sample):
            return False
        return bool(
            (self._steps_for(differences, known, differences.order) == differences.fitted_steps).all()
        )

    def refine(self, sample: Sample) -> None:
        """Give `sample`, and later ones, a better gradient: of a higher order, or with refitted steps."""
        differences = self.inexact
        assert differences is not None
        order = differences.order
        if order == 1 or self.is_fitted(sample):
            order = min(2 * order, differences.orders[-1])
        sample.gradient = self._fitted_gradient(differences, sample, order)

    def is_measured(self, sample: Sample) -> bool:
        """Whether the latest curvature is that at `sample`, and allows for all the noise that is known."""
        known = self.curvature
        return known is not None and known.x is sample.x and self.noise(sample.value) <= 2 * known.noise

    def measure_axes(self, sample: Sample) -> Curvature:
        """The scales and the Hessian's diagonal at `sample`, from values of f."""
        assert self.inexact is not None
        if self.curvature is not None and self.is_measured(sample):
            return self.curvature
        curvature = self.inexact.measure(
            sample.x, sample.value, self.guesses(sample), self.resolution(sample)
        )
        if self.inexact.shows_noise(sample.value, curvature):
            self.curvature = curvature
            if (level := self.measure_noise(sample)) > 2 * curvature.noise:
                self.measured_noise = MeasuredNoise(level, abs(sample.value))
                curvature = self.inexact.measure(
                    sample.x, sample.value, self.guesses(sample), self.resolution(sample)
                )
        return self.remember(curvature)

    def remember(self, curvature: Curvature) -> Curvature:
        """Make `curvature` the latest measurement."""
        self.curvature = curvature
        if self.first_scales is None:
            self.first_scales = curvature.scales
        return curvature

    def forget_measurements(self, start: Sample) -> None:
        """Return to where f was known at `start` and nowhere else."""
        self.curvature, self.first_scales, self.measured_noise = None, None, MeasuredNoise()
        if math.isfinite(start.value):
            self.replace_best(start)

    def guesses(self, sample: Sample) -> Vector:
        """The scales with which a measurement begins: the latest, unless noise may have spoilt them."""
        known = self.curvature
        if known is not None and self.noise(sample.value) <= 2 * known.noise:
            return known.scales
        return np.maximum(np.abs(sample.x), np.where(self.x0 == 0, 1.0, np.abs(self.x0)))

    def scales(self, x: Vector) -> Vector:
        """The latest measured scales. Failing those, the magnitudes, but at least a typical one."""
        if self.curvature is not None:
            return self.curvature.scales
        square = max(x.dot(x), RESIDUAL_SHARE * self.x0.dot(self.x0))  # x may be heading for zero, as f may
        return np.maximum(np.abs(x), math.sqrt(square / x.size) or 1.0)

    def radii(self, x: Vector) -> Vector:
        """How far from `x` the run has reason to look. A start near zero says nothing of that."""
        return np.maximum(np.maximum(np.abs(x), np.abs(self.x0)), 1.0)

    def reach(self, x: Vector) -> Vector:
        """The scales, as far as the radii allow."""
        return np.minimum(self.scales(x), self.radii(x))

    def extent(self, value: float) -> float:
        """The change in f that counts as large where it has this `value`."""
        decrease = self.start_value - value if self.start_value < math.inf else 0.0
        return max(abs(value), RESIDUAL_SHARE * min(1.0, decrease))

    def resolution(self, sample: Sample) -> Resolution:
        """What limits a difference at `sample`."""
        least = least_steps(sample.x, self.calls.x_precision)
        return Resolution(self.extent(sample.value), self.noise(sample.value), self.radii(sample.x), least)

    def rounding(self, value: float) -> float:
        """The error that rounding alone puts into `value`."""
        return _VALUE_ROUNDINGS * self.calls.value_precision * abs(value)

    def noise(self, value: float) -> float:
        """How much two values near `value` may differ without meaning anything."""
        level, at = self.measured_noise
        if abs(value) < at:
            # The rounding error of a sum of squares falls in this way.
            level *= math.sqrt((abs(value) + level) / (at + level))
        return max(level, self.rounding(value))

    def inward_heading(self, x: Vector) -> Vector:
        """A direction that moves every variable by about its reach and meets no bound on the way."""
        reach = self.reach(x)
        if self.first_scales is not None:
            reach = np.clip(self.first_scales, reach, np.minimum(_SHRINKAGE * reach, self.radii(x)))
        heading = reach * generic_vector(x.size)
        if self.box is None:
            return heading
        above, below = self.box.upper - x, x - self.box.lower
        return np.minimum(np.abs(heading), np.maximum(above, below)) * np.where(above >= below, 1, -1)

    def measure_noise(self, sample: Sample) -> float:
        """How much values of f beside `sample` differ without meaning anything."""
        x, heading = sample.x, self.inward_heading(sample.x)
        grain = largest_magnitude(masked(self.calls.x_precision * x / heading, heading != 0))
        return noise_level(lambda t: self.sample_near(x + t * heading).value, grain, self.noise(sample.value))

    def guess_steps(self, differences: Differences, sample: Sample) -> None:
        """Give `differences` steps that rest on no measurement."""
        precision = differences.precision(self.noise(sample.value), abs(sample.value))
        differences.fitted_steps = self.resolution(sample).steps(
            self.guesses(sample), precision, differences.order
        )

    def _steps_for(self, differences: Differences, known: Curvature, order: int) -> Vector:
        resolution = self.resolution(Sample(known.x, 0.0))
        return resolution.steps(known.scales, differences.precision(known.noise, known.extent), order)

    def _first_differences(self, differences: Differences, sample: Sample) -> Vector:
        if differences.automatic:
            return self._fitted_gradient(differences, sample, differences.order)
        self.guess_steps(differences, sample)
        return differences.gradient(sample.x, sample.value)

    def _fitted_gradient(self, differences: Differences, sample: Sample, order: int) -> Vector:
        curvature, before = self.measure_axes(sample), (differences.order, differences.fitted_steps)
        differences.order, differences.fitted_steps = order, self._steps_for(differences, curvature, order)
        if differences.automatic and order <= 2 and curvature.samples is not None:
            return differences.assemble(curvature.samples.slopes())
        try:
            return differences.gradient(sample.x, sample.value)
        except BaseException:  # a run that goes on later must find the gradient that it had
            differences.order, differences.fitted_steps = before
            raise
