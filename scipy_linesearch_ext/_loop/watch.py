"""Watch each step for signs of trouble: no real progress, slopes that do not add up, no floor to f."""

import math
from typing import Literal

import numpy as np

from .._objective.point import Step
from .._objective.sizes import largest_magnitude
from .course import Course
from .endings import Finished
from .stepping import Move

# Failed searches in a row that may still be followed, as long as each lowers f.
_MOST_FAILURES = 3
# Steps within the noise, with no smaller gradient, before asking why. Doubles with each restart.
_PATIENCE = 10
# Within the noise, progress is a gradient of half the norm, which is this share of its square.
_SMALLER_GRADIENT = 0.25
# The trapezoidal rule is exact for a parabola, as f is near a minimizer. An error of the first share of the
# change calls for a check of the gradient; one of the second means that differences have failed.
_SUSPECT, _INCONSISTENT = 0.01, 0.3
# Below this share of the variables' size a step is so short that f is a parabola along it.
_SHORT_STEP = 1e-3
# Difference steps suit the place where they were fitted. They are fitted again after this many iterations,
# and then at intervals that double.
_REVIEW_INTERVAL = 40
# x or -f beyond these multiples of their start is no model's answer. The second leaves room before overflow.
_RUNAWAY_X = 1e20
_RUNAWAY_F = 1e100
# Iterations between looks at the size of x, which takes a pass over it.
_RUNAWAY_INTERVAL = 8
# While x runs away, a step that gains less than this share of the decrease so far is levelling off.
_LEVELLING = 1e-6


def watch(course: Course, move: Move, step: Step) -> None:
    """Update the progress with an accepted step, and call for recovery if it is needed."""
    progress, noise, value = course.progress, step.noise, step.new.fun
    change = value - step.old.fun
    error = abs(change - step.sg - 0.5 * step.sy) - 2 * noise
    if error > _SUSPECT * abs(change):
        progress.suspect = True
    elif _SUSPECT * abs(change) > noise:  # a step within the noise proves nothing
        progress.suspect = False

    settled = move.result.success or move.result.reason == "step_limit"
    progress.failures = 0 if settled else progress.failures + 1
    advanced = value < progress.lowest_value - noise
    if advanced:
        progress.lowest_value, progress.lowest_gradient = value, math.inf
    elif abs(change) <= noise:
        norm = float(step.new.jac.dot(step.new.jac))
        advanced = norm < _SMALLER_GRADIENT * progress.lowest_gradient < math.inf
        if advanced or progress.lowest_gradient == math.inf:
            progress.lowest_gradient = norm
        progress.idle += 1
    if advanced:
        progress.idle = 0
        if settled and "reset" not in course.events:
            progress.restarts = 0

    if progress.failures > _MOST_FAILURES:
        progress.stage, progress.trouble = "noise", move.result.reason
    elif progress.idle > _PATIENCE << progress.restarts or _differences_need_review(course):
        progress.stage, progress.trouble = "noise", "idle"
    elif error > _INCONSISTENT * abs(change) and (remedy := _remedy_for_differences(course, step)):
        progress.stage, progress.trouble = remedy, "idle"
    if not move.result.success or not progress.nit % _RUNAWAY_INTERVAL:
        check_bounded(course)


def _differences_need_review(course: Course) -> bool:
    """Whether calibrated differences are old, or drown in their own error."""
    if (error := course.objective.gradient_error(course.sample)) is None:
        return False
    is_old = course.progress.nit >= 2 * course.progress.noise_nit + _REVIEW_INTERVAL
    return is_old or bool((np.abs(course.point.jac) <= error).all())


def _remedy_for_differences(course: Course, step: Step) -> Literal["differences", "noise"] | None:
    """When a short step belies differenced slopes: go central and, failing that, measure the noise."""
    differences = course.objective.inexact
    if differences is None or not largest_magnitude(step.s / course.sizes()) < _SHORT_STEP:
        return None
    if differences.plan.order < min(2, differences.highest_order):
        return "differences"
    return "noise" if course.progress.noise_nit < 0 else None


def check_bounded(course: Course, *, at_edge: bool = False) -> None:
    """Raise `Finished` if f is evidently unbounded below. `at_edge`: no finite point lies downhill."""
    progress, sample, objective = course.progress, course.sample, course.objective
    start = progress.history[0] if progress.history else sample.value
    reach = largest_magnitude(sample.x)
    falling = progress.last is not None and -progress.last.change > _LEVELLING * progress.decrease
    if (
        sample.value < -_RUNAWAY_F * max(1.0, abs(start))
        or (falling and reach > _RUNAWAY_X and reach > _RUNAWAY_X * largest_magnitude(objective.x0))
        or (at_edge and objective.met_minus_infinity)
        or (at_edge and falling and (_RUNAWAY_X * np.abs(sample.x) < np.abs(objective.x0)).any())
    ):
        raise Finished(
            "unbounded",
            f"The objective is unbounded below: f fell from {start:.6g} to {sample.value:.6g} and is still "
            f"falling, with the largest variable at {reach:.3g}. Check the sign of f, or add `bounds`.",
        )
