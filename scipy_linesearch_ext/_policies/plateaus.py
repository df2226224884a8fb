"""Variables that have no effect on f: which they are, and whether the run has overshot to get there."""

import numpy as np

from .._linalg.vectors import masked
from .._listing import MOST_LISTED
from .._objective.objective import Sample
from .._state import State
from .._types import Mask
from .model import Model
from .probes import is_lower, material_gain, probe
from .stopping import yardstick

# A variable is without effect if a move by its first scale, or back to its start, would change f by less than
# this share of the yardstick, divided among the variables.
_NO_EFFECT = 1e-4
# The way back is tried at these shares of the way from the start.
_WAY_BACK = (0.5, 0.25, 0.1, 0.03, 0.0)


def without_effect(state: State, model: Model) -> Mask:
    """The variables that no bound holds, and on which f no longer depends."""
    objective, x = state.objective, state.sample.x
    lengths = np.abs(x - objective.x0)
    np.maximum(
        lengths,
        objective.scales(x) if objective.first_scales is None else objective.first_scales,
        out=lengths,
    )
    effects = (np.abs(objective.gradient(state.sample)) + 0.5 * model.diagonal * lengths) * lengths
    negligible = max(_NO_EFFECT * yardstick(state) / x.size, objective.rounding(state.sample.value))
    dead = effects <= negligible
    if objective.box is not None:
        dead &= ~objective.box.fixed
    # A flat minimum, like that of x**4, has no curvature either. But f rises again beyond it.
    for index in np.flatnonzero(dead & (x != objective.x0))[:MOST_LISTED]:
        onwards = np.zeros(x.size)
        onwards[index] = 0.5 * (x[index] - objective.x0[index])
        dead[index] = not probe(state, onwards).value > state.sample.value + max(
            negligible, material_gain(state)
        )
    return dead


def lower_on_the_way_back(state: State, dead: Mask) -> Sample | None:
    """A lower point where the `dead` variables are nearer to their start."""
    objective, x = state.objective, state.sample.x
    way = masked(x - objective.x0, dead)
    for share in _WAY_BACK if way.any() else ():
        if is_lower(state, sample := objective.sample_near(x - (1 - share) * way)):
            return sample
    return None
