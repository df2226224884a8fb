"""Minimizers of the polynomials that match known values and slopes. Each is NaN if there is none."""

import math


def quadratic_minimizer(a: float, value_a: float, slope_a: float, b: float, value_b: float) -> float:
    """From two values and the slope at `a` (Nocedal and Wright, 3.58)."""
    width = b - a
    excess = value_b - value_a - slope_a * width
    return a - 0.5 * width * (slope_a * width / excess) if 0 < excess < math.inf else math.nan


def secant_minimizer(a: float, slope_a: float, b: float, slope_b: float) -> float:
    """From two slopes."""
    rise = slope_b - slope_a
    return a - (b - a) * (slope_a / rise) if (rise > 0 if b > a else rise < 0) else math.nan


def cubic_minimizer(
    a: float, value_a: float, slope_a: float, b: float, value_b: float, slope_b: float
) -> float:
    """From two values and two slopes (Nocedal and Wright, 3.59)."""
    if a == b:
        return math.nan
    d1 = slope_a + slope_b - 3 * (value_a - value_b) / (a - b)
    scale = max(abs(d1), abs(slope_a), abs(slope_b))  # keeps the squares from overflowing
    if not 0 < scale < math.inf:
        return math.nan
    discriminant = (d1 / scale) * (d1 / scale) - (slope_a / scale) * (slope_b / scale)
    if not discriminant >= 0:
        return math.nan
    d2 = math.copysign(scale * math.sqrt(discriminant), b - a)
    denominator = slope_b - slope_a + 2 * d2
    return a + (b - a) * ((d1 + d2 - slope_a) / denominator) if denominator else math.nan


def clamp(step: float, one_end: float, other_end: float, fallback: float) -> float:
    """`step` moved into the interval between the ends; `fallback` if it is NaN."""
    if step != step:
        return fallback
    return min(max(step, min(one_end, other_end)), max(one_end, other_end))


def parabola_minimizer(a: float, value_a: float, b: float, value_b: float, c: float, value_c: float) -> float:
    """From three values."""
    if a in (b, c) or b == c:
        return math.nan
    # The chord of a parabola has the slope of its midpoint.
    chord_b, chord_c = (value_b - value_a) / (b - a), (value_c - value_a) / (c - a)
    if not (math.isfinite(chord_b) and math.isfinite(chord_c)):
        return math.nan
    return a + secant_minimizer(0.5 * (b - a), chord_b, 0.5 * (c - a), chord_c)


def backtracking_cubic_minimizer(
    slope0: float, a: float, change_a: float, b: float, change_b: float
) -> float:
    """From the slope at 0 and the changes of value at two steps (Nocedal and Wright, section 3.5)."""
    if 0 in (a, b) or a == b:
        return math.nan
    # (change / step - slope0) / step is linear in the step, which yields the cubic's slope at `a`.
    excess_a, excess_b = change_a / a - slope0, change_b / b - slope0
    slope_a = slope0 + 2 * excess_a + (excess_b * (a / b) - excess_a) * (a / (b - a))
    return cubic_minimizer(0.0, 0.0, slope0, a, change_a, slope_a)


def power_minimizer(
    a: float, value_a: float, slope_a: float, b: float, value_b: float, slope_b: float
) -> tuple[float, float]:
    """The minimizer of the tangent at `a` plus ``c * abs(step - a) ** p`` that matches `b`, and p."""
    width, rise = b - a, slope_b - slope_a
    excess = value_b - value_a - slope_a * width
    power = rise * width / excess if excess > 0 else math.nan
    if not (1 < power < math.inf and 0 < -slope_a / rise < 1):
        return math.nan, math.nan
    return a + width * math.pow(-slope_a / rise, 1 / (power - 1)), power
