"""The one loop: propose a direction, search along it, take the step, ask whether to stop."""

import math
from typing import NamedTuple

from .._objective.calls import BudgetSpent
from .._objective.objective import Sample
from .._objective.point import Step
from .._objective.sizes import largest_magnitude
from ..directions import Direction, DirectionRun, NoDirection
from ..directions._protocol import Declarations
from ..first_steps import FirstStep, LastSearch
from ..searches import Line, LineSearch
from .confirmation import RETURN_EVENT, lower_point
from .course import Course
from .endings import Ending, Finished
from .recovery import after_failed_restart, differences_unresolved, doubt_differences, recover
from .starting import first_sample
from .stepping import Move, propose, search_along
from .stopping import StoppingRule
from .watch import watch

# After a step above this share of the sizes, the gradient is far from zero and tells their scales apart.
_LONG_STEP = 0.1


class Strategies(NamedTuple):
    """The three parts of a method, and what its direction declares."""

    direction: Direction
    search: LineSearch
    first_step: FirstStep
    declared: Declarations


class Solver:
    """One run. Call `begin`, then `advance` until it returns None; `ending` then says why."""

    def __init__(self, course: Course, strategies: Strategies, rule: StoppingRule) -> None:
        self.course, self.strategies, self.rule = course, strategies, rule
        self.declared = strategies.declared
        self._takes_differences = course.objective.differences is not None or (
            self.declared.hessian_use is not None and course.hessian.is_differenced
        )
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
        except (BudgetSpent, NoDirection) as signal:  # from a direction that asks for more in `update`
            self.ending = _ending_of(signal)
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
        _, search, first_step, declared = self.strategies
        try:
            origin, direction = propose(course, self.run)
        except NoDirection:
            differences = course.objective.inexact
            if differences is None or differences.plan.order == differences.highest_order:
                raise
            progress.stage, progress.trouble = "noise", "no_direction"  # the differences may be to blame
            return None
        move = search_along(course, origin, direction, search, first_step, declared.c2)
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
        if claim.reason in ("converged", "gtol") and doubt_differences(self.course, self.rule):
            return None
        unitless = claim.reason in ("converged", "rounding_limit")
        if not (claim.success and (lower := lower_point(self.course, self.declared, unitless=unitless))):
            raise Finished(*claim)
        self._check_iterations()
        self.course.progress.returns += lower.event == RETURN_EVENT
        return self._jump(*lower)

    def _jump(self, sample: Sample, event: str) -> Move:
        """A move that no search made."""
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
        if self._takes_differences and largest_magnitude(s / course.sizes()) > _LONG_STEP:
            course.objective.sizes.learn(step.new.x, step.new.jac)  # difference steps follow the sizes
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
