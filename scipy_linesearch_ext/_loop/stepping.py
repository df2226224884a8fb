"""One line search, from a direction to a usable point."""

import math
from typing import NamedTuple

import numpy as np

from .._linalg.vectors import largest_magnitude, masked
from .._objective.objective import Sample
from .._objective.path import Path, Unresolvable
from .._policies.state import State
from .._support.types import Vector
from ..directions import DirectionRun, Point, Step
from ..first_steps import FirstStep, LastSearch
from ..searches import Line, LineSearch, SearchResult

# No search extrapolates further than this many first steps: enough to expose an unbounded objective,
# and far from overflow.
_FARTHEST = 1e30
# Halvings of a step whose gradient turns out not to be finite.
_RETREATS = 30
# In a large problem some variable points into its bound in nearly every iteration. Below this share of the
# free variables, and of the direction's square, that is not worth computing the direction twice.
_FEW_BLOCKED = 1e-2


class Proposal(NamedTuple):
    """A direction from `origin`, the slope along it, and the step to try first."""

    origin: Point
    direction: Vector
    slope: float
    length: float

    @property
    def gain(self) -> float:
        """The change in f if the first trial were the minimizer of a parabola."""
        return 0.5 * abs(self.slope) * self.length


class Move(NamedTuple):
    """A step that is about to be taken. `result` is that of the search, which may have failed."""

    origin: Point
    sample: Sample
    search: LastSearch
    result: SearchResult
    line: Line
    # Whether a search met its conditions, or went as far as it may.
    accepted: bool

    @property
    def failed_trials(self) -> int:
        """The trials of a search that has failed. A jump counts as one."""
        return 0 if self.accepted else max(1, len(self.line.trials))


def propose(state: State, run: DirectionRun, rule: FirstStep) -> Proposal:
    """What the direction and the first-step rule suggest."""
    origin, direction = _feasible_direction(state, run)
    slope = float(origin.jac.dot(direction))
    length = rule.first_step(slope, state.progress.last)
    if length is None or not 0 < length < math.inf:
        length = origin.cautious_step(direction)
    return Proposal(origin, direction, slope, length)


def _feasible_direction(state: State, run: DirectionRun) -> tuple[Point, Vector]:
    """The run's direction, and the point that it was proposed at, with no component into a bound."""
    point, box = state.point, state.context.objective.box
    direction = _checked(run.propose(point), point)
    if box is None:
        return point, direction
    assert point.free is not None
    direction = point.restrict(direction)
    blocked = box.blocks(point.x, direction)
    if not (count := np.count_nonzero(blocked)):
        return point, direction
    if count <= _FEW_BLOCKED * np.count_nonzero(point.free):
        rest = masked(direction, ~blocked)
        if rest.dot(rest) >= (1 - _FEW_BLOCKED) * direction.dot(direction):
            return point, rest
    # The direction counted on moving these; asking once more without them repairs the rest of it.
    point = Point(state.sample, point.jac, point.free & ~blocked, state.context)
    direction = point.restrict(_checked(run.propose(point), point))
    return point, masked(direction, ~box.blocks(point.x, direction))


def _checked(direction: Vector, point: Point) -> Vector:
    direction = np.asarray(direction, dtype=float)
    if direction.shape != point.x.shape:
        raise ValueError(
            f"A direction must propose a vector of shape {point.x.shape}, not {direction.shape}."
        )
    return direction


def jump_to(state: State, sample: Sample) -> Move:
    """A move that no search made."""
    origin = state.point
    slope = float(origin.jac.dot(sample.x - origin.x))
    line = Line(lambda _: sample.value, value0=origin.fun, slope0=slope, noise=state.noise)
    return Move(
        origin, sample, LastSearch(1.0, slope, sample.value - origin.fun), line.accept(1.0), line, False
    )


def search_along(state: State, proposal: Proposal, search: LineSearch, c2: float) -> Move | str:
    """The move that `search` finds, or the reason why there is none.

    A failed search still gives a move if one of its trials really lowered f.
    """
    objective, progress = state.context.objective, state.progress
    origin, direction, slope, first = proposal
    if not math.isfinite(slope):
        return "not_descent"
    longest = _FARTHEST * first
    if state.max_step is not None and (moves := largest_magnitude(direction / state.max_step)):
        longest = min(longest, 1 / moves)
    noise = state.noise
    path = Path(objective, state.sample, direction, state.context.measured.stencil, noise)
    line = Line(
        path.value,
        path.slope,
        value0=origin.fun,
        slope0=slope,
        first_step=first,
        max_step=min(longest, path.last_bend),
        c2=c2,
        noise=noise,
        history=progress.history,
        cheap_slopes=objective.has_cheap_gradient,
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
                state.context.gradient(sample)  # known already, unless the search went back to an early trial
                accepted = result.success or result.reason == "step_limit"
                return Move(
                    origin, sample, LastSearch(step, slope, line.change(step)), result, line, accepted
                )
            step *= 0.5
            result = SearchResult(step, line.value(step), False, "not_finite")
    except Unresolvable:
        return "step_resolution"
    return "step_resolution" if result.success else result.reason


def step_of(state: State, move: Move) -> Step:
    """`move` from the iterate, as a direction learns from it."""
    context, old, new, length = state.context, move.origin, state.view(move.sample), move.search.step
    s, y = new.x - old.x, old.restrict(context.gradient(move.sample) - context.gradient(state.sample))
    sg = length * move.search.slope if old.free is None else float(s.dot(old.jac))
    return Step(old, new, length, s, y, float(s.dot(y)), float(y.dot(y)), sg, move.line.noise)
