"""The first evaluation."""

import math

import numpy as np

from .._endings import Ending
from .._objective.objective import Sample
from .._state import State


def first_sample(state: State) -> Sample | Ending:
    """The start, with a finite value and gradient; or the ending, if there is nothing to do from it."""
    objective, box = state.objective, state.objective.box
    # An exception at x0 is a fault in the user's code, whatever `catch` says.
    with objective.calls.catching(()):
        if state.sample.value == math.inf:
            state.sample = objective.sample(objective.x0)
        sample = state.sample
        if box is not None and box.fixed.all() and math.isfinite(sample.value):
            return Ending("all_fixed", "All variables are fixed by their bounds; f was evaluated there.")
        if objective.differences is None and math.isfinite(sample.value):
            objective.gradient(sample)
    if _is_usable(state, sample):
        return sample
    if box is not None and (box.active(sample.x).astype(bool) & ~box.fixed).any():
        inside = objective.sample_near(box.inset(sample.x, objective.scales(sample.x)))
        if _is_usable(state, inside):
            objective.replace_best(inside)
            return inside
    subject = "The gradient is not finite" if math.isfinite(sample.value) else f"f is {sample.value}"
    return Ending(
        "nonfinite_start", f"{subject} at x0. Start where f and its gradient are neither NaN nor infinite."
    )


def _is_usable(state: State, sample: Sample) -> bool:
    return math.isfinite(sample.value) and bool(np.isfinite(state.view(sample).jac).all())
