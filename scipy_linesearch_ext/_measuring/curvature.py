"""The curvature at a point, from the best source: the whole Hessian, its diagonal, or a few products."""

import math
from functools import partial

import numpy as np

from .._differences.hessian import hessian_from_values, rows_from_gradients
from .._differences.stencils import AxisSamples
from .._differences.steps import fit_scales, scales_from
from .._linalg.vectors import generic_vector
from .._objective.objective import Sample
from .._support.types import Indices, Mask, Matrix, Vector, is_sparse
from .axes import measure_axes
from .context import Context
from .products import gradient_change, gradient_error, true_product
from .record import Curvature, Measurements

# Any run may spend this many gradients on one measurement. A dearer one waits until the steps have cost more.
ALLOWANCE = 12
# Beyond this many variables, the whole Hessian takes more time and memory than the methods that do without.
LARGEST_HESSIAN = 200
# Scales from products are estimated again, at most this often, while one proves to be off by the factor.
_EQUILIBRATIONS, _MISFIT = 5, 1e3


def hessian_cost(context: Context, count: int) -> float:
    """What the Hessian of `count` variables costs, in gradients or products."""
    if context.objective.inexact is None or context.hessian.is_true:
        return count
    return count * count / (2 * context.objective.calls.n)


def measure_curvature(context: Context, sample: Sample, among: Mask | None) -> Measurements:
    """The record with the Hessian `among` some variables or, for None, with the diagonal if it is cheap."""
    objective, hessian = context.objective, context.hessian
    if objective.inexact is not None:
        context = context.knowing(measure_axes(context, sample))
    known = context.curvature_at(sample)
    if known is not None and (known.matrix is not None or among is None):
        return context.measured
    if hessian.is_true and (among is not None or hessian.stored(sample) is not None):
        matrix = hessian.assemble(sample, partial(hessian.given_product, sample))
        dense = None if among is None else matrix.toarray() if is_sparse(matrix) else matrix
        if known is not None:
            return context.measured._replace(curvature=known._replace(matrix=dense))
        return with_hessian(context, sample, matrix.diagonal(), dense)
    if among is None:
        return context.measured
    indices = np.flatnonzero(among if objective.box is None else among & ~objective.box.fixed)
    if known is not None and known.samples is not None:
        return _from_values(context, sample, known, indices)
    return _from_gradients(context, sample, indices)


def with_hessian(context: Context, sample: Sample, diagonal: Vector, matrix: Matrix | None) -> Measurements:
    """The record with a Hessian that is known already, and with the scales that it implies."""
    resolution = context.resolution(sample)
    fit = scales_from(context.gradient(sample), diagonal, resolution)
    curvature = Curvature(sample.x, resolution.noise, fit.scales, fit.size, diagonal, matrix)
    return context.measured._replace(curvature=curvature, radii=fit.radii)


def estimate_scales(context: Context, sample: Sample) -> Measurements:
    """The record with scales from a few products, for when the diagonal would cost too much.

    A product with a generic vector shows the magnitude of each row, which is about the diagonal entry once
    the vector's entries suit the scales (Bradley and Murray's matrix-free equilibration).
    """
    x, size, scales = sample.x, context.size(sample.value), context.guesses(sample)
    for _ in range(_EQUILIBRATIONS):
        vector = scales * generic_vector(x.size)
        diagonal = true_product(context, sample, vector, scales)
        np.abs(np.divide(diagonal, vector, out=diagonal), out=diagonal)
        fitted = np.sqrt(np.divide(2 * size, diagonal, out=vector), out=vector)
        np.copyto(fitted, scales, where=~((fitted > 0) & (fitted < math.inf)))
        # The product is as good for any multiple of the vector, so only the proportions have to be right.
        change = fitted / scales
        typical = min(1.0, float(change.max()))
        # A scale that was too small matters only if f can fall over the larger one.
        can_fall = np.abs(context.gradient(sample)) * fitted * _MISFIT > size
        misfit = (change * _MISFIT < typical) | ((change > _MISFIT) & can_fall)
        del change  # at large n, every vector counts
        scales = np.clip(fitted, scales / _MISFIT / _MISFIT, scales * _MISFIT * _MISFIT, out=fitted)
        if not misfit.any():
            break
    return context.measured._replace(
        curvature=Curvature(x, context.noise(sample.value), scales, size, diagonal)
    )


def _from_values(context: Context, sample: Sample, axes: Curvature, indices: Indices) -> Measurements:
    objective = context.objective
    assert objective.inexact is not None
    assert axes.samples is not None
    columns = np.searchsorted(objective.inexact.indices, indices)
    samples = AxisSamples(axes.samples.offsets[:, columns], axes.samples.rises[:, columns])
    matrix = np.diag(axes.diagonal)
    matrix[np.ix_(indices, indices)] = hessian_from_values(
        objective.calls, sample.x, sample.value, indices, samples
    )
    return context.measured._replace(curvature=axes._replace(matrix=matrix))


def _from_gradients(context: Context, sample: Sample, indices: Indices) -> Measurements:
    objective, x, resolution = context.objective, sample.x, context.resolution(sample)
    gradient, matrix = context.gradient(sample), np.zeros((x.size, x.size))
    change, error = (
        partial(gradient_change, context, sample),
        partial(gradient_error, context, resolution.noise),
    )

    def derivatives(some: Indices, steps: Vector) -> tuple[Vector, Vector]:
        steps = objective.calls.rounded(x[some] + steps) - x[some]
        matrix[some] = rows_from_gradients(change, objective.box, x, some, steps, 1)
        context.hessian.count_differences(some.size)
        return gradient[some], matrix.diagonal()[some]

    fit = fit_scales(derivatives, indices, context.guesses(sample), resolution, error, 1)
    curvature = Curvature(x, resolution.noise, fit.scales, fit.size, matrix.diagonal(), matrix)
    return context.measured._replace(curvature=curvature, radii=fit.radii)
