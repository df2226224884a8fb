"""The scale and the trust radius of each variable, and the difference steps that follow from them.

A variable's *scale* is the distance over which it changes f by the *size* of f, which is about |f|. Its
*trust radius* is how far it may be moved before there is evidence that a longer move is safe.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support.types import Indices, Mask, Vector

# The complex step has no cancellation, so it can be far below every other error.
COMPLEX_STEP = 1e-20
# A step spans at least this many roundings of x, and at most this share of the radius.
_LEAST_ROUNDINGS = 64.0
_LARGEST_SHARE = 0.1
# A step is measured again while it is far from the one that it calls for. In each round it changes by at most
# this factor, since a step that was far off gives only a rough idea of the right one.
_GREATEST_CHANGE = 1e3
_FITTING_ROUNDS = 6
# After a step that showed nothing, the next is at least this many times as long: halfway, on a logarithmic
# scale, to the longest that is allowed.
_CLEARANCE = math.sqrt(_GREATEST_CHANGE)
# A step may be off by the factor precision ** (-_TOLERANCE_POWER / order). That leaves the difference a third
# of the digits of f, which is enough for a scale.
_TOLERANCE_POWER = 0.2
# The size of f is at least this many times its noise, or a difference over a whole scale would be noise too.
_LEAST_SIGNAL = 1e3
# At a zero of f, |f| would make every scale zero. So while f is below the second number, the size is raised
# until some variable's scale is the first share of its radius.
_LEAST_SCALE, _ZERO_VALUE = 1e-6, 1e-9
# A scale is at most this many radii: that of a variable with next to no effect would invite a wild step.
_GREATEST_SCALE = 100.0


class Resolution(NamedTuple):
    """What limits a difference at one point."""

    size: float
    noise: float
    radii: Vector
    # The `least_steps` at the point.
    least: Vector
    # The variables whose radii are still no more than a guess, since steps have hardly moved them.
    untried: Mask

    def steps(self, scales: Vector, precision: float, order: int) -> Vector:
        """The steps that balance truncation against errors of this relative `precision`."""
        steps = precision ** (1 / (order + 1)) * scales
        if order > 1:  # a constant in f inflates the scales, but not the distance over which f is a parabola
            steps *= np.minimum(1.0, self.radii / scales) ** ((order - 1) / (order + 1))
        return np.asarray(np.maximum(np.minimum(steps, _LARGEST_SHARE * self.radii), self.least))


def least_steps(x: Vector, precision: float) -> Vector:
    """The shortest steps that make sense at `x`, whose entries have this relative `precision`."""
    return np.asarray(_LEAST_ROUNDINGS * precision * np.abs(x))


def first_guess(x0: Vector) -> Vector:
    """The scales and the radii until something better is known: |x0|, or 1 where that is 0."""
    return np.where(x0 == 0, 1.0, np.abs(x0))


def even_guess(x0: Vector) -> Vector:
    """The guess to step by if nothing is measured: the magnitudes, but at least a typical one."""
    return np.maximum(np.abs(x0), math.sqrt(x0.dot(x0) / x0.size) or 1.0)


class Fit(NamedTuple):
    """The measured lengths, the size of f that they refer to, and which variables showed any effect."""

    scales: Vector
    radii: Vector
    size: float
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

    ``measure(some, steps)`` gives them for some of the variables in `indices`. `precision` gives, for a size
    of f, the relative error of what it differences.
    """
    slopes, curvatures = np.zeros((2, guesses.size))
    pending, floors, ceilings = indices, np.zeros(guesses.size), np.full(guesses.size, np.inf)
    steps = resolution.steps(guesses, precision(resolution.size), order)
    for _ in range(_FITTING_ROUNDS):
        slopes[pending], curvatures[pending] = measure(pending, steps[pending])
        fit = scales_from(slopes, curvatures, resolution)
        error, longest = precision(fit.size), np.minimum(ceilings, _LARGEST_SHARE * fit.radii)
        # Steps keep clear of one that showed no effect, and of one that was too long, as across a cliff.
        floors = np.where(fit.live, floors, np.minimum(_CLEARANCE * steps, longest))
        suitable = resolution._replace(radii=fit.radii).steps(fit.scales, error, order)
        wanted = np.where(fit.live, suitable, longest)
        change = np.maximum(np.minimum(np.maximum(wanted, floors), longest), resolution.least) / steps
        tolerance = error ** (-_TOLERANCE_POWER / order)
        too_long = change * tolerance < 1
        ceilings = np.where(too_long, steps / min(_CLEARANCE, tolerance), ceilings)
        pending = indices[(too_long | (change > tolerance))[indices]]
        if not pending.size:
            break
        steps[pending] *= np.clip(change[pending], 1 / _GREATEST_CHANGE, _GREATEST_CHANGE)
    return fit


def scales_from(slopes: Vector, curvatures: Vector, resolution: Resolution) -> Fit:
    """The distances at which parabolas with these derivatives have changed by the size of f."""
    radii = resolution.radii
    slopes, curvatures = (np.where(np.isfinite(each), np.abs(each), 0.0) for each in (slopes, curvatures))
    effects = (slopes + 0.5 * curvatures * radii) * radii
    live, size = effects > resolution.noise, resolution.size
    if live.any():
        gains = np.fmin(slopes * (slopes / curvatures), slopes * radii)  # f may be near zero by chance
        size = max(
            min(size, _GREATEST_SCALE**2 * float(effects.max())),  # the rest of |f| is a constant
            float(gains.max()),
            _LEAST_SIGNAL * resolution.noise,
            min(_LEAST_SCALE**2 * float(effects[live].min()), _ZERO_VALUE),
        )
    scales = 2 / (slopes / size + np.sqrt((slopes / size) ** 2 + 2 * curvatures / size))
    # A start of 1e-13 may be a zero with an error. If it lies far within its scale, it is taken for one.
    is_zero = (
        resolution.untried
        & ~(scales < _GREATEST_SCALE * radii)
        & ~((scales > _GREATEST_SCALE) & (effects > 0))
    )
    radii = np.where(is_zero, np.maximum(radii, np.fmin(scales, 1.0)), radii)
    live &= (scales > 0) & (scales < np.inf)
    return Fit(np.where(live, np.minimum(scales, _GREATEST_SCALE * radii), radii), radii, size, live)
