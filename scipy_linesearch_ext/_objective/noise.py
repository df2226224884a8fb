"""Measure the noise in f: what is left of closely spaced values once a parabola is taken out."""

import numpy as np

from .._types import Vector
from .objective import MeasuredNoise, Objective, Sample
from .sizes import generic_vector

# Uneven, so that a periodic error cannot pass for a smooth one; eight leave five degrees of freedom.
_NODES = np.array([1.0, 1.9, 3.2, 4.1, 5.5, 6.3, 7.4, 8.7])
_DEGREE = 2
# Relative to the variables' sizes: at this spacing the cubic term of a smooth f is far below rounding.
_FIRST_SPACING = 1e-8
_LEAST_ROUNDINGS = 4.0
# Equal values mean that f is coarser than the spacing, which then grows by this factor up to the limit.
_WIDENING = 30.0
_WIDEST_SPACING = 1e-2
_LEAST_DISTINCT = 5
# The difference of two noisy values rarely passes this many standard deviations.
_DEVIATIONS = 4.0
# A residual above this many roundings, yet below this share of the values' spread, is measured again
# at this share of the spacing.
_ROUNDING_NOISE = 10.0
_SMOOTH_SHARE = 1e-1
_REFINEMENT = 1e-3


def measure_noise(objective: Objective, sample: Sample) -> None:
    """Update the objective's noise level from values near `sample`."""
    heading = inward_heading(objective, sample.x)
    level, spread = _residual(objective, sample, heading)
    if _ROUNDING_NOISE * objective.rounding(sample.value) < level < _SMOOTH_SHARE * spread:
        # A small residual of a large change may be f's own shape, in a variable far from its origin.
        level, spread = _residual(objective, sample, heading, _REFINEMENT * _FIRST_SPACING)
    if spread > abs(sample.value):
        # The noise of much larger values says little. Perhaps a variable is far smaller than its floor.
        own = np.clip(heading, -np.abs(sample.x), np.abs(sample.x))
        if not np.array_equal(own, heading):
            level = _residual(objective, sample, own)[0] or level
    objective.measured_noise = MeasuredNoise(level if np.isfinite(level) else 0.0, abs(sample.value))


def _residual(
    objective: Objective, sample: Sample, heading: Vector, spacing: float = _FIRST_SPACING
) -> tuple[float, float]:
    """The noise level along `heading`, and the spread of the values that show it."""
    spacing = max(spacing, _LEAST_ROUNDINGS * objective.calls.x_precision)
    level = spread = 0.0
    while spacing <= _WIDEST_SPACING:
        values = np.array([objective.sample_near(sample.x + t * heading).value for t in spacing * _NODES])
        if not np.isfinite(values).all():
            break
        changes = values - sample.value
        residuals = changes - np.polyval(np.polyfit(_NODES, changes, _DEGREE), _NODES)
        level = _DEVIATIONS * float(np.sqrt(residuals @ residuals / (_NODES.size - _DEGREE - 1)))
        spread = float(np.ptp(changes))
        if 0 < spread <= objective.rounding(sample.value) or np.unique(values).size >= _LEAST_DISTINCT:
            break
        spacing *= _WIDENING
    return level, spread


def inward_heading(objective: Objective, x: Vector) -> Vector:
    """A direction that moves every variable by about its size and meets no bound on the way."""
    heading = objective.sizes(x) * generic_vector(x.size)
    box = objective.box
    if box is None:
        return heading
    above, below = box.upper - x, x - box.lower
    return np.minimum(heading, np.maximum(above, below)) * np.where(above >= below, 1, -1)
