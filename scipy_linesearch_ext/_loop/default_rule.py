"""The stopping rule for a run without tolerances. Distances are relative to the variables' sizes."""

import math

import numpy as np

from .._objective.point import Step
from .._objective.sizes import largest_magnitude
from .._types import EPSILON, Vector
from .course import Course
from .endings import Ending
from .stopping import vanished

# Gradient over curvature bounds the distance to the minimizer; this asks for six digits of each variable.
DISTANCE = 1e-6
# That bound fails in a valley whose floor no step has followed yet, so f must bear it out. Either f is flat:
# a variable that changes by its size changes f by less than this share of f, to first order...
_FLATNESS = 1e-5
# (with a large constant in f, of the decrease so far, or of this share of the curvature after a warm start)
_CURVATURE_SHARE = 1e-3
# ...or f is heading for zero: it is at most this many times the decrease that the gradient promises.
_EXPLAINED = 100.0
# People read such an f as a residual, so it is followed down to this value, or to this distance.
# This can only lengthen a run; no run stops because of it.
_SMALL_RESIDUAL = 1e-8
_ROUNDING_DISTANCE = 1e-13
# Towards a degenerate zero of f, such as that of x**4, x gains digits slowly. It is enough that f and its
# last change are below this share of the decrease, which for a parabola would be nine digits of x.
_VANISHED = 1e-18
# A gradient entry has responded once it is below this share of its first value, or changes by this
# share in a step. One that has not belongs to a variable that has yet to move.
_RESPONSE = 1e-2
# The full test takes a dozen passes over x, so it waits for a sign that the end is near: a step that gains
# less than this share of the decrease so far, or one that leaves this share of the gradient's square.
_SLOWED = 1e-7
_COLLAPSED = 1e-4
# Curvatures from before a step of this relative length belong to another place.
_LONG_STEP = 1e-2
# What a longer step than this leaves of the gradient may lie in a direction that no step has tried.
_SHORT_STEP = 1e-3
# Still, the last long steps may have followed a valley. What they saw fades by this factor per step.
_FORGETTING = 3.0
# A test that fails by more than this factor is not repeated until the gradient's square has fallen by as
# much, or until this many steps have been taken.
_FAR_OFF = 100.0
_LONGEST_REST = 8


class DefaultRule:
    """Stops when the estimated distance to the minimizer is small, and f itself bears that out."""

    def __init__(self) -> None:
        self.first_gradient: Vector | None = None
        # Where the end game began. The way from there follows a valley even when each step zigzags.
        self.anchor_x: Vector | None = None
        self.anchor_gradient: Vector | None = None
        self.curvature = math.inf
        self.softest = math.inf
        self.stride = math.inf
        self.responsive = True
        self.rest, self.waking_square = 0, 0.0

    def after_step(self, course: Course, step: Step) -> Ending | None:
        gradient, change = step.new.jac, step.sg + 0.5 * step.sy
        if self.first_gradient is None:
            self.first_gradient = step.old.jac
        length = float(step.s.dot(step.s))
        quotient = step.sy / length if step.sy > 0 and length > 0 else math.inf
        self.softest = min(quotient, self.softest if self.rest else _FORGETTING * self.softest)
        if self.rest > 1 and gradient.dot(gradient) > self.waking_square:
            self.rest -= 1
            return None
        self.rest = 0
        slowed = abs(change) <= _SLOWED * course.progress.decrease
        levelled = (step.sg + step.sy) * (step.sg + step.sy) <= _COLLAPSED * step.sg * step.sg
        levelled |= step.new.free is not None  # a step that ends on a bound keeps its slope
        if not (slowed or (levelled and gradient.dot(gradient) <= _COLLAPSED * step.yy)):
            if self.anchor_x is not None and largest_magnitude(step.s / course.sizes()) > _LONG_STEP:
                self._forget()
            self.responsive = False
            return None
        remaining = max(abs(change), abs(step.new.fun))
        if remaining <= _VANISHED * min(1.0, course.progress.decrease):
            return Ending("zero_value", f"Converged: f has fallen to {step.new.fun:.3g}, and stays there.")
        sizes = course.sizes()
        self._learn_curvature(step, sizes, self.softest / quotient if 0 < quotient < math.inf else 1.0)
        if claim := self._judge(course, sizes):
            self.responsive = _has_responded(gradient, self.first_gradient, step.y, sizes)
        return claim if self.responsive else None

    def at_point(self, course: Course) -> Ending | None:
        return self._judge(course, course.sizes()) if self.responsive else vanished(course)

    def at_limit(self, course: Course, limit: Ending) -> Ending:
        return limit

    def _learn_curvature(self, step: Step, sizes: Vector, softness: float) -> None:
        """Keep the least curvature seen near here; recent steps saw the share `softness` of this one's."""
        relative = step.s / sizes
        self.stride = largest_magnitude(relative)
        if not step.sy > 0 or self.stride > _LONG_STEP:
            self._forget()
        if not step.sy > 0:
            return
        self.curvature = min(self.curvature, softness * float(step.sy / relative.dot(relative)))
        if self.anchor_x is None or self.anchor_gradient is None:
            self.anchor_x, self.anchor_gradient = step.new.x, step.new.jac
            return
        chord = np.subtract(step.new.x, self.anchor_x, out=relative)
        rise = chord.dot(step.new.jac) - chord.dot(self.anchor_gradient)
        chord /= sizes
        if rise > 0:
            self.curvature = min(self.curvature, float(rise / chord.dot(chord)))

    def _forget(self) -> None:
        self.curvature, self.anchor_x, self.anchor_gradient = math.inf, None, None

    def _judge(self, course: Course, sizes: Vector) -> Ending | None:
        decrease, magnitude, curvature = course.progress.decrease, abs(course.point.fun), self.curvature
        sensitivities = course.point.jac * sizes
        steepest = largest_magnitude(sensitivities)
        if (error := course.objective.gradient_error(course.sample)) is not None:
            steepest = max(steepest, largest_magnitude(error * sizes))
        if not steepest:
            return vanished(course)
        if steepest * sizes.size <= EPSILON * min(magnitude, decrease):
            return Ending(
                "rounding_limit",
                "Converged to the limit of rounding: changing a variable by its own size would change f by "
                f"{steepest:.3g}, which is below its last digit.",
            )
        if not steepest <= DISTANCE * curvature < math.inf:
            if steepest > _FAR_OFF * DISTANCE * curvature:
                square = float(course.point.jac.dot(course.point.jac))
                self.rest, self.waking_square = _LONGEST_REST, square * DISTANCE * curvature / steepest
                self.responsive = False
            return None
        distance = steepest / curvature
        if self.stride > _SHORT_STEP and distance > _ROUNDING_DISTANCE:
            return None
        flat = steepest <= _FLATNESS * min(magnitude, max(decrease, _CURVATURE_SHARE * curvature))
        sensitivities /= math.sqrt(curvature)
        vanishing = magnitude <= _EXPLAINED * sensitivities.dot(sensitivities)
        if flat or (vanishing and (magnitude <= _SMALL_RESIDUAL or distance <= _ROUNDING_DISTANCE)):
            return Ending(
                "converged",
                f"Converged: the estimated distance to the minimizer is {distance:.2g} of the variables' "
                f"size, within {DISTANCE:g}.",
            )
        return None


def _has_responded(gradient: Vector, first: Vector, change: Vector, work: Vector) -> bool:
    """Whether each gradient entry has shrunk since the start or moved in the last step. Overwrites `work`."""
    shrunk = np.abs(np.divide(gradient, first, out=work), out=work) <= _RESPONSE
    moved = np.abs(np.divide(change, gradient, out=work), out=work) >= _RESPONSE
    return bool((shrunk | moved | (gradient == 0)).all())
