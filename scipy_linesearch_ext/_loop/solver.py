"""The one loop: search along a direction and take the step, or do what a policy decides."""

import math
from collections.abc import Callable
from typing import NamedTuple

from .._measuring.context import Context
from .._measuring.gradients import MeasuredGradient, can_refine, refined_gradient
from .._measuring.noise import with_noise
from .._measuring.opening import for_first_search
from .._measuring.radii import after_search
from .._measuring.record import Measurements
from .._objective.calls import BudgetSpent, Exceptions
from .._objective.objective import Sample
from .._policies.check import check
from .._policies.decisions import Decision, Jump, Refine, SetNoise, StartOver, is_setback
from .._policies.progress import (
    IDLE,
    after_jump,
    ended_abruptly,
    is_idle,
    progress_after,
    restarts_exhausted,
    runaway,
)
from .._policies.recovery import changed_objective, recover
from .._policies.state import Progress, State
from .._policies.stopping import StoppingRule
from .._support.endings import Ending
from ..directions import Direction, NoDirection
from ..directions._protocol import Declarations
from ..first_steps import FirstStep
from ..searches import LineSearch
from .starting import first_sample
from .stepping import Move, jump_to, propose, search_along, step_of

# What a function raises outside its domain. In a probe that the user never asked for, it reads as NaN.
_DOMAIN_ERRORS: Exceptions = (ArithmeticError, ValueError, Warning)
# Iterations between looks at the size of x, which takes a pass over it.
_RUNAWAY_INTERVAL = 8


class Strategies(NamedTuple):
    """The three parts of a method, and what its direction declares."""

    direction: Direction
    search: LineSearch
    first_step: FirstStep
    declared: Declarations


class Policies(NamedTuple):
    """The work that depends on what is known of f. Residuals have their own, which uses the Jacobian."""

    check: Callable[..., tuple[Decision, Measurements]] = check
    refined_gradient: Callable[[Context, Sample], MeasuredGradient] = refined_gradient


class Solver:
    """One run. Call `begin`, then `advance` until it returns None; the state's `ending` then says why.

    Each piece of work changes the state only once it is complete, so a run can stop anywhere and go on.
    """

    def __init__(self, state: State, strategies: Strategies, rule: StoppingRule) -> None:
        self.state, self.strategies, self.rule = state, strategies, rule
        self.policies = Policies()
        self.last_iteration = math.inf
        # Whether code of the user's runs between iterations, and so may have changed f.
        self.has_callback = False

    def begin(self) -> None:
        """Evaluate the start, unless the run was resumed past it."""
        state = self.state
        if state.started:
            return
        try:
            start = first_sample(state)
        except BudgetSpent as spent:
            start = Ending(spent.limit)
        finally:
            if state.sample.gradient is None and math.isfinite(state.sample.value):
                state.objective.replace_best(state.sample)  # the first differences will begin again
        if isinstance(start, Ending):
            state.ending = start
            return
        sample, state.context.measured = start
        self._start_from(sample)
        state.started = True

    def _start_from(self, sample: Sample) -> None:
        state = self.state
        state.objective.start_value = sample.value + state.progress.decrease
        state.sample, state.point, state.progress.lowest_value = sample, state.view(sample), sample.value
        state.claim = self.rule.after_step(state, None)

    def advance(self) -> Move | None:
        """Make one iteration, or end the run."""
        state, move = self.state, None
        state.context.events.clear()
        mark = state.mark()
        try:
            while move is None and state.ending is None:
                move = self._carry_out(self._decide()) if state.claim or state.stall else self._search()
                if move is None and state.ending is None:
                    mark = state.mark()
        except BudgetSpent as spent:
            state.ending = Ending(spent.limit)
        except NoDirection as refusal:
            state.ending = Ending("no_direction", str(refusal))
        finally:
            if move is None and (state.ending is None or state.ending.resumable):
                state.rewind(mark)
        return move

    def _search(self) -> Move | None:
        """An ordinary iteration: a direction, a first trial, a line search, a step."""
        state, (direction, search, first_step, declared) = self.state, self.strategies
        out_of_iterations = state.progress.nit >= self.last_iteration
        if out_of_iterations and (state.direction is None or self.rule.explicit):
            return self._carry_out(Ending("maxiter"))
        if state.direction is None:
            state.direction = direction.start(state.point)
        proposal = propose(state, state.direction, first_step)
        if claim := self.rule.before_search(state, proposal.gain, proposal.direction, proposal.length):
            state.claim = claim
            return None
        if out_of_iterations:
            return self._carry_out(Ending("maxiter"))
        if state.progress.last is None:
            state.context.measured = for_first_search(state.context)
        if isinstance(move := search_along(state, proposal, search, declared.c2), str):
            state.stall = move
            return None
        return self._take(move)

    def _decide(self) -> Decision:
        """Ask the policies what to do about a stall, or about a claim of success."""
        state, calls = self.state, self.state.objective.calls
        with calls.catching(calls.catch + _DOMAIN_ERRORS):
            # A run that one step has finished gets no later chance to notice what the callback did to f.
            is_doubted = bool(state.stall) or (self.has_callback and ended_abruptly(state.progress))
            if is_doubted and (change := changed_objective(state)):
                return change
            if state.stall and (remedy := runaway(state) or recover(state)):
                return remedy
            may_step = state.progress.nit < self.last_iteration
            decision, state.context.measured = self.policies.check(
                state, self.rule, self.strategies.declared, may_step=may_step
            )
            if is_setback(decision) and not is_doubted:
                return changed_objective(state) or decision
        return decision

    def _carry_out(self, decision: Decision) -> Move | None:
        """Only a jump makes an iteration."""
        state, context, calls = self.state, self.state.context, self.state.objective.calls
        if state.stall:
            state.progress.verified_nit = state.progress.nit
        match decision:
            case Ending():
                state.ending = decision
            case Jump() if state.progress.nit >= self.last_iteration:
                state.ending = Ending("maxiter")
            case Refine() if state.stall == IDLE and (failure := restarts_exhausted(state)):
                state.ending = failure
            case Jump(ending=None) if failure := restarts_exhausted(state):
                state.ending = failure
            case Jump():
                return self._jump(decision)
            case Refine(go_on):
                with calls.catching(calls.catch + _DOMAIN_ERRORS):
                    refined = self.policies.refined_gradient(context, state.sample)
                state.sample.gradient, context.measured = refined
                state.claim = None if go_on else state.claim
                state.progress.restarts += state.stall == IDLE
                state.hessian.forget_differenced()
                state.point = state.view(state.sample)
                self._try_again("sharper_differences")
            case SetNoise(level):
                surprised = level > 2 * state.noise
                context.measured = with_noise(context, state.sample, level)
                state.progress.noise_nit = state.progress.nit
                if surprised and can_refine(context, state.sample):
                    # What was learnt from differences that ignored this noise is worthless.
                    state.direction = state.progress.last = None
                    state.context.events.append("noise")
                elif surprised:
                    self._try_again("noise")
            case StartOver(sample):
                self._start_over(sample)
        return None

    def _start_over(self, sample: Sample) -> None:
        """Go on from the same x with a new f."""
        state, old = self.state, self.state.progress
        state.context.gradient(sample)
        state.context.events.append("objective_changed")
        state.context.measured = state.context.measured._replace(curvature=None, opened=False)
        state.hessian.recall(sample, None)
        state.objective.best, state.objective.set_aside, state.direction, state.stall = sample, None, None, ""
        state.progress = Progress(nit=old.nit, decrease=old.decrease, verified_nit=old.nit)
        self._start_from(sample)

    def _try_again(self, event: str) -> None:
        """What a stall, or a claim by a tolerance, rested on has changed."""
        state = self.state
        state.context.events.append(event)
        state.stall, state.progress.idle_steps = "", 0
        if self.rule.explicit:
            state.claim = self.rule.after_step(state, None)

    def _jump(self, jump: Jump) -> Move:
        state = self.state
        move = jump_to(state, jump.sample)
        state.context.events.append(jump.event)
        if jump.event == "rescaled" or not state.context.curvature_at(state.sample):
            # The direction must not start anew from what has misled it.
            state.context.measured = state.context.measured._replace(curvature=None, opened=False)
        learnt, stall, state.direction = state.direction, state.stall, None
        self._take(move)
        state.progress, state.stall = after_jump(state.progress, stall), ""
        # After a stall, a short jump meets a tolerance as a short step would.
        if not (stall and self.rule.explicit):
            state.claim = self.rule.after_step(state, None)
        if jump.ending:
            state.direction, state.ending = learnt, jump.ending
        return move

    def _take(self, move: Move) -> Move:
        state, step = self.state, step_of(self.state, move)
        # Should an interrupt land in the update, the half-updated direction is dropped.
        run, state.direction = state.direction, None
        kept = move.search.step / move.line.first_step
        state.context.measured = after_search(state.context, step.old.x, step.s, kept)
        state.sample, state.point, state.claim = move.sample, step.new, None
        state.progress = progress = progress_after(state, step, move.search, failed_trials=move.failed_trials)
        if run is not None:
            run.update(step)
            state.direction = run
        state.context.hessian.learn(step.s, step.y)
        state.claim = self.rule.after_step(state, step)
        state.stall = IDLE if not state.claim and is_idle(progress) else ""
        if not (move.result.success and progress.nit % _RUNAWAY_INTERVAL):
            state.ending = runaway(state)
        return move
