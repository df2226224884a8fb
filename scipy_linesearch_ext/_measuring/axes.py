"""The scales and the Hessian's diagonal, from values of f along each axis."""

import numpy as np

from .._differences.stencils import AxisSamples, sample_axes
from .._differences.steps import fit_scales
from .._objective.differences import Stencil
from .._objective.objective import Sample
from .._support.types import Indices, Vector
from .context import Context
from .noise import measure_noise, with_noise
from .record import Curvature, Measurements

# At this share of a central step, a smooth f is on its parabola to the last digit.
_NEAR = 1e-3
# Noise of this share of the parabola's bend spoils the curvature, and the steps that follow from it.
_BEARABLE = 0.03


def measure_axes(context: Context, sample: Sample) -> Measurements:
    """The record with the curvature at `sample`, and with the noise if the differences show any."""
    if context.curvature_at(sample):
        return context.measured
    context = context.knowing(_central_differences(context, sample))
    if _shows_noise(context, sample):
        level = measure_noise(context, sample)
        if level > 2 * context.noise(sample.value):
            return _central_differences(context.knowing(with_noise(context, sample, level)), sample)
    return context.measured


def _central_differences(context: Context, sample: Sample) -> Measurements:
    objective, x, resolution = context.objective, sample.x, context.resolution(sample)
    differences, samples = objective.inexact, AxisSamples(*np.zeros((2, 2, x.size)))
    assert differences is not None
    # A user's own step may allow for noise, so none is shorter.
    least = differences.steps(x, Stencil(2)) if differences.steps_given else np.zeros(x.size)

    def derivatives(some: Indices, steps: Vector) -> tuple[Vector, Vector]:
        steps = np.maximum(steps, least[some])
        found = sample_axes(objective.calls, objective.box, x, sample.value, some, steps, 2)
        samples.offsets[:, some], samples.rises[:, some] = found
        return _resolved_derivatives(found, resolution.noise)

    indices, guesses = differences.indices, context.guesses(sample)
    fit = fit_scales(
        derivatives, indices, guesses, resolution, lambda size: context.value_error(resolution.noise, size), 2
    )
    samples, diagonal = AxisSamples(samples.offsets[:, indices], samples.rises[:, indices]), np.zeros(x.size)
    diagonal[indices] = _resolved_derivatives(samples, resolution.noise)[1]
    curvature = Curvature(x, resolution.noise, fit.scales, fit.size, diagonal, samples=samples)
    return context.measured._replace(curvature=curvature, radii=fit.radii)


def _resolved_derivatives(samples: AxisSamples, noise: float) -> tuple[Vector, Vector]:
    """Zero stands for a derivative whose effect is within the noise."""
    responded = np.abs(samples.rises).max(axis=0) > noise
    curvatures, least = samples.curvatures(), noise / samples.offsets[0] ** 2
    return samples.slopes() * responded, np.where(np.abs(curvatures) > least, curvatures, 0.0)


def _shows_noise(context: Context, sample: Sample) -> bool:
    """Whether one more value, very near x, lies further off its parabola than differences can bear."""
    objective, curvature = context.objective, context.measured.curvature
    assert objective.inexact is not None
    assert curvature is not None
    assert curvature.samples is not None
    offsets, rises = curvature.samples
    bends = np.abs(curvature.samples.curvatures()) * offsets[0] ** 2
    if not (usable := np.isfinite(bends)).any():
        return False
    column = np.argmax(np.where(usable, np.abs(rises[0]), -1.0), keepdims=True)
    axis, index = AxisSamples(offsets[:, column], rises[:, column]), objective.inexact.indices[column]
    step = _NEAR * axis.offsets[0]
    near = sample_axes(objective.calls, objective.box, sample.x, sample.value, index, step, 1)
    expected = (axis.slopes() + 0.5 * axis.curvatures() * near.offsets) * near.offsets
    return bool(abs(near.rises - expected).item() > max(_BEARABLE * bends[column].item(), curvature.noise))
