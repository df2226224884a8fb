"""What a result reports of a run: a point, and a direction for `hess_inv`. The run stays as it is."""

import copy
import math

import numpy as np

from .._objective.calls import BudgetSpent
from .._objective.objective import Sample
from .._policies.state import State
from ..directions import DirectionRun
from .solver import Strategies


def outcome(state: State, *, may_call: bool) -> Sample:
    """The iterate after a success, or else the lowest point with a finite gradient; never one above x0.

    Unless the user's functions may be called, it may lack its gradient.
    """
    objective, sample = state.objective, state.sample
    if not state.started:
        return sample
    lowest, ceiling = objective.best, objective.start_value
    if (aside := objective.set_aside) is not None:
        lowest = aside if aside.value < lowest.value else lowest
        if np.array_equal(aside.x, objective.x0):  # the run began beside an x0 without a finite gradient
            ceiling = aside.value
    acceptable = sample.value <= ceiling
    if sample.value <= lowest.value or (acceptable and state.ending and state.ending.success):
        return sample
    lowest = copy.copy(lowest)  # a resumed run must not find a gradient here
    if lowest.gradient is None and not may_call:
        return lowest
    return lowest if _has_finite_gradient(state, lowest) or not acceptable else sample


def reported_run(state: State, strategies: Strategies) -> DirectionRun | None:
    """The live direction or else one as it starts, so that every result of a method has the same fields."""
    if state.direction is not None or strategies.declared.hessian_use:
        return state.direction
    sample = state.sample if state.started else Sample(state.sample.x, 0.0, np.zeros(state.sample.x.size))
    return strategies.direction.start(state.view(sample, may_measure=False))


def _has_finite_gradient(state: State, sample: Sample) -> bool:
    calls = state.objective.calls
    deadline, calls.deadline = calls.deadline, math.inf
    try:
        return bool(np.isfinite(state.view(sample).jac).all())
    except BudgetSpent:
        return False
    finally:
        calls.deadline = deadline
