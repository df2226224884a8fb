"""Products with the Hessian: the user's own, or from differences of the gradient."""

import math
from functools import partial

import numpy as np

from .._differences.stencils import directional_quotient
from .._differences.steps import COMPLEX_STEP, least_steps
from .._linalg.vectors import largest_magnitude
from .._objective import convert
from .._objective.objective import Sample
from .._support.types import EPSILON, Vector
from .context import Context

# A gradient is a sum of terms that cancel, so it is off by more roundings than a value.
_GRADIENT_ROUNDINGS = 1e3


def true_product(context: Context, sample: Sample, vector: Vector, scales: Vector | None = None) -> Vector:
    """The Hessian times `vector`, never from an update strategy. `scales` may stand in for the known ones."""
    given = context.hessian.given_product(sample, vector) if context.hessian.is_true else None
    return differenced_product(context, sample, vector, scales) if given is None else given


def differenced_product(
    context: Context, sample: Sample, vector: Vector, scales: Vector | None = None
) -> Vector:
    """The Hessian times `vector`. Unless the user has given a step, it suits the scales."""
    objective, hessian, x = context.objective, context.hessian, sample.x
    hessian.count_differences(1)
    order = 2 if hessian.scheme == "3-point" else 1
    if objective.box is not None:
        vector = np.where(objective.box.fixed, 0.0, vector)
    moves = context.trusted_scales(x) if scales is None else np.minimum(scales, context.radii(x))
    if hessian.scheme == "cs":
        moves *= COMPLEX_STEP
    else:
        error = gradient_error(context, context.noise(sample.value), context.size(sample.value))
        moves *= error ** (1 / (order + 1))
        np.maximum(moves, least_steps(x, objective.calls.x_precision), out=moves)
    length = largest_magnitude(np.divide(vector, moves, out=moves))
    del moves  # at large n, every vector counts
    if not 0 < length < math.inf:
        return vector * length
    if hessian.scheme != "cs":
        change = partial(gradient_change, context, sample)
        return directional_quotient(change, objective.box, x, vector, hessian.step or 1 / length, order)
    gradient = np.asarray(objective.calls.raw_gradient(x + 1j / length * vector, np.dtype(complex)))
    if gradient.dtype.kind != "c":
        raise ValueError("hess='cs' needs a `jac` that returns complex values for a complex x.")
    return convert.vector(gradient.imag, x.size, "The gradient from `jac`") * length


def gradient_error(context: Context, noise: float, size: float) -> float:
    """The relative error of the gradient. Whatever makes f noisy is taken to affect it too."""
    error = context.value_error(noise, size)
    if context.objective.inexact is not None:
        return math.sqrt(error)
    return max(_GRADIENT_ROUNDINGS * EPSILON, context.objective.calls.gradient_precision, error)


def gradient_change(context: Context, sample: Sample, x: Vector) -> Vector:
    """The gradient at `x`, less that at `sample`."""
    calls, differences, stencil = (
        context.objective.calls,
        context.objective.differences,
        context.measured.stencil,
    )
    x = calls.rounded(x)
    if differences is None or stencil is None:
        change = calls.gradient(x)
    elif (known := context.curvature_at(sample)) and known.samples is not None:
        # Forward differences with the same steps share their bias, and cost half as much as central ones.
        offsets, rises = known.samples.offsets[0], known.samples.rises[0]
        slopes = differences.sample(x, calls.value(x)[0], offsets, 1).slopes()
        return differences.assemble(slopes - rises / offsets)
    else:
        change = differences.gradient(x, calls.value(x)[0], stencil)
    change -= context.gradient(sample)
    return change
