"""Ways down from a stationary point. Values of f must bear the model out."""

import math

from .._linalg.vectors import largest_magnitude
from .._objective.objective import Sample
from .._state import State
from .._types import Matrix, Vector
from .model import Model
from .probes import backtrack, is_lower, material_gain, probe

# The first trial goes this share of a scale, which is far enough for terms beyond the second to show.
_TRIAL_SHARE = 0.3
# The flattest directions that are tried, and the Newton steps that lead back to the floor of their valley.
_FLAT_DIRECTIONS, _VALLEY_STEPS = 3, 2
# The shares of that first trial which follow it in a bent valley, downhill.
_SHORTER_WAYS = (0.3, 0.1)


def way_down(state: State, model: Model) -> Sample | None:
    """A lower point along negative curvature, or along a valley whose floor is level only to second order."""
    if model.concave:
        heading, curvature = model.concave
        length = _trial_length(state, heading)
        curvature *= length * length
        downhill = -math.copysign(length, heading.dot(state.point.jac))
        for sense in (downhill, -downhill) if -0.5 * curvature > material_gain(state) else ():
            if is_lower(state, trial := backtrack(state, sense * heading, 0.0, curvature)):
                return trial
    # Two equal components of a mixture are such a valley: parting them changes the fit only in the fourth
    # order.
    for heading in model.flat[:_FLAT_DIRECTIONS]:
        assert model.inverse_across is not None
        length = -math.copysign(_trial_length(state, heading), heading.dot(state.point.jac))
        # Where the model has promised a gain in vain, the valley bends, and a shorter way may keep to it.
        is_bent = heading is model.flat[0] and (model.concave or model.gain > material_gain(state))
        for share in (1, -1, *(_SHORTER_WAYS if is_bent else ())):
            if is_lower(state, trial := _valley_floor(state, share * length * heading, model.inverse_across)):
                return trial
    return None


def _trial_length(state: State, heading: Vector) -> float:
    return _TRIAL_SHARE / max(1.0, largest_magnitude(heading / state.objective.radii(state.sample.x)))


def _valley_floor(state: State, move: Vector, inverse_across: Matrix) -> Sample:
    """The point that `move` leads to, corrected across the valley for as long as it might turn out lower."""
    trial = probe(state, move)
    for _ in range(_VALLEY_STEPS):
        if not material_gain(state) < (rise := trial.value - state.sample.value) < math.inf:
            break
        gradient = state.view(trial).jac
        step = -inverse_across @ gradient
        if not rise < -step.dot(gradient):
            break
        trial = probe(state, trial.x + step - state.sample.x)
    return trial
