"""Judge one given number against its estimate."""

import math
from enum import Enum, auto
from typing import Any

import numpy as np

from .._types import Vector
from .estimates import NEGLIGIBLE, RESOLUTION, SAFETY, Estimate
from .sampling import Fit

# Relative disagreement to forgive: a derivative has rounding errors of its own, and no solver would notice.
AGREEMENT = 1e-6
# Roundings that a user's formula may pile up, in units of its precision.
_ROUNDINGS = 100.0


class Verdict(Enum):
    RIGHT = auto()
    WRONG = auto()
    UNCHECKED = auto()


def _agrees(given: float, estimate: Estimate, epsilon: float, size: float) -> bool:
    """`size` is that of the terms which cancel in a derivative of about zero, and leave their rounding."""
    slack = AGREEMENT * abs(estimate.value) + _ROUNDINGS * epsilon * (abs(estimate.value) + size)
    return abs(given - estimate.value) <= estimate.error + slack


def is_sharp(estimate: Estimate) -> bool:
    return estimate.error < RESOLUTION * abs(estimate.value)


def judge(given: float, estimate: Estimate, epsilon: float, size: float) -> Verdict:
    if given == 0 and estimate.vanishes:
        return Verdict.RIGHT
    if not (math.isfinite(estimate.value) and math.isfinite(estimate.error)):
        return Verdict.UNCHECKED
    if _agrees(given, estimate, epsilon, size):
        decisive = is_sharp(estimate) or estimate.error < NEGLIGIBLE * estimate.surroundings
        return Verdict.RIGHT if decisive else Verdict.UNCHECKED
    if estimate.rival is not None and _agrees(given, estimate.rival, epsilon, size):
        return Verdict.UNCHECKED
    return Verdict.WRONG


def confirms(fit: Fit, given: Vector) -> Any:
    """Which outputs one fit matches so closely that it cannot be chance."""
    with np.errstate(all="ignore"):
        error = SAFETY * fit.gain * np.maximum(fit.misfit, fit.rounding)
        matched = np.abs(fit.derivative - given) + error < AGREEMENT * np.abs(given)
    independent = (given == 0) & (fit.outer_slope == 0) & (fit.outer_slope > 0).any()
    return fit.central & (matched | independent)
