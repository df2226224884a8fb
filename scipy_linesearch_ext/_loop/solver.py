"""The one loop: search along a direction and take the step, or do what a policy decides."""

import math
from typing import NamedTuple

from .._endings import Ending
from .._objective.calls import BudgetSpent, Exceptions
from .._objective.objective import MeasuredNoise
from .._policies.check import check
from .._policies.decisions import Decision, Jump, Refine, SetNoise
from .._policies.progress import after_jump, is_idle, progress_after, restarts_exhausted, runaway
from .._policies.recovery import recover
from .._policies.stopping import StoppingRule
from .._state import State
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


class Solver:
    """One run. Call `begin`, then `advance` until it returns None; the state's `ending` then says why.

    Each piece of work changes the state only once it is complete, so a run can stop anywhere and go on.
    """

    def __init__(self, state: State, strategies: Strategies, rule: StoppingRule) -> None:
        self.state, self.strategies, self.rule = state, strategies, rule
        self.last_iteration = math.inf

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
            if state.sample.gradient is None:  # cut short: the first differences begin again
                state.objective.forget_measurements(state.sample)
        if isinstance(start, Ending):
            state.ending = start
            return
        state.objective.start_value = state.progress.lowest_value = start.value
        state.sample, state.point, state.started = start, state.view(start), True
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
        elif out_of_iterations:
            state.ending = Ending("maxiter")
        elif isinstance(move := search_along(state, proposal, search, declared.c2), str):
            state.stall = move
        else:
            return self._take(move)
        return None

    def _decide(self) -> Decision:
        """Ask the policies what to do about a stall, or about a claim of success."""
        state, declared, calls = self.state, self.strategies.declared, self.state.objective.calls
        with calls.catching(calls.catch + _DOMAIN_ERRORS):
            if state.stall and (remedy := runaway(state) or recover(state)):
                return remedy
            return check(state, self.rule, declared, may_step=state.progress.nit < self.last_iteration)

    def _carry_out(self, decision: Decision) -> Move | None:
        """Only a jump makes an iteration."""
        state, objective = self.state, self.state.objective
        match decision:
            case Ending():
                state.ending = decision
            case Jump() if state.progress.nit >= self.last_iteration:
                state.ending = Ending("maxiter")
            case Jump(ending=None) if failure := restarts_exhausted(state):
                state.ending = failure
            case Jump():
                return self._jump(decision)
            case Refine():
                with objective.calls.catching(objective.calls.catch + _DOMAIN_ERRORS):
                    objective.refine(state.sample)
                state.hessian.forget_differenced()
                state.point = state.view(state.sample)
                self._try_again("sharper_differences")
            case SetNoise(level):
                surprised = level > 2 * state.noise
                objective.measured_noise = MeasuredNoise(level, abs(state.sample.value))
                state.progress.noise_nit = state.progress.nit
                if surprised and objective.can_refine(state.sample):
                    # What was learnt from differences that ignored this noise is worthless.
                    state.direction = state.progress.last = None
                    state.context.events.append("noise")
                elif surprised:
                    self._try_again("noise")
        return None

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
        if not state.objective.is_measured(state.sample):
            state.objective.curvature = None  # the direction must not start anew from what has misled it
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
        state.sample, state.point, state.claim = move.sample, step.new, None
        state.progress = progress = progress_after(state, step, move.search, accepted=move.accepted)
        if run is not None:
            run.update(step)
            state.direction = run
        state.context.hessian.learn(step.s, step.y)
        state.claim = self.rule.after_step(state, step)
        state.stall = "no gain" if not state.claim and is_idle(progress) else ""
        if not (move.result.success and progress.nit % _RUNAWAY_INTERVAL):
            state.ending = runaway(state)
        return move
