"""Find out, from a few values near the current point, why no search makes progress there."""

import math
from enum import Enum

import numpy as np

from .._objective.noise import inward_heading
from .._objective.objective import MeasuredNoise, Sample
from .._objective.sizes import largest_magnitude
from .._types import Vector
from .course import Course
from .default_rule import DISTANCE
from .endings import Finished

# All distances here are shares of the variables' sizes. A change in f counts from this many noise levels.
_VISIBLE = 10.0
# Slopes and shapes are judged at the first of these distances at which f changes by ten times that.
# An error that matters only nearer than the first is too small to move the minimizer.
_JUDGING_DISTANCES = (1e-5, 1e-3, 1e-1)
_CLEAR = 10 * _VISIBLE
# A disagreement is looked for again at this multiple of the distance.
_FARTHER = 3.0
# Ripples up to this share of the decrease so far are noise; larger ones are features of f.
_RIPPLE_SHARE = 1e-3
# Descent is sought from this distance outwards, in strides of this factor, until f changes visibly. That may
# be far beyond 1: after a start at zero, the sizes are only as large as the steps have been.
_NEAREST, _FARTHEST = 1e-12, 1e12
_STRIDE = 30.0
# A slope that holds to this share over this distance is no rounding error.
_SLOPE_DISTANCE = 1e-9
_AGREEMENT = 0.25
# Twice the distance gives four times the rise at a smooth minimum, and twice at a kink.
_KINK_RATIO = 2.5
_SHAPE_CHECK_DISTANCE = 1e-9
# No computed point lies nearer than this many roundings of x.
_ROUNDINGS = 16.0
_FAR_BELOW = 1e-2


class Descent(Enum):
    """How much is left to gain along steepest descent."""

    NONE = "neither values nor slopes show any"
    FAINT = "only slopes show it, and those may be wrong or reach no further than the stopping rule allows"
    CLEAR = "values show it, or slopes beyond that distance"


def diagnose(course: Course) -> tuple[Descent, Vector]:
    """What descent is left, and which way. Raises `Finished` for a wrong gradient, a kink or an edge."""
    sizes, magnitudes = course.sizes(), np.abs(course.sample.x)
    heading = _steepest_heading(course, sizes)
    if not heading.any():
        return Descent.NONE, heading
    if course.noise < (ripples := check_gradient(course, heading)) < _RIPPLE_SHARE * course.progress.decrease:
        course.objective.measured_noise = MeasuredNoise(_FARTHER * ripples, abs(course.sample.value))
    if _values_fall(course, heading):
        return Descent.CLEAR, heading
    # Sizes can be wrong both ways. A variable far below its floor may be no zero but very stiff, and hide
    # the descent in the others; one that was taken for small may only have been slow.
    for others in (magnitudes, course.objective.sizes(course.sample.x, capped=False)):
        if (np.minimum(others, sizes) < _FAR_BELOW * np.maximum(others, sizes)).any():
            other = _steepest_heading(course, others)
            if other.any() and _values_fall(course, other):
                return Descent.CLEAR, other
    _check_shape(course, heading)
    if course.objective.inexact is None:
        if _slope_holds(course, heading, DISTANCE):
            return Descent.CLEAR, heading
        if _slope_holds(course, heading, _SLOPE_DISTANCE):
            return Descent.FAINT, heading
    elif (blur := course.objective.gradient_error(course.sample)) is not None and (
        np.abs(course.point.jac) > _VISIBLE * blur
    ).any():
        return Descent.FAINT, heading
    return Descent.NONE, heading


def _steepest_heading(course: Course, sizes: Vector) -> Vector:
    """Steepest descent in variables scaled by `sizes`; the fastest one moves by its size."""
    relative = course.point.jac * sizes
    return relative / -(largest_magnitude(relative) or 1.0) * sizes


def check_gradient(course: Course, *headings: Vector) -> float:
    """Raise `Finished` if the gradient disagrees with f along `headings` or along a generic line.

    Returns the size of any ripples in f: disagreements that change from place to place.
    """
    ripples = 0.0
    if course.objective.inexact is not None:
        return ripples
    for heading in (*headings, inward_heading(course.objective, course.sample.x)):
        for distance in _JUDGING_DISTANCES:
            reach = max(distance, _grain(course))
            if (slopes := _disagreeing_slopes(course, heading, reach)) is None:
                continue
            error = slopes[0] - slopes[1]
            # Noise and curvature change with the distance; an error in the gradient does not.
            again = _disagreeing_slopes(course, heading, _FARTHER * reach) if error else None
            if again and abs(again[0] - again[1] - error) <= _AGREEMENT * abs(error):
                raise Finished(
                    "gradient_mismatch",
                    f"The gradient disagrees with f: along a test line it gives the slope {slopes[0]:.3g}, "
                    f"but the values of f give {slopes[1]:.3g}. Find the wrong components with "
                    "check_derivatives(fun, x, jac=jac), or leave `jac` out.",
                )
            if again and again[0] != again[1]:
                ripples = max(ripples, reach * abs(error), _FARTHER * reach * abs(again[0] - again[1]))
            break
    return ripples


def _disagreeing_slopes(course: Course, heading: Vector, distance: float) -> tuple[float, float] | None:
    """The slope by the gradient and by the values; equal if they agree, None if noise hides both."""
    objective = course.objective
    near, far = _probe(course, heading, distance), _probe(course, heading, 2 * distance)
    change, chord = far.value - near.value, far.x - near.x
    if not math.isfinite(change):
        return 0.0, 0.0
    one, other = [float(objective.gradient(sample).dot(chord)) for sample in (near, far)]
    claimed, largest = 0.5 * (one + other), max(abs(change), abs(one), abs(other))
    if largest <= _CLEAR * course.noise or not change:
        return None
    if abs(change - claimed) > abs(one - other) + _VISIBLE / _CLEAR * largest:
        return claimed / distance, change / distance
    return 0.0, 0.0


def follow_descent(course: Course, sizes: Vector, nearest: float) -> Sample | None:
    """The lowest point along steepest descent in these `sizes`, from `nearest` on; None unless f falls."""
    heading = _steepest_heading(course, sizes)
    if not heading.any():
        return None
    lowest = None
    sample, distance = _next_visible_change(course, heading, nearest)
    while -math.inf < sample.value < (lowest or course.sample).value:
        lowest = sample
        sample, distance = _next_visible_change(course, heading, distance * _STRIDE)
    return lowest


def _values_fall(course: Course, heading: Vector) -> bool:
    slope = course.point.jac.dot(heading)
    nearest = max(_NEAREST, min(2 * _VISIBLE * course.noise / -slope, _JUDGING_DISTANCES[0]))
    first, _ = _next_visible_change(course, heading, nearest)
    return -math.inf < first.value < course.sample.value


def _next_visible_change(course: Course, heading: Vector, nearest: float) -> tuple[Sample, float]:
    """The first point from `nearest` on where f has changed visibly, or else x itself; and its distance."""
    distance = max(nearest, _grain(course))
    while distance <= _FARTHEST:
        sample = _probe(course, heading, distance)
        if not abs(sample.value - course.sample.value) <= _VISIBLE * course.noise:
            return sample, distance
        distance *= _STRIDE
    return course.sample, 0.0


def _check_shape(course: Course, heading: Vector) -> None:
    """Raise `Finished` at an edge or a kink. It must show from close by too: sizes may be overestimates."""
    clear, rises = _CLEAR * course.noise, (math.nan, math.nan)
    for distance in (_JUDGING_DISTANCES[0], _SHAPE_CHECK_DISTANCE):
        reach = max(distance, _grain(course))
        # A list, since a generator would turn the user's StopIteration into a RuntimeError.
        near, far = [_probe(course, heading, k * reach).value - course.sample.value for k in (1, 2)]
        if math.isfinite(near) and not (near > clear and far < _KINK_RATIO * near):
            if distance == _SHAPE_CHECK_DISTANCE and abs(near) <= clear and math.isfinite(rises[0]):
                break  # too close for the values to contradict the kink
            return
        rises = near, far
    if not math.isfinite(rises[0]):
        raise Finished(
            "domain_edge",
            f"f is not finite just downhill of x, within {reach:.1g} of the variables' size. State the "
            "domain with `bounds`, or change variables so that f is defined everywhere.",
        )
    raise Finished(
        "nonsmooth",
        f"f has a kink or a jump at x: against the gradient it rises by {rises[0]:.3g}, and by "
        f"{rises[1]:.3g} at twice the distance, not four times as much. x may be a minimizer, but no "
        "gradient can confirm that. Smooth f, or use a derivative-free method.",
    )


def _slope_holds(course: Course, heading: Vector, distance: float) -> bool:
    for multiple in (1, 2):
        sample = _probe(course, heading, multiple * max(distance, _grain(course)))
        if not math.isfinite(sample.value):
            return False
        chord = sample.x - course.sample.x
        here, there = course.point.jac.dot(chord), course.point.restrict(course.objective.gradient(sample))
        if not abs(there.dot(chord) - here) < -_AGREEMENT * here:
            return False
    return True


def _grain(course: Course) -> float:
    return _ROUNDINGS * course.objective.calls.x_precision


def _probe(course: Course, heading: Vector, distance: float) -> Sample:
    return course.objective.sample_near(course.sample.x + distance * heading)
