"""An objective together with what has been measured of it, and what follows from the two."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._differences.steps import Resolution, even_guess, first_guess, least_steps
from .._objective.hessian import Hessian
from .._objective.objective import Objective, Sample
from .._support.types import Mask, Vector
from .record import RESIDUAL_SHARE, Curvature, Measurements

# Steps move a variable that has next to no effect by far less than this share of its radius.
_UNTRIED_SHARE = 1e-2


@dataclass(slots=True)
class Context:
    """No method changes `measured`. Whoever measures something goes on with a copy, from `knowing`."""

    objective: Objective
    hessian: Hessian
    measured: Measurements
    # What has happened in this iteration, for the trace.
    events: list[str] = field(default_factory=list)

    def knowing(self, measured: Measurements) -> "Context":
        """The same objective, with other measurements."""
        return Context(self.objective, self.hessian, measured, self.events)

    def sample_near(self, x: Vector) -> Sample:
        """Evaluate f at the nearest point to `x` that is allowed. `x` may be overwritten."""
        return self.objective.sample(self.objective.nearest_allowed(x), self.measured.stencil)

    def gradient(self, sample: Sample) -> Vector:
        """The gradient at a sample, computed once."""
        return self.objective.gradient(sample, self.measured.stencil)

    def noise(self, value: float) -> float:
        """How much two values near `value` may differ without meaning anything."""
        level, at = self.measured.noise
        if abs(value) < at:
            # The rounding error of a sum of squares falls in this way.
            level *= math.sqrt((abs(value) + level) / (at + level))
        return max(level, self.objective.rounding(value))

    def size(self, value: float) -> float:
        """The change in f that counts as large where it has this `value`."""
        start = self.objective.start_value
        decrease = start - value if start < math.inf else 0.0
        return max(abs(value), min(self.measured.size_at_zero, RESIDUAL_SHARE * decrease))

    def radii(self, x: Vector) -> Vector:
        """The trust radii at `x`. The way from x0 has worked, so no radius is shorter than that."""
        way = np.abs(x - self.objective.x0)
        return np.maximum(way, self.recorded_radii(), out=way)

    def recorded_radii(self) -> Vector:
        """A lower bound on the radii that takes no time."""
        return first_guess(self.objective.x0) if self.measured.radii is None else self.measured.radii

    def is_untried(self, x: Vector) -> Mask:
        """The variables that have hardly moved, so that nothing has put their radii to the test."""
        return np.abs(x - self.objective.x0) <= _UNTRIED_SHARE * self.recorded_radii()

    def scales(self) -> Vector:
        """The latest measured scales, or a guess until there are any."""
        known = self.measured.curvature
        return even_guess(self.objective.x0) if known is None else known.scales

    def trusted_scales(self, x: Vector) -> Vector:
        """The scales, as far as the radii at `x` allow."""
        radii = self.radii(x)
        return np.minimum(radii, self.scales(), out=radii)

    def guesses(self, sample: Sample) -> Vector:
        """The scales with which a measurement begins: the latest, unless noise may have spoilt them."""
        known = self.measured.curvature
        return known.scales if known and self._allows_for_noise(known, sample) else self.radii(sample.x)

    def curvature_at(self, sample: Sample) -> Curvature | None:
        """The latest curvature, if it is that at `sample` and allows for all the noise that is known."""
        known = self.measured.curvature
        return known if known and known.x is sample.x and self._allows_for_noise(known, sample) else None

    def resolution(self, sample: Sample) -> Resolution:
        """What limits a difference at `sample`."""
        least = least_steps(sample.x, self.objective.calls.x_precision)
        return Resolution(
            self.size(sample.value),
            self.noise(sample.value),
            self.radii(sample.x),
            least,
            self.is_untried(sample.x),
        )

    def value_error(self, noise: float, size: float) -> float:
        """The error of f, relative to its size."""
        return max(self.objective.calls.value_precision, noise / size if size > noise else 0.0)

    def _allows_for_noise(self, known: Curvature, sample: Sample) -> bool:
        return self.noise(sample.value) <= 2 * known.noise  # a level is known only to within this factor
