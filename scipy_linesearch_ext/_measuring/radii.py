"""How the trust radii limit a step, and how they shrink. They grow with the way from x0: see `Context`."""

import numpy as np

from .._linalg.vectors import largest_magnitude
from .._support.types import Vector
from .context import Context
from .record import Measurements

# A first trial moves no variable by more than this share of its radius. At 1, a variable whose radius is its
# magnitude would land on zero, where models are often singular or have a saddle.
CAUTIOUS_SHARE = 0.7
# A first radius is at most this many scales. A magnitude beyond that comes from the origin, as a date's does.
FIRST_RADIUS = 10.0
# A trial has put the radii to the test if it used this share of what they allow. It has failed the test if
# the search kept less than this share of it.
_TESTING_SHARE = 0.5
# One failure shrinks the radii to no less than this share, as is usual for a trust region.
_LEAST_SHRINKAGE = 0.25
# Beyond this many variables every vector counts, and the radii limit no trials that would make them shrink.
LARGE_SIZE = 10_000


def cautious_share(context: Context, x: Vector, move: Vector) -> float:
    """How much of a `move` from `x` the radii allow as a first trial."""
    if largest_magnitude(move / context.recorded_radii()) <= CAUTIOUS_SHARE:  # the usual case, found quickly
        return 1.0
    return min(1.0, CAUTIOUS_SHARE / (largest_magnitude(move / context.radii(x)) or 1.0))


def after_search(context: Context, x: Vector, move: Vector, kept: float) -> Measurements:
    """The record after a search that made this `move` from `x`, and `kept` this share of its first trial."""
    if kept >= _TESTING_SHARE or x.size > LARGE_SIZE:
        return context.measured
    used = largest_magnitude(move / context.radii(x)) / CAUTIOUS_SHARE
    if used < _TESTING_SHARE * kept or used >= 1:
        return context.measured
    radii = context.recorded_radii()
    # Within its scale, a variable is not to blame for the failure.
    return context.measured._replace(
        radii=np.clip(context.scales(), max(used, _LEAST_SHRINKAGE) * radii, radii)
    )
