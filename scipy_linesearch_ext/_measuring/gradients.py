"""The stencil of a differenced gradient: forward at first, then central, then of fourth order."""

import math
from typing import NamedTuple

import numpy as np

from .._objective.differences import Stencil
from .._objective.objective import Sample
from .._support.types import Vector
from .axes import measure_axes
from .context import Context
from .record import Curvature, Measurements

# Fourth order weighs its values by (-1, 8, -8, 1) / 12, and second order by (1, -1) / 2. The ratio of their
# norms is how much more noise the first lets through.
_FOURTH_ORDER_NOISE = math.hypot(1, 8, 8, 1) / 12 / (math.hypot(1, 1) / 2)


class MeasuredGradient(NamedTuple):
    """A gradient, and the record with the stencil that it comes from."""

    gradient: Vector
    measured: Measurements


def first_gradient(context: Context, sample: Sample) -> MeasuredGradient:
    """The gradient at the start. If it is differenced, its steps are fitted first."""
    differences, stencil = context.objective.inexact, context.measured.stencil
    if differences is None or stencil is None:
        return MeasuredGradient(context.gradient(sample), context.measured)
    if differences.automatic:
        return _fitted_gradient(context, sample, stencil.order)
    stencil = guessed_stencil(context, sample, stencil.order)
    gradient = differences.gradient(sample.x, sample.value, stencil)
    return MeasuredGradient(gradient, context.measured._replace(stencil=stencil))


def refined_gradient(context: Context, sample: Sample) -> MeasuredGradient:
    """A better gradient at `sample`: of a higher order, or with steps that are fitted there."""
    differences, stencil = context.objective.inexact, context.measured.stencil
    assert differences is not None
    assert stencil is not None
    order = stencil.order
    if order == 1 or is_fitted(context, sample):
        order = min(2 * order, differences.orders[-1])
    return _fitted_gradient(context, sample, order)


def can_refine(context: Context, sample: Sample) -> bool:
    """Whether `refined_gradient` would be any better than the gradient that `sample` has."""
    differences, stencil = context.objective.inexact, context.measured.stencil
    if differences is None or stencil is None:
        return False
    return stencil.order < differences.orders[-1] or not is_fitted(context, sample)


def is_fitted(context: Context, sample: Sample) -> bool:
    """Whether the gradient at `sample` comes from differences whose steps were fitted there."""
    known, stencil = context.curvature_at(sample), context.measured.stencil
    if context.objective.inexact is None or known is None or stencil is None:
        return False
    return bool((_steps_for(context, known, stencil.order) == stencil.steps).all())


def gradient_errors(context: Context, sample: Sample) -> Vector:
    """What the noise in f is likely to put into each entry of a differenced gradient."""
    differences, stencil = context.objective.inexact, context.measured.stencil
    if differences is None or stencil is None:
        return np.zeros(sample.x.size)
    spans = min(stencil.order, 2) * differences.steps(sample.x, stencil)
    known = context.curvature_at(sample)
    if known and known.samples is not None and differences.automatic and stencil.order == 2:
        # The gradient comes from the values that fitted the steps, and those may lie nearer to x.
        spans[differences.indices] = 2 * np.abs(known.samples.offsets[0])
    # The noise bounds the difference of two values, which is usually a quarter of that.
    errors = 0.25 * context.noise(sample.value) / spans
    return _FOURTH_ORDER_NOISE * errors if stencil.order == 4 else errors


def guessed_stencil(context: Context, sample: Sample, order: int) -> Stencil:
    """A stencil whose steps rest on no measurement."""
    precision = context.value_error(context.noise(sample.value), abs(sample.value))
    return Stencil(order, context.resolution(sample).steps(context.guesses(sample), precision, order))


def _fitted_gradient(context: Context, sample: Sample, order: int) -> MeasuredGradient:
    context, differences = context.knowing(measure_axes(context, sample)), context.objective.inexact
    curvature = context.measured.curvature
    assert differences is not None
    assert curvature is not None
    stencil = Stencil(order, _steps_for(context, curvature, order))
    if differences.automatic and order <= 2 and curvature.samples is not None:
        gradient = differences.assemble(curvature.samples.slopes())
    else:
        gradient = differences.gradient(sample.x, sample.value, stencil)
    return MeasuredGradient(gradient, context.measured._replace(stencil=stencil))


def _steps_for(context: Context, known: Curvature, order: int) -> Vector:
    resolution = context.resolution(Sample(known.x, 0.0))
    return resolution.steps(known.scales, context.value_error(known.noise, known.size), order)
