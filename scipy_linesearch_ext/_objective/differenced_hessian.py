"""The Hessian and its products from differences: of the gradient if that is exact, else of values."""

import math
from functools import partial

import numpy as np

from .._differences.stencils import AxisSamples, directional_quotient, hessian_from_values
from .._differences.steps import COMPLEX_STEP, fit_scales, least_steps
from .._linalg.vectors import largest_magnitude
from .._types import EPSILON, Indices, Vector
from . import convert
from .curvature import Curvature
from .objective import Objective, Sample

# A gradient is a sum of terms that cancel, so it is off by more roundings than a value.
_GRADIENT_ROUNDINGS = 1e3


def matrix_from_values(objective: Objective, sample: Sample, axes: Curvature, indices: Indices) -> Curvature:
    """The measurement `axes`, with the Hessian among the variables in `indices`."""
    assert objective.inexact is not None
    assert axes.samples is not None
    columns = np.searchsorted(objective.inexact.indices, indices)
    samples = AxisSamples(axes.samples.offsets[:, columns], axes.samples.rises[:, columns])
    matrix = np.diag(axes.diagonal)
    matrix[np.ix_(indices, indices)] = hessian_from_values(
        objective.calls, sample.x, sample.value, indices, samples
    )
    return axes._replace(matrix=matrix)


def matrix_from_gradients(objective: Objective, sample: Sample, indices: Indices) -> tuple[Curvature, int]:
    """The Hessian's rows in `indices`, each by a step that suits it, and the count of differences."""
    x, gradient, resolution = sample.x, objective.gradient(sample), objective.resolution(sample)
    matrix, units, taken = np.zeros((x.size, x.size)), np.eye(x.size), []

    def derivatives(some: Indices, steps: Vector) -> tuple[Vector, Vector]:
        representable = objective.calls.rounded(x[some] + steps) - x[some]
        for index, step in zip(some.tolist(), representable.tolist(), strict=True):
            matrix[index] = _quotient(objective, sample, units[index], step, 1)
        taken.append(some.size)
        return gradient[some], matrix.diagonal()[some]

    precision = partial(_gradient_precision, objective, resolution.noise)
    fit = fit_scales(derivatives, indices, objective.guesses(sample), resolution, precision, 1)
    return Curvature(x, resolution.noise, fit.scales, fit.extent, matrix.diagonal(), matrix), sum(taken)


def differenced_product(
    objective: Objective,
    sample: Sample,
    vector: Vector,
    scheme: str,
    step: float | None,
    scales: Vector | None,
) -> Vector:
    """The Hessian times `vector`. Unless a `step` is given, it suits the `scales`, or else the known ones."""
    x, order = sample.x, 2 if scheme == "3-point" else 1
    if objective.box is not None:
        vector = np.where(objective.box.fixed, 0.0, vector)
    moves = objective.reach(x) if scales is None else np.minimum(scales, objective.radii(x))
    if scheme == "cs":
        moves *= COMPLEX_STEP
    else:
        noise, extent = objective.noise(sample.value), objective.extent(sample.value)
        moves *= _gradient_precision(objective, noise, extent) ** (1 / (order + 1))
        np.maximum(moves, least_steps(x, objective.calls.x_precision), out=moves)
    length = largest_magnitude(np.divide(vector, moves, out=moves))
    del moves  # at large n, every vector counts
    if not 0 < length < math.inf:
        return vector * length
    if scheme != "cs":
        return _quotient(objective, sample, vector, step or 1 / length, order)
    gradient = np.asarray(objective.calls.raw_gradient(x + 1j / length * vector))
    if gradient.dtype.kind != "c":
        raise ValueError("hess='cs' needs a `jac` that returns complex values for a complex x.")
    return convert.vector(gradient.imag, x.size, "The gradient from `jac`") * length


def _gradient_precision(objective: Objective, noise: float, extent: float) -> float:
    """The relative error of the gradient. Whatever makes f noisy is taken to affect it too."""
    calls = objective.calls
    if objective.inexact is not None:
        return math.sqrt(objective.inexact.precision(noise, extent))
    noise_share = noise / extent if extent > noise else 0.0
    return max(_GRADIENT_ROUNDINGS * EPSILON, calls.gradient_precision, calls.value_precision, noise_share)


def _quotient(objective: Objective, sample: Sample, vector: Vector, step: float, order: int) -> Vector:
    change = partial(_gradient_change, objective, sample)
    return directional_quotient(change, objective.box, sample.x, vector, step, order)


def _gradient_change(objective: Objective, sample: Sample, x: Vector) -> Vector:
    calls, differences, known = objective.calls, objective.differences, objective.curvature
    x = calls.rounded(x)
    if differences is None:
        change = calls.gradient(x)
    elif known is not None and known.samples is not None and objective.is_measured(sample):
        # Forward differences with the same steps share their bias, and cost half as much as central ones.
        offsets, rises = known.samples.offsets[0], known.samples.rises[0]
        slopes = differences.sample(x, calls.value(x)[0], offsets, 1).slopes()
        return differences.assemble(slopes - rises / offsets)
    else:
        change = differences.gradient(x, calls.value(x)[0])
    change -= objective.gradient(sample)
    return change
