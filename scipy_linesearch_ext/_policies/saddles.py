"""Ways down from a stationary point. Values of f must bear the model out."""

import math

from .._linalg.vectors import largest_magnitude
from .._objective.objective import Sample
from .._support.types import Matrix, Vector
from .model import Model
from .probes import is_lower, limited, lower_along, probe
from .state import State
from .stopping import is_zero, material_gain

# The first trial goes this share of a scale, which is far enough for terms beyond the second to show.
_TRIAL_SHARE = 0.3
# The flattest directions that are tried, and the Newton steps that lead back to the floor of their valley.
_FLAT_DIRECTIONS, _VALLEY_STEPS = 3, 2
# The shares of that first trial which follow it in a bent valley, downhill.
_SHORTER_WAYS = (0.3, 0.1)
# Beyond an inflection, f falls with the cube of the distance. A trial goes this many times as far as it takes
# for that fall to be material.
_FAR_BEYOND = 30.0
# f is a parabola along a line if its rise differs from the model's by less than this share.
_PARABOLIC = 0.1


def way_down(state: State, model: Model) -> Sample | None:
    """A lower point along negative curvature, or along a valley whose floor is level only to second order."""
    if model.concave:
        heading, curvature = model.concave
        length = _trial_length(state, heading)
        curvature *= length * length
        downhill = -math.copysign(length, heading.dot(state.point.jac))
        for sense in (downhill, -downhill) if -0.5 * curvature > material_gain(state) else ():
            if is_lower(state, trial := lower_along(state, sense * heading, 0.0, curvature)):
                return trial
    # Two equal components of a mixture are such a valley: parting them changes the fit only in the fourth
    # order.
    for heading in model.flat[:_FLAT_DIRECTIONS]:
        assert model.inverse_across is not None
        length = -math.copysign(_trial_length(state, heading), heading.dot(state.point.jac))
        # Where the model has promised a gain in vain, the valley bends, and a shorter way may keep to it.
        is_bent = heading is model.flat[0] and (model.concave or model.gain > material_gain(state))
        for share in (1, -1, *(_SHORTER_WAYS if is_bent else ())):
            trial = valley_floor(state, probe(state, share * length * heading), model.inverse_across)
            if is_lower(state, trial):
                return trial
    return None


def beyond_inflection(state: State, model: Model) -> Sample | None:
    """A lower point far along Newton's step, as there is if the iterates are nearing an inflection."""
    if model.inverse_across is None or not model.gain > 0:
        return None
    length = _FAR_BEYOND * max(1.0, material_gain(state) / model.gain) ** (1 / 3)
    trial = probe(state, move := limited(state, length * model.step))
    length = largest_magnitude(move) / largest_magnitude(model.step)
    # The rise that the model predicts shows a parabola, and then no gradient need be spent.
    rise = length * (length - 2) * model.gain
    if not abs(trial.value - state.sample.value - rise) < _PARABOLIC * rise:
        trial = valley_floor(state, trial, model.inverse_across)
    return trial if is_lower(state, trial) else None


def _trial_length(state: State, heading: Vector) -> float:
    return _TRIAL_SHARE / max(1.0, largest_magnitude(heading / state.context.radii(state.sample.x)))


def valley_floor(state: State, trial: Sample, inverse_across: Matrix) -> Sample:
    """`trial`, corrected across the valley for as long as it might turn out lower."""
    for _ in range(0 if is_zero(state) else _VALLEY_STEPS):
        if not material_gain(state) < (rise := trial.value - state.sample.value) < math.inf:
            break
        gradient = state.view(trial).jac
        step = -inverse_across @ gradient
        if not rise < -step.dot(gradient):
            break
        trial = probe(state, trial.x + step - state.sample.x)
    return trial
