"""The first evaluation."""

import math

import numpy as np

from .._measuring.gradients import first_gradient
from .._measuring.record import Measurements
from .._objective.objective import Sample
from .._policies.state import State
from .._support.endings import Ending


def first_sample(state: State) -> tuple[Sample, Measurements] | Ending:
    """The start, with a finite value and gradient; or the ending, if there is nothing to do from it."""
    context, objective, box = state.context, state.objective, state.objective.box
    # An exception at x0 is a fault in the user's code, whatever `catch` says.
    with objective.calls.catching(()):
        if state.sample.value == math.inf:
            state.sample = objective.sample(objective.x0)
        sample = state.sample
        if box is not None and box.fixed.all() and math.isfinite(sample.value):
            return Ending("all_fixed", "All variables are fixed by their bounds; f was evaluated there.")
        if objective.differences is None and math.isfinite(sample.value):
            objective.gradient(sample)
    if measured := _with_finite_gradient(state, sample):
        return sample, measured
    if box is not None and (box.active(sample.x).astype(bool) & ~box.fixed).any():
        inside = context.sample_near(box.inset(sample.x, context.scales()))
        if measured := _with_finite_gradient(state, inside):
            objective.replace_best(inside)
            return inside, measured
    subject = "The gradient is not finite" if math.isfinite(sample.value) else f"f is {sample.value}"
    return Ending(
        "nonfinite_start", f"{subject} at x0. Start where f and its gradient are neither NaN nor infinite."
    )


def _with_finite_gradient(state: State, sample: Sample) -> Measurements | None:
    """Give `sample` its gradient. Returns what that has measured, if the run can begin there."""
    if not math.isfinite(sample.value):
        return None
    sample.gradient, measured = first_gradient(state.context, sample)
    return measured if np.isfinite(state.view(sample).jac).all() else None
