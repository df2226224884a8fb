"""Trials of f near the iterate, for the policies that look closer."""

import math

import numpy as np

from .._linalg.vectors import largest_magnitude
from .._objective.objective import Sample
from .._state import State
from .._types import Vector
from .stopping import IMMATERIAL, yardstick

# A change in f counts from this many noise levels, since the level is known only roughly.
_VISIBLE_NOISE = 4.0
# A trial that fails is followed by one this much shorter, this many times at most.
_SHORTENING, _MOST_PROBES = 0.2, 8


def material_gain(state: State) -> float:
    """The least change in f that is both visible and worth having."""
    return max(_VISIBLE_NOISE * state.noise, IMMATERIAL * yardstick(state))


def probe(state: State, move: Vector) -> Sample:
    """The sample that `move` leads to from the iterate, cut to the radii, `max_step` and the box."""
    if not np.isfinite(move).all():  # as from a broken `hess`
        return state.sample
    limits = state.objective.radii(state.sample.x)
    if state.max_step is not None:
        np.minimum(limits, state.max_step, out=limits)
    return state.objective.sample_near(state.sample.x + move / max(1.0, largest_magnitude(move / limits)))


def is_lower(state: State, sample: Sample, margin: float | None = None) -> bool:
    """Whether `sample` lies below the iterate, materially or by `margin`, and could be the next one."""
    ceiling = state.sample.value - (material_gain(state) if margin is None else margin)
    return -math.inf < sample.value < ceiling and bool(np.isfinite(state.view(sample).jac).all())


def backtrack(state: State, heading: Vector, slope: float, curvature: float) -> Sample:
    """The first materially lower point among ever shorter steps along `heading`, or else the longest of them.

    The steps go on while a parabola with this slope and curvature promises a material gain.
    """
    first = trial = probe(state, heading)
    for count in range(1, _MOST_PROBES):
        length = _SHORTENING**count
        if is_lower(state, trial) or -length * (slope + 0.5 * curvature * length) <= material_gain(state):
            break
        trial = probe(state, length * heading)
    return trial if is_lower(state, trial) else first
