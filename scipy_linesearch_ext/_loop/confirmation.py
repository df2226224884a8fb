"""A stopping test has passed: look closer before calling that success."""

from typing import NamedTuple

import numpy as np

from .._objective.masks import masked
from .._objective.noise import measure_noise
from .._objective.objective import Sample
from ..directions._protocol import Declarations
from .course import Course
from .default_rule import DISTANCE
from .diagnosis import check_gradient, follow_descent
from .endings import Finished
from .saddles import way_down

# A trial that was passed over is lower than the end point if it is so by this many noise levels, and by
# this share of the decrease, which no stopping rule resolves.
_CLEARLY_LOWER = 10.0
_RESOLVED_SHARE = 1e-9
# The run goes back to such a point this many times; a search that need not descend could cycle otherwise.
_MOST_RETURNS = 3
RETURN_EVENT = "back_to_best"
# A start of 0 or 1 may say nothing of a variable's scale, nor does a move below this share of its size.
_HARDLY_MOVED = 1e-3
# From a true minimizer, f rises at this distance.
_BEYOND_TOLERANCE = 10 * DISTANCE


class LowerPoint(NamedTuple):
    """Where to go on from, and the event to record."""

    sample: Sample
    event: str


def lower_point(course: Course, declared: Declarations, *, unitless: bool) -> LowerPoint | None:
    """A point that refutes the claim of convergence. Raises `Finished` if the run ends in failure.

    A `unitless` claim rests on the variables' sizes, and not on a tolerance of the user's.
    """
    progress, best = course.progress, course.objective.best
    # Steps test the gradient and show positive curvature, but say nothing of a variable that never moved.
    untested = not progress.nit or _has_idle_variable(course)
    if progress.suspect or untested:
        _check_gradient_beyond_noise(course)
    has_hessian = course.hessian.given or declared.hessian_use is not None
    if (has_hessian or untested) and course.hessian.strategy is None and (found := way_down(course)):
        if declared.leaves_saddles:
            return LowerPoint(found[0], "negative_curvature")
        raise Finished(
            "saddle_point",
            f"The iterates settled on a saddle point or a maximum, with f = {course.sample.value:.6g}: the "
            f"curvature is {found[1]:.3g} < 0 in one direction, and x is a lower point. Use "
            "modified_newton, or start again from x.",
        )
    if unitless and (lower_sample := _descent_in_sleepers(course)):
        return LowerPoint(lower_sample, "rescaled")
    margin = _CLEARLY_LOWER * course.noise + _RESOLVED_SHARE * abs(progress.decrease)
    if not (best.value < course.sample.value - margin and np.isfinite(course.view(best).jac).all()):
        return None
    if progress.returns >= _MOST_RETURNS:
        raise Finished(
            "search_failed",
            f"The iterates keep settling at f = {course.sample.value:.6g}, above the best point found. Use a "
            "`line_search` that lowers f in every step.",
        )
    return LowerPoint(best, RETURN_EVENT)


def _check_gradient_beyond_noise(course: Course) -> None:
    """Noise that nobody has measured can mimic a wrong gradient, so measure it before laying the blame."""
    try:
        check_gradient(course)
    except Finished:
        measure_noise(course.objective, course.sample)
        check_gradient(course)


def _descent_in_sleepers(course: Course) -> Sample | None:
    """A lower point, if variables that have hardly moved are on a far larger scale than their sizes."""
    objective, sample = course.objective, course.sample
    sizes = objective.sizes(sample.x, capped=False)
    asleep = np.abs(sample.x - objective.x0) < _HARDLY_MOVED * sizes
    lower = follow_descent(course, masked(sizes, asleep), _BEYOND_TOLERANCE)
    return lower if lower and np.isfinite(course.view(lower).jac).all() else None


def _has_idle_variable(course: Course) -> bool:
    objective, sample = course.objective, course.sample
    idle = (sample.x == objective.x0) & (objective.gradient(sample) == 0)
    return bool((idle if objective.box is None else idle & ~objective.box.fixed).any())
