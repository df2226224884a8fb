"""Find the units of parameters whose effect is lost in rounding, as that of 1e25 molecules is at p0 = 1."""

import math

import numpy as np

from .._policies.state import State
from .._support.types import Indices, Vector
from .stopping import is_exact, objective_of

# A change in the residuals is a clear effect from this many roundings.
_CLEAR = 1e3
# The moves are this many powers of the factor. The longest shows a unit of up to 1e60, as astronomy needs.
_MOVES, _GROWTH = 12, 1e4
# An effect must grow with at least this power of the move. One that appears at full size is that of a peak
# which has come into view, and says nothing of a unit.
_LEAST_POWER = 0.25
# The search ends once this many parameters have shown no unit, since each takes up to a dozen calls.
_MOST_IN_VAIN = 5


def radii_of_hidden_units(state: State) -> Vector | None:
    """For each parameter that only seems to have no effect, a move that matters; else 0. None if all are 0.

    They move one at a time: a huge rate would wipe out the effect of its amplitude.
    """
    radii, in_vain = np.zeros(state.sample.x.size), 0
    for index in _suspects(state).tolist():
        radii[index] = _radius(state, index)
        if (in_vain := in_vain + (not radii[index])) == _MOST_IN_VAIN:
            break
    return radii if radii.any() else None


def _suspects(state: State) -> Indices:
    """The parameters that have shown no effect from a start, such as 0 or 1, that claims no large unit."""
    objective, ending = objective_of(state), state.ending
    if ending is None or not (ending.success or ending.reason == "flat_start") or is_exact(state):
        return np.zeros(0, int)
    norms = objective.linearization(state.sample).norms
    is_hidden = norms <= _least_effect(state)
    if objective.calls.differences is None:  # a zero from `jac` is no rounding error
        is_hidden &= norms > 0
    if not np.count_nonzero(is_hidden):
        return np.zeros(0, int)
    # A parameter that has gone far has a radius to match, and its small column is no sign of anything.
    return np.flatnonzero(is_hidden & (np.abs(objective.x0) <= 1) & (np.abs(state.sample.x) < _GROWTH))


def _radius(state: State, index: int) -> float:
    """The move at which a power law through the first two clear effects reaches the residuals' size, or 0."""
    least = _least_effect(state)
    for length in _GROWTH ** np.arange(1, _MOVES + 1):
        if not (effect := _effect(state, index, length)) <= least:
            break
    if not least < effect < math.inf:
        return 0.0
    power = np.log(_effect(state, index, _GROWTH * length) / effect) / math.log(_GROWTH)
    return float(length * (_size(state) / effect) ** (1 / power)) if _LEAST_POWER <= power < math.inf else 0.0


def _effect(state: State, index: int, length: float) -> float:
    """The norm of the change in the residuals when a parameter moves by `length`, to its roomier side."""
    objective, point = objective_of(state), state.sample.x.copy()
    calls, box = objective.calls, objective.box
    is_upward = box is None or box.upper[index] - point[index] >= point[index] - box.lower[index]
    point[index] += length if is_upward else -length
    moved = calls.for_jacobian(calls.far_residuals, objective.nearest_allowed(point))
    return float(np.linalg.norm(moved - objective.residuals(state.sample)))


def _least_effect(state: State) -> float:
    objective = objective_of(state)
    return _CLEAR * (objective.residual_rounding + objective.calls.value_precision * _size(state))


def _size(state: State) -> float:
    residuals = objective_of(state).residuals(state.sample)
    return math.sqrt(residuals.dot(residuals))
