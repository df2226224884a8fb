"""Judge one given number against its estimate."""

import math
from enum import Enum, auto

import numpy as np

from ..._differences.estimates import FORMULA_ROUNDINGS, NEGLIGIBLE, Estimate
from ..._differences.ladder import Fit
from ..._support.types import Mask, Vector

# Relative disagreement to forgive: a derivative has rounding errors of its own, and no solver would notice.
AGREEMENT = 1e-6


class Verdict(Enum):
    RIGHT = auto()
    WRONG = auto()
    UNCHECKED = auto()


def _agrees(given: float, estimate: Estimate, epsilon: float, size: float) -> bool:
    """`size` is that of the terms which cancel in a derivative of about zero, and leave their rounding."""
    slack = AGREEMENT * abs(estimate.value) + FORMULA_ROUNDINGS * epsilon * (abs(estimate.value) + size)
    return abs(given - estimate.value) <= estimate.error + slack


def judge(given: float, estimate: Estimate, epsilon: float, size: float) -> Verdict:
    if given == 0 and estimate.vanishes:
        return Verdict.RIGHT
    if not (math.isfinite(estimate.value) and math.isfinite(estimate.error)):
        return Verdict.UNCHECKED
    if _agrees(given, estimate, epsilon, size):
        decisive = estimate.is_sharp or estimate.error < NEGLIGIBLE * estimate.surroundings
        return Verdict.RIGHT if decisive else Verdict.UNCHECKED
    if estimate.rival is not None and _agrees(given, estimate.rival, epsilon, size):
        return Verdict.UNCHECKED
    return Verdict.WRONG


def confirms(fit: Fit, given: Vector) -> Mask:
    """Which outputs one fit matches so closely that it cannot be chance."""
    matched = np.abs(fit.derivative - given) + fit.error < AGREEMENT * np.abs(given)
    independent = (given == 0) & (fit.moved == 0) & (fit.moved > 0).any()
    return np.asarray(matched | independent)
