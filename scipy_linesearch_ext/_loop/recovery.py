"""What to do when searches stop making progress: measure the noise, sharpen the differences, restart."""

import math

import numpy as np

from .._objective.noise import measure_noise
from .._objective.objective import MeasuredNoise
from .._objective.sizes import largest_magnitude
from .._objective.step_fit import Spread
from .._types import Vector
from .course import Course
from .diagnosis import Descent, diagnose
from .endings import Ending, Finished
from .stopping import StoppingRule
from .watch import check_bounded

# Restarts in a row, with no real progress between them.
_MOST_RESTARTS = 3
# A measured noise this many times the assumed one explains a failure by itself.
_SURPRISE = 2.0
# Noise up to this many times the rounding of f itself is still called rounding.
_ROUNDING_NOISE = 1e3
# A forward difference needs f to change by this many noise levels to be worth anything.
_RESOLVED = 100.0
# A calibration is out of date once f has fallen by this many noise levels.
_STALE = 100.0
# A central difference is off by the square of its relative step, times the problem's conditioning.
_SAFE_CENTRAL_STEP = 5e-5


def recover(course: Course, rule: StoppingRule) -> tuple[Descent, Vector] | None:
    """Do one stage of recovery. If it comes to a restart, returns the descent to go after, and which way.

    Each stage changes the progress only when it is complete, so a run can stop and resume within it.
    """
    progress, objective = course.progress, course.objective
    if progress.stage == "noise":
        assumed = course.noise
        if progress.noise_nit != progress.nit:
            objective.sizes.learn(course.point.x, course.point.jac)
            measure_noise(objective, course.sample)
            progress.noise_nit = progress.nit
        surprised = course.noise > _SURPRISE * assumed
        if surprised:
            course.events.append("noise")
            progress.calibrated_value = math.inf
        progress.stage = "differences" if objective.inexact else None if surprised else "diagnosis"
    elif progress.stage == "differences":
        progress.stage = None if sharpen(course, rule) else "diagnosis"
    else:
        descent, heading = _diagnose(course)
        if descent is Descent.NONE or progress.restarts >= _MOST_RESTARTS:
            raise give_up(course, rule, descent)
        if progress.trouble != "idle":
            return descent, heading
        progress.stage = None
        progress.restarts += 1
    if progress.stage is None:
        progress.idle = progress.failures = 0
    return None


def sharpen(course: Course, rule: StoppingRule) -> bool:
    """Replace the differenced gradient by a better one, if there is a better one to be had."""
    differences = course.objective.inexact
    assert differences is not None
    order, stale = differences.plan.order, _is_stale(course)
    if order == 1 or not stale:
        order = min(2 * order, differences.highest_order)
    if order == differences.plan.order and not stale:
        return False
    _calibrate(course, rule, order)
    return True


def _is_stale(course: Course) -> bool:
    return course.sample.value < course.progress.calibrated_value - _STALE * course.noise


def _calibrate(course: Course, rule: StoppingRule, order: int) -> None:
    differences, progress, sample = course.objective.inexact, course.progress, course.sample
    assert differences is not None
    measured = progress.noise_nit == progress.nit
    spread = Spread(course.noise, max(abs(sample.value), progress.decrease))
    gradient = differences.calibrate(sample.x, sample.value, spread, order, thorough=measured)
    if (unknown := np.flatnonzero(np.isnan(gradient))).size:
        raise Finished(
            "domain_edge",
            f"f is not finite on either side of x in variable {unknown[0]}, so no difference gives its "
            "slope. Look for a failure inside `fun`, or state the domain with `bounds`.",
        )
    sample.gradient = gradient
    course.hessian.forget_differenced()
    progress.calibrated_value = sample.value if measured else math.inf
    course.move_to(sample)
    course.events.append("sharper_differences")
    progress.claim = rule.at_point(course)


def doubt_differences(course: Course, rule: StoppingRule) -> bool:
    """Whether a claim rests on differences that may be wrong. If so, it is withdrawn or tested anew."""
    differences, progress, point = course.objective.inexact, course.progress, course.point
    if differences is None:
        return False
    # Values that are rounded more coarsely than they seem give differences of exactly zero.
    blind = (point.jac == 0 if point.free is None else (point.jac == 0) & point.free).any()
    # Steps that were fitted to noise are wide, and mislead far from where that was done.
    outdated = progress.calibrated_value < math.inf and _is_stale(course)
    if progress.noise_nit != progress.nit and (
        blind or outdated or (not progress.nit and differences_unresolved(course))
    ):
        progress.claim, progress.stage, progress.trouble = None, "noise", "idle"
        return True
    order = differences.plan.order
    if order == differences.highest_order:
        return False
    if order > 1 and largest_magnitude(differences.steps(point.x) / course.sizes()) <= _SAFE_CENTRAL_STEP:
        return False
    _calibrate(course, rule, 2 * order)
    progress.stage = None
    return True


def differences_unresolved(course: Course) -> bool:
    """Whether uncalibrated steps were too short for f to change, so that the gradient says nothing."""
    differences = course.objective.inexact
    if differences is None or differences.plan.steps is not None:
        return False
    changes = course.objective.gradient(course.sample) * differences.steps(course.sample.x)
    return largest_magnitude(changes) <= _RESOLVED * course.noise


def after_failed_restart(course: Course, rule: StoppingRule, descent: Descent) -> None:
    """Give up, unless f is noisy: a few values may have understated that, so allow for more and go on."""
    if not _is_noisy(course):
        raise give_up(course, rule, descent)
    course.objective.measured_noise = MeasuredNoise(_SURPRISE * course.noise, abs(course.sample.value))
    course.progress.restarts += 1
    course.progress.stage = None


def _is_noisy(course: Course) -> bool:
    # Rounding x to the next number changes f too, which is all the noise there is where f is near zero.
    extent = abs(course.sample.value) + max(0.0, course.progress.decrease)
    return course.noise > _ROUNDING_NOISE * course.objective.rounding(extent)


def give_up(course: Course, rule: StoppingRule, descent: Descent) -> Finished:
    """The ending of a run that can go no further."""
    if descent is Descent.CLEAR:
        return Finished(
            "search_failed",
            f"The line search failed ({course.progress.trouble}), also after {course.progress.restarts} "
            f"restarts, though f still falls from x; the gradient norm is "
            f"{largest_magnitude(course.point.jac):.3g}. Allow more trials (`maxls`), try another "
            "`line_search`, or rescale the variables.",
        )
    noise, noisy = course.noise, _is_noisy(course)
    limit = Ending(
        "noise_limit" if noisy else "rounding_limit",
        f"Converged to the limit of {'noise' if noisy else 'rounding'}: values of f are uncertain by "
        f"{noise:.2g}, and no step gains more than that. The gradient norm is "
        f"{largest_magnitude(course.point.jac):.3g}.",
    )
    return Finished(*rule.at_limit(course, limit))


def _diagnose(course: Course) -> tuple[Descent, Vector]:
    check_bounded(course)
    try:
        return diagnose(course)
    except Finished as finished:
        if finished.ending.reason == "domain_edge":
            check_bounded(course, at_edge=True)
        raise
