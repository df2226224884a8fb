"""The difference steps at which the errors from noise and from truncation are equal."""

from typing import NamedTuple

import numpy as np

from .._types import Mask, Vector
from .stencils import Quotients

# A difference counts as measured when it is this many times the noise; the first has four good digits
# from the second number.
_MEASURED = 8.0
_CLEAR_SLOPE = 1e4
# A step whose curvature is not measured grows by this factor, up to this share of the variable's size.
_GROWTH = 100.0
_LARGEST_SHARE = 0.05
# f keeps its shape over at least this many times the distance that changes it by its noise, and over
# at most this many times the distance that changes it by its whole extent.
_SHAPE_LENGTHS = 30.0


class Spread(NamedTuple):
    """The least and the largest difference in f that matter."""

    noise: float
    extent: float


class Fit(NamedTuple):
    """Better steps, the errors of the slopes at the present ones, and where f responded at all."""

    steps: Vector
    errors: Vector
    informative: Mask


def fit_steps(quotients: Quotients, steps: Vector, sizes: Vector, spread: Spread, order: int) -> Fit:
    """Judge `steps` by what they measured.

    Each higher derivative is taken to be the one before it divided by a length: the one that the third
    derivative shows, or else the size.
    """
    noise, curvatures = spread.noise, np.abs(quotients.curvatures)
    change = np.abs(quotients.slopes) * steps
    measured = curvatures * steps * steps > _MEASURED * noise
    reach = np.sqrt(noise / curvatures)
    lengths = np.fmin(sizes, _SHAPE_LENGTHS * np.sqrt(spread.extent / curvatures))
    thirds = np.abs(quotients.thirds)
    lengths = np.fmin(lengths, np.where(thirds * steps**3 > _MEASURED * noise, curvatures / thirds, np.inf))
    lengths = np.fmax(lengths, _SHAPE_LENGTHS * reach)
    balanced = np.nan_to_num(2 * reach * (lengths / reach) ** ((order - 1) / (order + 1)))
    # A variable that shows little effect may be far larger than its start suggests.
    largest = np.where(change <= _CLEAR_SLOPE * noise, np.inf, np.maximum(steps, _LARGEST_SHARE * sizes))
    wanted = np.where(measured, balanced, np.minimum(_GROWTH * steps, largest))
    truncation = np.where(measured, curvatures * steps * (steps / lengths) ** max(1, order - 1), 0.0)
    errors = np.where(np.isfinite(change), noise / steps + truncation, np.inf)
    return Fit(wanted, errors, measured | (change > _MEASURED * noise))
