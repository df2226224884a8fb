"""Variables that have no effect on f: which they are, and whether the run has overshot to get there."""

import numpy as np

from .._linalg.vectors import masked
from .._measuring.curvature import ALLOWANCE
from .._objective.objective import Sample
from .._support.endings import Ending
from .._support.types import Mask, Vector
from .decisions import Jump
from .model import Model
from .probes import farthest_lower, is_lower, probe
from .state import State
from .stopping import is_zero, material_gain, negligible_gain

# A variable is without effect if a move by its radius would change f by less than this many negligible gains,
# divided among the variables.
_NO_EFFECT = 1e3
# A weak variable is followed until its slope has gained this share of the size of f.
_WORTHWHILE_SHARE = 0.1
# A dead variable is tried this share of its way further on.
_ONWARDS = 0.5
# The edge of a plateau is sought with this many bisections of the way back.
_BISECTIONS = 6
# The way back of all dead variables together is tried at these shares of the way from the start.
_WAY_BACK = (0.5, 0.25, 0.1, 0.03, 0.0)
# The loss of more than this share of the variables is a failure. A network that loses a few units still fits.
_TOLERATED_LOSS = 1 / 3


def lower_far_away(state: State, model: Model) -> Sample | None:
    """A lower point along the variables that are so weak that steps have made no headway with them.

    Their radii are only guesses, which may be too short by many orders of magnitude: a slope against lengths
    in metres may have to go from 1 to 1e9.
    """
    context, x, gradient = state.context, state.sample.x, state.point.jac
    radii, wanted = context.radii(x), _WORTHWHILE_SHARE * context.size(state.sample.value)
    slopes, known = np.abs(gradient), context.curvature_at(state.sample)
    # A variable that has crept away from a tiny start may be on a maximum that its radius cannot show.
    downward = np.zeros(x.size, bool) if known is None else known.diagonal < 0
    # The slope lasts beyond the radius, but gains little within it.
    weak = (slopes > masked(model.diagonal * radii, ~downward)) & (slopes * radii < wanted)
    if not weak.any():
        return None
    wanted /= np.count_nonzero(weak)
    bends = np.where(downward, np.sqrt(wanted / model.diagonal), slopes / model.diagonal)
    heading = masked(-np.copysign(np.minimum(wanted / slopes, bends), gradient), weak)
    gain = -gradient.dot(heading) + 0.5 * masked(model.diagonal * heading, downward & weak).dot(heading)
    if not gain > material_gain(state):
        return None
    trial = farthest_lower(state, heading)
    return trial if is_lower(state, trial) else None


def without_effect(state: State, model: Model) -> Mask:
    """The variables that no bound holds, and on which f no longer depends."""
    context, objective, x = state.context, state.objective, state.sample.x
    way, lengths, slight = x - objective.x0, context.radii(x), _slight_change(state)
    # A variable that has hardly moved says nothing of its radius, so its scale serves.
    np.maximum(lengths, np.minimum(context.scales(), 1.0), out=lengths, where=context.is_untried(x))
    dead = (np.abs(context.gradient(state.sample)) + 0.5 * model.diagonal * lengths) * lengths <= slight
    if objective.box is not None:
        dead &= ~objective.box.fixed
    # A flat minimum, like that of x**4, has no curvature either. But f rises again beyond it.
    if (onwards := masked(_ONWARDS * way, dead)).any():
        beyond, clear = probe(state, onwards), max(slight, material_gain(state))
        if clear < beyond.value - state.sample.value < np.inf:
            dead &= ~(context.gradient(beyond) * (beyond.x - x) > slight)
    return dead


def leave_plateau(state: State, dead: Mask) -> Jump | Ending | None:
    """A lower point where the `dead` variables are nearer their start, or else the failure if it is one."""
    x, way = state.sample.x, masked(state.sample.x - state.objective.x0, dead)
    if is_zero(state) or not way.any():
        return None
    for share in _WAY_BACK:
        if is_lower(state, sample := state.context.sample_near(x - (1 - share) * way)):
            return Jump(sample, "rescaled")
    if _is_level(state, sample):  # the last trial was at their start, so they never had an effect
        return None
    for index in _affordable(state, way, _BISECTIONS):
        if lower := _lower_at_edge(state, index):
            return Jump(lower, "rescaled")
    return _switched_off(state, dead, way)


def _switched_off(state: State, dead: Mask, way: Vector) -> Ending | None:
    """The ending, if a part of the model has dropped out, as when a peak has left the data.

    A variable that heads for infinity by itself regains its effect at its start, and the run may succeed. One
    that stays dead there has lost its effect through another.
    """
    if np.count_nonzero(way) <= _TOLERATED_LOSS * way.size:
        return None
    x, idle = state.sample.x, np.zeros(way.size, bool)
    for index in _affordable(state, way, 1):
        idle[index] = _is_level(state, _moved_back(state, index, 1.0))
    # Variables that head for infinity together can each spare a move, but not all at once.
    if not (idle.any() and _is_level(state, state.context.sample_near(x - masked(way, idle)))):
        return None
    return Ending(
        "plateau",
        f"The run has ended on a plateau, with f = {state.sample.value:.6g}: a part of the model has lost "
        "all effect, as when a peak leaves the data. Start nearer the solution, or use `bounds` or "
        "`max_step`.",
        tuple(np.flatnonzero(dead).tolist()),
    )


def _is_level(state: State, sample: Sample) -> bool:
    return abs(sample.value - state.sample.value) <= material_gain(state)


def _slight_change(state: State) -> float:
    share = _NO_EFFECT * negligible_gain(state) / state.sample.x.size
    return max(share, state.objective.rounding(state.sample.value))


def _affordable(state: State, way: Vector, calls_each: int) -> list[int]:
    """As many of the variables that have moved as the run so far has paid for."""
    budget = max(ALLOWANCE, state.objective.calls.nfev)
    return list(np.flatnonzero(way)[: budget // calls_each].tolist())


def _lower_at_edge(state: State, index: int) -> Sample | None:
    """Bisect one variable's way back, between where f is level and where it is higher."""
    level, higher = 0.0, 1.0
    for _ in range(_BISECTIONS):
        share = 0.5 * (level + higher)
        if is_lower(state, sample := _moved_back(state, index, share)):
            return sample
        is_level = sample.value <= state.sample.value + material_gain(state)
        level, higher = (share, higher) if is_level else (level, share)
    return None


def _moved_back(state: State, index: int, share: float) -> Sample:
    x = state.sample.x.copy()
    x[index] += share * (state.objective.x0[index] - x[index])
    return state.context.sample_near(x)
