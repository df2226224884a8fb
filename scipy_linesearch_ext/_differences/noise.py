"""The noise in f: what is left of closely spaced values once a parabola is taken out."""

import math
from collections.abc import Callable

import numpy as np

# Uneven, so that a periodic error cannot pass for a smooth one; eight leave five degrees of freedom.
_NOISE_NODES = np.array([1.0, 1.9, 3.2, 4.1, 5.5, 6.3, 7.4, 8.7])
_RESIDUALS = np.linalg.svd(np.vander(_NOISE_NODES, 3))[0][:, 3:]
# The first spacing, in scales, is about the step of a central difference. While fewer than half of the values
# differ, f is coarser than the spacing, which then grows by this factor, up to the widest.
_FIRST_SPACING, _WIDENING, _WIDEST_SPACING = 1e-5, 30.0, 1e-2
# f's own shape fades with the cube of the spacing, and a cliff is on one side only. So noise is measured
# again on the other side, at this share of the spacing, until it changes by less than the root of that; at
# most this often.
_CLOSER, _CLOSER_LOOKS = 0.1, 8
# The difference of two noisy values rarely passes this many standard deviations.
_DEVIATIONS = 4.0


def noise_level(value_at: Callable[[float], float], grain: float, known: float) -> float:
    """How much two values of a function of one variable may differ, near 0, and mean nothing.

    The function should change by about its extent over a distance of 1. `grain` is the spacing of the numbers
    that it can be given. Noise up to the level `known` is believed at once. Zero where it is not finite.
    """
    least = 4 * grain
    spacing = min(max(_FIRST_SPACING, least), _WIDEST_SPACING)
    level, is_coarse = _residual(value_at, spacing, known)
    if is_coarse:
        while is_coarse and (spacing := spacing * _WIDENING) <= _WIDEST_SPACING:
            level, is_coarse = _residual(value_at, spacing, known)
        return level
    for _ in range(_CLOSER_LOOKS):
        if level <= 2 * known:
            break
        spacing = -math.copysign(max(_CLOSER * abs(spacing), least), spacing)
        closer, is_coarse = _residual(value_at, spacing, known)
        if is_coarse or _CLOSER * level * level < closer * closer < level * level / _CLOSER:
            break
        level = closer
    return level


def _residual(value_at: Callable[[float], float], spacing: float, known: float) -> tuple[float, bool]:
    """The noise that values at this spacing show, and whether too many of them are equal to tell."""
    values = np.array([value_at(node) for node in spacing * _NOISE_NODES])
    if not np.isfinite(values).all():
        return 0.0, False
    residuals = (values - values[0]) @ _RESIDUALS
    is_coarse = 2 * np.unique(values).size <= values.size and not 0 < np.ptp(values) <= known
    return _DEVIATIONS * math.hypot(*residuals) / math.sqrt(residuals.size), bool(is_coarse)
