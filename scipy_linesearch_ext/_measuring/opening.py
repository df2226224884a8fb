"""What a run measures before its first step, and what it puts off until the steps have cost as much."""

import math

import numpy as np

from .._differences.steps import even_guess, first_guess
from .._linalg.vectors import largest_magnitude
from .._objective.objective import Sample
from .._support.types import Vector
from .context import Context
from .curvature import ALLOWANCE, LARGEST_HESSIAN, estimate_scales, hessian_cost, measure_curvature
from .products import true_product
from .radii import CAUTIOUS_SHARE, FIRST_RADIUS, LARGE_SIZE
from .record import Curvature, Measurements

# A run begins with the whole Hessian if that costs at most this many gradients, and no box gives the scales.
_ALWAYS_MEASURED = 3
# A dearer one is measured only if the variables' magnitudes, or their effects on f, lie this far apart.
_UNEVEN = 30.0
# Scales from a few products are rough, and are used only if they lie this far apart. In a softmax regression
# on pixels they differ fiftyfold, and using them would double the calls.
_WORTH_A_ROUGH_ESTIMATE = 200.0
# Two bounds say how far a variable may have to go, if half their distance is at most this many magnitudes.
_NARROW = 3.0
# A deferred Hessian is measured once the steps have cost this share of it. Any later, and a regression on raw
# features runs out of statsmodels' 35 iterations.
_DEFERRED_SHARE = 0.5


def opening_measurements(context: Context, sample: Sample, gradient: Vector) -> Measurements:
    """The first scales and radii, at a small price. `gradient` is that of the variables that may move."""
    objective, n = context.objective, sample.x.size
    magnitudes, cost = first_guess(objective.x0), hessian_cost(context, n)
    half_widths = _narrow_box(context, magnitudes)
    if objective.inexact is None and context.hessian.is_true and context.hessian.stored(sample) is not None:
        cost = 0
    is_wanted = n <= LARGEST_HESSIAN and (
        cost <= (_ALWAYS_MEASURED if half_widths is None else 0)
        or (objective.inexact is not None and cost <= ALLOWANCE)  # its diagonal has been paid for
        or max(_spread(magnitudes), _spread(gradient * magnitudes)) > _UNEVEN
    )
    del magnitudes  # at large n, every vector counts
    measured = measure_curvature(
        context, sample, np.full(n, True) if is_wanted and cost <= ALLOWANCE else None
    )
    if measured.curvature is not None and measured.radii is not None:
        measured = measured._replace(
            radii=np.minimum(measured.radii, FIRST_RADIUS * measured.curvature.scales)
        )
    elif half_widths is not None:
        measured = measured._replace(radii=np.maximum(half_widths / CAUTIOUS_SHARE, even_guess(objective.x0)))
    else:
        measured = _in_uneven_units(context, sample, gradient) or _along_the_gradient(
            context, sample, gradient
        )
    return measured._replace(opened=True, hessian_deferred=is_wanted and cost > ALLOWANCE)


def for_first_search(context: Context) -> Measurements:
    """The record without the opening's rough scales, if their memory matters. The radii keep the gist."""
    measured = context.measured
    is_rough = context.objective.inexact is None and not context.hessian.is_true
    return (
        measured._replace(curvature=None) if is_rough and context.objective.x0.size > LARGE_SIZE else measured
    )


def deferred_measurements(context: Context, sample: Sample) -> Measurements | None:
    """The record with the Hessian that the opening has put off, if its time has come."""
    n, spent = sample.x.size, context.objective.calls.njev
    if not context.measured.hessian_deferred or spent < _DEFERRED_SHARE * hessian_cost(context, n):
        return None
    return measure_curvature(context, sample, np.full(n, True))._replace(hessian_deferred=False)


def _in_uneven_units(context: Context, sample: Sample, gradient: Vector) -> Measurements | None:
    """Scales from a few products, if the gradient hints at very different units and they bear that out."""
    if _spread(gradient) <= _UNEVEN**2:
        return None
    measured = estimate_scales(context, sample)
    assert measured.curvature is not None
    scales = measured.curvature.scales
    if _spread(scales) <= _WORTH_A_ROUGH_ESTIMATE:
        return None
    return measured._replace(radii=np.minimum(even_guess(context.objective.x0), FIRST_RADIUS * scales))


def _along_the_gradient(context: Context, sample: Sample, gradient: Vector) -> Measurements:
    """The guessed scales, with their common factor measured by one product with the Hessian.

    Without it, atoms whose coordinates are near 1,000 would be thrown that far apart.
    """
    guesses = even_guess(context.objective.x0)
    heading = guesses * gradient
    if not 0 < (length := largest_magnitude(heading)) < math.inf:
        return context.measured._replace(radii=guesses)
    heading /= -length
    square = float(heading.dot(heading))
    heading *= guesses
    slope, curvature = length * square, float(heading.dot(true_product(context, sample, heading, guesses)))
    del heading
    gain = min(slope, slope * slope / abs(curvature)) if curvature else slope  # f may be near zero by chance
    size = max(context.size(sample.value), gain)
    scale = 2 * size / (slope + math.sqrt(slope * slope + 2 * abs(curvature) * size))
    measured = context.measured._replace(
        radii=guesses * min(1.0, FIRST_RADIUS * scale) if scale > 0 else guesses
    )
    if not 0 < curvature < math.inf:
        return measured
    diagonal = curvature / square / guesses**2
    guesses = guesses * math.sqrt(2 * size * square / curvature)
    return measured._replace(
        curvature=Curvature(sample.x, context.noise(sample.value), guesses, size, diagonal)
    )


def _narrow_box(context: Context, magnitudes: Vector) -> Vector | None:
    """Half the widths of the box, if they are small enough to stand for the radii."""
    if (box := context.objective.box) is None:
        return None
    half_widths = 0.5 * (box.upper - box.lower)
    return half_widths if (half_widths <= _NARROW * magnitudes).all() else None


def _spread(values: Vector) -> float:
    """The largest magnitude over the smallest. Among many, some are small by chance: a tenth do not count."""
    magnitudes = np.abs(values[values != 0])
    if not magnitudes.size:
        return 1.0
    magnitudes.partition(tenth := (magnitudes.size - 1) // 10)
    return float(magnitudes.max() / magnitudes[tenth])
