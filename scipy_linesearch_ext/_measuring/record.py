"""All that a run has measured, as one immutable record."""

from typing import NamedTuple

from .._differences.stencils import AxisSamples
from .._objective.differences import Stencil
from .._support.types import Matrix, Vector

# Where f heads for zero, its size stays at this share of the decrease, or of 1 if that is less. People read
# such an f as a residual, so a start far away must not excuse a large one.
RESIDUAL_SHARE = 1e-3


class Noise(NamedTuple):
    """The noise `level` that was found where f had the magnitude `at`."""

    level: float = 0.0
    at: float = 0.0


class Curvature(NamedTuple):
    """What was measured at `x`, for the `noise` in f that was known then."""

    x: Vector
    noise: float
    scales: Vector
    # The size of f to which the scales refer.
    size: float
    diagonal: Vector
    # The Hessian, if it was worth its cost.
    matrix: Matrix | None = None
    # The values behind `diagonal`, if the gradient is differenced.
    samples: AxisSamples | None = None


class Measurements(NamedTuple):
    """Measuring functions return a new record, and the loop installs it."""

    # How to difference the gradient; None if the user gives it.
    stencil: Stencil | None = None
    noise: Noise = Noise()
    # The latest measurement of curvature, which holds the scales.
    curvature: Curvature | None = None
    # The trust radii; None while there is only the first guess.
    radii: Vector | None = None
    # The size of an f that heads for zero is at most this. The check lowers it if f is small, but not zero.
    size_at_zero: float = RESIDUAL_SHARE
    # Whether the start called for the whole Hessian, which has to wait until the run has cost as much.
    hessian_deferred: bool = False
    # Whether the opening measurements have been made.
    opened: bool = False
