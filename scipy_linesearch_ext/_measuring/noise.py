"""The noise in f beside a point."""

import numpy as np

from .._differences.noise import noise_level
from .._linalg.vectors import generic_vector, largest_magnitude, masked
from .._objective.objective import Sample
from .._support.types import Vector
from .context import Context
from .record import Measurements, Noise

# A ripple or a kink at x passes for curvature, and can have shrunk the measured scales by this factor.
_SHRINKAGE = 100.0


def measure_noise(context: Context, sample: Sample) -> float:
    """How much values of f beside `sample` differ without meaning anything."""
    x, heading = sample.x, inward_heading(context, sample.x)
    grain = largest_magnitude(masked(context.objective.calls.x_precision * x / heading, heading != 0))
    return noise_level(
        lambda t: context.sample_near(x + t * heading).value, grain, context.noise(sample.value)
    )


def with_noise(context: Context, sample: Sample, level: float) -> Measurements:
    """The record, with this `level` for the noise at `sample`."""
    return context.measured._replace(noise=Noise(level, abs(sample.value)))


def inward_heading(context: Context, x: Vector) -> Vector:
    """A direction that moves every variable by about its scale, and meets no bound on the way."""
    heading = np.minimum(_SHRINKAGE * context.scales(), context.radii(x)) * generic_vector(x.size)
    box = context.objective.box
    return heading if box is None else box.to_roomier_side(x, heading)
