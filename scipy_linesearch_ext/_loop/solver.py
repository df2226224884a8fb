"""The one loop: propose a direction, search along it, take the step, ask whether to stop."""

import math
from typing import NamedTuple

import numpy as np

from .._objective.calls import BudgetSpent
from .._objective.objective import Sample
from .._objective.point import Step
from ..directions import Direction, DirectionRun, NoDirection
from ..directions._protocol import Declarations
from ..first_steps import FirstStep, LastSearch
from ..searches import Line, LineSearch
from .course import Course
from .diagnosis import check_gradient
from .endings import Ending, Finished
from .recovery import after_failed_restart, differences_unresolved, doubt_differences, recover
from .saddles import way_down
from .starting import first_sample
from .stepping import Move, propose, search_along
from .stopping import StoppingRule
from .watch import watch

# A trial that was passed over counts as lower than the end point from this many noise levels,
# and is taken up this many times; a search that never descends could cycle otherwise.
_CLEARLY_LOWER = 10.0
_MOST_JUMPS = 3


class Strategies(NamedTuple):
    """The three parts of a method."""

    direction: Direction
    search: LineSearch
    first_step: FirstStep


class Solver:
    """One run. Call `begin`, then `advance` until it returns None; `ending` then says why."""

    def __init__(self, course: Course, strategies: Strategies, rule: StoppingRule) -> None:
        self.course, self.strategies, self.rule = course, strategies, rule
        self.declared = Declarations.of(strategies.direction)
        self.run: DirectionRun | None = None
        self.started = False
        self.last_iteration = math.inf
        self.ending: Ending | None = None

    def begin(self) -> None:
        """Evaluate the start, unless the run was resumed past it."""
        if self.started:
            return
        course, progress = self.course, self.course.progress
        try:
            course.move_to(first_sample(course))
        except (Finished, BudgetSpent) as signal:
            self.ending = _ending_of(signal)
            return
        course.objective.sizes.learn(course.point.x, course.point.jac, afresh=True)
        progress.lowest_value = course.sample.value
        progress.claim = self.rule.at_point(course)
        if not progress.claim and differences_unresolved(course):
            progress.stage = "noise"
        self.started = True

    def advance(self) -> Move | None:
        """Make one iteration, or end the run."""
        self.course.events.clear()
        try:
            while (move := self._attempt()) is None:
                pass
        except (Finished, BudgetSpent, NoDirection) as signal:
            self.ending = _ending_of(signal)
            return None
        try:
            self._take(move)
        except Finished as finished:
            self.course.progress.claim = finished.ending
        return move

    def _attempt(self) -> Move | None:
        """One piece of work towards the next iteration. It changes the state only once it is complete."""
        course, progress = self.course, self.course.progress
        if progress.claim:
            return self._confirm(progress.claim)
        self._check_iterations()
        if progress.stage:
            return self._recover()
        if self.run is None:
            self.run = self.strategies.direction.start(course.point)
        _, search, first_step = self.strategies
        move = search_along(course, *propose(course, self.run), search, first_step, self.declared.c2)
        if isinstance(move, Move):
            return move
        progress.stage, progress.trouble = "noise", move
        return None

    def _check_iterations(self) -> None:
        if self.course.progress.nit >= self.last_iteration:
            raise Finished("maxiter", "")

    def _recover(self) -> Move | None:
        course = self.course
        try:
            if (prospect := recover(course, self.rule)) is None:
                return None
            descent, heading = prospect
            move = search_along(course, course.point, heading, self.strategies.search, None, self.declared.c2)
            if not isinstance(move, Move):
                after_failed_restart(course, self.rule, descent)
                return None
        except Finished as finished:
            course.progress.claim, course.progress.stage = finished.ending, None
            course.progress.suspect = False
            return None
        course.progress.restarts += 1
        return self._afresh(move, "reset")

    def _confirm(self, claim: Ending) -> Move | None:
        """End the run on `claim`, unless a closer look shows that x is no minimizer."""
        course, progress, objective = self.course, self.course.progress, self.course.objective
        if not claim.success:
            raise Finished(*claim)
        if claim.reason in ("converged", "gtol") and doubt_differences(course, self.rule):
            return None
        if progress.suspect or not progress.nit:
            check_gradient(course)
        best = objective.best
        if self._has_second_derivatives() and (found := way_down(course)):
            if not self.declared.leaves_saddles:
                objective.best = best
                raise Finished(
                    "saddle_point",
                    f"x is a saddle point or a maximum, not a minimum: f has the curvature {found[1]:.3g} "
                    "< 0 in one direction. Use modified_newton, or start elsewhere.",
                )
            return self._jump(found[0], "negative_curvature")
        margin = _CLEARLY_LOWER * course.noise + 1e-9 * progress.decrease
        if best.value < course.sample.value - margin and np.isfinite(course.view(best).jac).all():
            if progress.jumps >= _MOST_JUMPS:
                raise Finished(
                    "search_failed",
                    f"The iterates settle at f = {course.sample.value:.6g}, above the best point found. Use "
                    "a `line_search` that lowers f in every step.",
                )
            move = self._jump(best, "back_to_best")
            progress.jumps += 1
            return move
        raise Finished(*claim)

    def _has_second_derivatives(self) -> bool:
        """Whether to look for negative curvature: with a Hessian, or where no step has shown any."""
        hessian = self.course.hessian
        at_hand = hessian.given or self.declared.hessian_use is not None or not self.course.progress.nit
        return at_hand and hessian.strategy is None

    def _jump(self, sample: Sample, event: str) -> Move:
        """A move that no search made."""
        self._check_iterations()
        origin = self.course.point
        slope = float(origin.jac.dot(sample.x - origin.x))
        line = Line(lambda _: sample.value, value0=origin.fun, slope0=slope, noise=self.course.noise)
        search = LastSearch(1.0, slope, sample.value - origin.fun)
        return self._afresh(Move(origin, sample, search, line.accept(1.0), line), event)

    def _afresh(self, move: Move, event: str) -> Move:
        """`move`, after which the direction starts anew."""
        self.run = None
        self.course.events.append(event)
        self.course.progress.idle = self.course.progress.failures = 0
        return move

    def _take(self, move: Move) -> None:
        course, progress, old = self.course, self.course.progress, move.origin
        # Should an interrupt land in the update, the half-updated direction is dropped.
        run, self.run = self.run, None
        gradient = course.objective.gradient(course.sample)
        course.move_to(move.sample)
        s, y = move.sample.x - old.x, old.restrict(course.objective.gradient(move.sample) - gradient)
        length = move.search.step
        sg = length * move.search.slope if old.free is None else float(s.dot(old.jac))
        step = Step(old, course.point, length, s, y, float(s.dot(y)), float(y.dot(y)), sg, move.line.noise)
        progress.nit += 1
        progress.history.append(old.fun)
        progress.decrease -= move.search.change
        progress.last, progress.claim, progress.stage = move.search, None, None
        if run is not None:
            run.update(step)
            self.run = run
        if course.hessian.strategy is not None and y.any():
            course.hessian.strategy.update(s, y)
        watch(course, move, step)
        progress.claim = self.rule.after_step(course, step)
        if run is None:
            progress.last = None  # a fresh direction has a scale of its own


def _ending_of(signal: Finished | BudgetSpent | NoDirection) -> Ending:
    if isinstance(signal, Finished):
        return signal.ending
    return (
        Ending(signal.limit, "") if isinstance(signal, BudgetSpent) else Ending("no_direction", str(signal))
    )
