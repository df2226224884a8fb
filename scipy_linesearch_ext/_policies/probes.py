"""Trials of f near the iterate, for the policies that look closer."""

import math

import numpy as np

from .._linalg.vectors import largest_magnitude
from .._objective.objective import Sample
from .._support.types import Vector
from .state import State
from .stopping import material_gain

# A trial that fails is followed by one this much shorter, this many times at most.
_SHORTENING, _MOST_PROBES = 0.2, 8
# A trial that the radii have cut short, and that has done no harm, is followed by one this much longer.
_LENGTHENING = 100.0


def probe(state: State, move: Vector, radii: float = 1.0) -> Sample:
    """The sample that `move` leads to from the iterate, cut to this many `radii`, `max_step` and the box."""
    if not np.isfinite(move).all():  # as from a broken `hess`
        return state.sample
    return state.context.sample_near(state.sample.x + limited(state, move, radii))


def limited(state: State, move: Vector, radii: float = 1.0) -> Vector:
    """`move`, cut to this many `radii` and to `max_step`."""
    limits = radii * state.context.radii(state.sample.x)
    if state.max_step is not None:
        np.minimum(limits, state.max_step, out=limits)
    return move / max(1.0, largest_magnitude(move / limits))


def is_lower(state: State, sample: Sample, margin: float | None = None) -> bool:
    """Whether `sample` lies below the iterate, materially or by `margin`, and could be the next one."""
    ceiling = state.sample.value - (material_gain(state) if margin is None else margin)
    return -math.inf < sample.value < ceiling and bool(np.isfinite(state.view(sample).jac).all())


def farthest_lower(state: State, move: Vector) -> Sample:
    """The trial for `move`. If the radii cut it short and it gains too little, they grow until f rises."""
    span, radii = largest_magnitude(move / state.context.radii(state.sample.x)), 1.0
    trial = probe(state, move)
    if is_lower(state, trial):
        return trial
    # A radius may be so far too short that the first trials are lost in rounding.
    while radii < span < math.inf and trial.value <= state.sample.value + state.noise:
        further = probe(state, move, radii := _LENGTHENING * radii)
        if not further.value <= trial.value + state.noise:
            break
        trial = further
    return trial


def lower_along(state: State, heading: Vector, slope: float, curvature: float) -> Sample:
    """The first materially lower point that is found along `heading`, or else the first trial.

    Trials go on only while a parabola with this slope and curvature promises a material gain.
    """

    def is_promising(length: float) -> bool:
        return -length * (slope + 0.5 * curvature * length) > material_gain(state)

    first = trial = farthest_lower(state, heading) if is_promising(1.0) else probe(state, heading)
    span = max(1.0, largest_magnitude(heading / state.context.radii(state.sample.x)))
    for count in range(1, _MOST_PROBES):
        if is_lower(state, trial) or not is_promising(length := _SHORTENING**count / span):
            break
        trial = probe(state, length * heading)
    return trial if is_lower(state, trial) else first
