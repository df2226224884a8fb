"""One line search, from a direction to a usable point."""

import math
from typing import NamedTuple

import numpy as np

from .._objective.masks import masked
from .._objective.objective import Sample
from .._objective.path import Path, Unresolvable
from .._objective.point import Point
from .._types import Vector
from ..directions import DirectionRun
from ..first_steps import FirstStep, LastSearch
from ..searches import Line, LineSearch, SearchResult
from .course import Course

# No search extrapolates further than this many first steps: enough to expose an unbounded objective,
# and far from overflow.
_FARTHEST = 1e30
# Halvings of a step whose gradient turns out not to be finite.
_RETREATS = 30
# In a large problem some variable points into its bound in nearly every iteration. Below this share of the
# free variables, and of the direction's square, that is not worth computing the direction twice.
_NEGLIGIBLE = 1e-2


class Move(NamedTuple):
    """A step that is about to be taken. `result` is that of the search, which may have failed."""

    origin: Point
    sample: Sample
    search: LastSearch
    result: SearchResult
    line: Line


def propose(course: Course, run: DirectionRun) -> tuple[Point, Vector]:
    """The run's direction, and the point that it was proposed at, with no component into a bound."""
    point, box = course.point, course.objective.box
    direction = _checked(run.propose(point), point)
    if box is None:
        return point, direction
    assert point.free is not None
    direction = point.restrict(direction)
    blocked = box.blocks(point.x, direction)
    if not (count := np.count_nonzero(blocked)):
        return point, direction
    if count <= _NEGLIGIBLE * np.count_nonzero(point.free):
        rest = masked(direction, ~blocked)
        if rest.dot(rest) >= (1 - _NEGLIGIBLE) * direction.dot(direction):
            return point, rest
    # The direction counted on moving these; asking once more without them repairs the rest of it.
    point = Point(course.sample, point.jac, point.free & ~blocked, course.surroundings)
    direction = point.restrict(_checked(run.propose(point), point))
    return point, masked(direction, ~box.blocks(point.x, direction))


def _checked(direction: Vector, point: Point) -> Vector:
    direction = np.asarray(direction, dtype=float)
    if direction.shape != point.x.shape:
        raise ValueError(
            f"A direction must propose a vector of shape {point.x.shape}, not {direction.shape}."
        )
    return direction


def search_along(
    course: Course, origin: Point, direction: Vector, search: LineSearch, rule: FirstStep | None, c2: float
) -> Move | str:
    """The move that `search` finds, or the reason why there is none.

    A failed search still gives a move if one of its trials really lowered f.
    """
    objective, progress = course.objective, course.progress
    slope = float(origin.jac.dot(direction))
    if not math.isfinite(slope):
        return "not_descent"
    first = rule.first_step(slope, progress.last) if rule else None
    if first is None or not 0 < first < math.inf:
        first = origin.cautious_step(direction)
    path, noise = Path(objective, course.sample, direction), objective.noise(origin.fun)
    line = Line(
        path.value,
        path.slope,
        value0=origin.fun,
        slope0=slope,
        first_step=first,
        max_step=min(_FARTHEST * first, path.last_bend),
        c2=c2,
        noise=noise,
        history=progress.history,
        cheap_slopes=objective.differences is None,
        direction=direction,
    )
    try:
        result = search.search(line)
    except Unresolvable:
        result = line.fail("step_resolution")
    if not isinstance(result, SearchResult):
        raise TypeError(f"A search must return line.accept(step) or line.fail(reason), not {result!r}.")
    step = result.step
    try:
        for _ in range(_RETREATS):
            if not (step > 0 and (result.success or line.value(step) < origin.fun - noise)):
                break
            if math.isfinite(line.slope(step)):
                sample = path.sample(step)
                objective.gradient(sample)  # known already, unless the search went back to an early trial
                return Move(origin, sample, LastSearch(step, slope, line.change(step)), result, line)
            step *= 0.5
            result = SearchResult(step, line.value(step), False, "not_finite")
    except Unresolvable:
        return "step_resolution"
    return "step_resolution" if result.success else result.reason
