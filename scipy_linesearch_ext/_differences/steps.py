"""The scale of each variable, and the difference steps that follow from it.

A variable's *scale* is the distance over which it changes f by the *extent* of f, which is about |f|.
Neither its units nor its origin enter. Its magnitude is only the first guess.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Indices, Mask, Vector

# The complex step has no cancellation, so it can be far below every other error.
COMPLEX_STEP = 1e-20
# A step spans at least this many roundings of x, and at most this share of the radius.
_LEAST_ROUNDINGS = 64.0
_LARGEST_SHARE = 0.1
# A step is measured again while it is far from the one that it calls for, changing by at most this factor.
_GREATEST_CHANGE = 1e3
_FITTING_ROUNDS = 6
# Halfway, on a logarithmic scale, between a step that failed and the next one tried.
_CLEARANCE = math.sqrt(_GREATEST_CHANGE)
# A step off by a factor of the precision to minus this power, over the order, still leaves a third of the
# digits.
_TOLERANCE_POWER = 0.2
# A difference needs the extent to be this many times the noise.
_LEAST_SIGNAL = 1e3
# Where f is below the second number, and so no guide, some variable's scale is still the first share of its
# radius.
_LEAST_SCALE, _ZERO_VALUE = 1e-6, 1e-9
# A variable with next to no effect gets this multiple of its radius: a huge scale would invite a wild step.
_GREATEST_SCALE = 100.0


class Resolution(NamedTuple):
    """What limits a difference at one point."""

    extent: float
    noise: float
    # How far from x the run has reason to look, and the `least_steps` there.
    radii: Vector
    least: Vector

    def steps(self, scales: Vector, precision: float, order: int) -> Vector:
        """The steps that balance truncation against errors of this relative `precision`."""
        steps = precision ** (1 / (order + 1)) * scales
        if order > 1:  # a constant in f inflates the scales, but not the distance over which f is a parabola
            steps *= np.minimum(1.0, self.radii / scales) ** ((order - 1) / (order + 1))
        return np.asarray(np.maximum(np.minimum(steps, _LARGEST_SHARE * self.radii), self.least))


def least_steps(x: Vector, precision: float) -> Vector:
    """The shortest steps that make sense at `x`, whose entries have this relative `precision`."""
    return np.asarray(_LEAST_ROUNDINGS * precision * np.abs(x))


class Fit(NamedTuple):
    """The measured scales, the extent of f that they refer to, and which variables showed any effect."""

    scales: Vector
    extent: float
    live: Mask


def fit_scales(
    measure: Callable[[Indices, Vector], tuple[Vector, Vector]],
    indices: Indices,
    guesses: Vector,
    resolution: Resolution,
    precision: Callable[[float], float],
    order: int,
) -> Fit:
    """Measure slopes and curvatures until each step suits the scale that it finds.

    ``measure(some, steps)`` gives both for some of the variables in `indices`. `precision` gives, for an
    extent, the relative error of what it differences.
    """
    slopes, curvatures = np.zeros((2, guesses.size))
    pending, floors, ceilings = indices, np.zeros(guesses.size), _LARGEST_SHARE * resolution.radii
    steps = resolution.steps(guesses, precision(resolution.extent), order)
    for _ in range(_FITTING_ROUNDS):
        slopes[pending], curvatures[pending] = measure(pending, steps[pending])
        fit = scales_from(slopes, curvatures, resolution)
        error = precision(fit.extent)
        # Steps keep clear of one that showed no effect, and of one that was too long, as across a cliff.
        floors = np.where(fit.live, floors, np.minimum(_CLEARANCE * steps, ceilings))
        wanted = np.where(fit.live, resolution.steps(fit.scales, error, order), ceilings)
        change = np.maximum(np.minimum(np.maximum(wanted, floors), ceilings), resolution.least) / steps
        tolerance = error ** (-_TOLERANCE_POWER / order)
        too_long = change * tolerance < 1
        ceilings = np.where(too_long, steps / min(_CLEARANCE, tolerance), ceilings)
        pending = indices[(too_long | (change > tolerance))[indices]]
        if not pending.size:
            break
        steps[pending] *= np.clip(change[pending], 1 / _GREATEST_CHANGE, _GREATEST_CHANGE)
    return fit


def scales_from(slopes: Vector, curvatures: Vector, resolution: Resolution) -> Fit:
    """The distances at which parabolas with these derivatives have changed by the extent."""
    radii = resolution.radii
    slopes, curvatures = (np.where(np.isfinite(each), np.abs(each), 0.0) for each in (slopes, curvatures))
    effects = (slopes + 0.5 * curvatures * radii) * radii
    live = effects > resolution.noise
    if not live.any():
        return Fit(radii, resolution.extent, live)
    gains = np.fmin(slopes * (slopes / curvatures), slopes * radii)  # f may be near zero by chance
    extent = max(
        min(resolution.extent, _GREATEST_SCALE**2 * float(effects.max())),  # the rest of |f| is a constant
        float(gains.max()),
        _LEAST_SIGNAL * resolution.noise,
        min(_LEAST_SCALE**2 * float(effects[live].min()), _ZERO_VALUE),
    )
    slopes /= extent
    scales = 2 / (slopes + np.sqrt(slopes * slopes + 2 * curvatures / extent))
    scales = np.fmin(scales, _GREATEST_SCALE * radii)
    return Fit(np.where(live & (scales > 0) & (scales < np.inf), scales, radii), extent, live)
