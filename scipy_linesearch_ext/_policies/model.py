"""The quadratic model at the iterate, from curvature that is measured there and not learnt on the way."""

import math
from typing import NamedTuple

import numpy as np

from .._linalg.conjugate_gradients import ConjugateGradients
from .._linalg.factorize import least_eigenvector
from .._linalg.vectors import generic_vector, largest_magnitude, masked
from .._measuring.curvature import (
    ALLOWANCE,
    LARGEST_HESSIAN,
    estimate_scales,
    hessian_cost,
    measure_curvature,
)
from .._measuring.products import true_product
from .._measuring.record import Curvature, Measurements
from .._measuring.secants import hessian_from_steps
from .._measuring.spectrum import spectrum
from .._support.types import Mask, Matrix, Vector
from .state import State
from .stopping import IMMATERIAL, material_gain

# Beyond the allowance, the whole Hessian is measured if it costs at most this share of the iterations so far.
_AFFORDABLE_SHARE = 0.25
# Otherwise, negative curvature is sought with at most this many products.
_CONCAVE_PRODUCTS = 3
# Conjugate gradients have seen all that there is once their squared residual has fallen by this factor.
_EXHAUSTED = 1e-6
# One step of conjugate gradients disposes of what stiff variables leave in the gradient; the next sees the
# rest.
_NEWTON_PRODUCTS = 2
# Two variables with one start are in step if they differ by less than this share of the way that they have
# come.
_TIE = 1e-9
# The model is not trusted beyond this many scales.
_TRUSTED_SCALES = 10.0
# A curvature below this share of the size of f may be no more than a trace of the gradient that is left.
_FLAT_SHARE = 1e-5
# A bound holds a variable only weakly if a move by its scale would cost at most this many material gains.
_WEAK_FORCE = 100.0


class Model(NamedTuple):
    """What the curvature says of the iterate. Directions are about one scale long."""

    # The step to the model's minimum, and the gain that it promises: half the square of Newton's decrement.
    step: Vector
    gain: float
    # The magnitude of each variable's own curvature, or an estimate of it.
    diagonal: Vector
    # A direction in which f curves down, with that curvature.
    concave: tuple[Vector, float] | None
    # From a whole Hessian only: its inverse, the directions without curvature, and its inverse across those.
    inverse: Matrix | None = None
    flat: tuple[Vector, ...] = ()
    inverse_across: Matrix | None = None


def measure_model(state: State) -> tuple[Model, Measurements]:
    """The model, from the whole Hessian if that is affordable and else from a few products."""
    context, sample, loose = state.context, state.sample, _loose(state)
    affordable = max(ALLOWANCE, _AFFORDABLE_SHARE * state.progress.nit)
    whole = hessian_cost(context, int(loose.sum())) <= affordable and loose.size <= LARGEST_HESSIAN
    if whole and (from_steps := _confirmed_by_steps(state, loose)):
        return from_steps
    state = state.knowing(measured := measure_curvature(context, sample, loose if whole else None))
    curvature = state.context.curvature_at(sample)
    if curvature is not None and curvature.matrix is not None:
        return _whole_model(state, curvature, loose), measured
    if curvature is None:
        state = state.knowing(measured := estimate_scales(state.context, sample))
    assert measured.curvature is not None
    concave = _concave_direction(state, loose)
    return Model(*_newton_step(state), np.abs(measured.curvature.diagonal), concave), measured


def _confirmed_by_steps(state: State, loose: Mask) -> tuple[Model, Measurements] | None:
    """The model from the latest steps, if they show a plain minimum. A doubt calls for a measurement."""
    context, sample = state.context, state.sample
    if state.stall or context.hessian.is_true or context.curvature_at(sample):
        return None
    # On a bound, a difference along a general direction takes two gradients.
    if (box := state.objective.box) is not None and box.active(sample.x)[loose].any():
        return None
    if not (measured := hessian_from_steps(context, [*state.progress.iterates, sample], loose)):
        return None
    assert measured.curvature is not None
    return _whole_model(state.knowing(measured), measured.curvature, loose), measured


def _confined(state: State) -> Mask:
    """The variables that no step can have tested: those with no slope at all, and those in step with another.

    Iterates reach a saddle point only by keeping to a symmetry, as from equal starts for two components.
    """
    x, x0 = state.sample.x, state.objective.x0
    order = np.argsort(x)
    ordered, starts = x[order], x0[order]
    tied = (np.diff(starts) == 0) & (np.diff(ordered) < _TIE * np.abs(ordered - starts)[1:])
    # At a common zero, as at any minimizer that all variables share, a tie says nothing.
    tied &= np.abs(ordered[1:]) > math.sqrt(_TIE) * np.abs(starts[1:])
    confined = state.context.gradient(state.sample) == 0
    confined[order[1:][tied]] = confined[order[:-1][tied]] = True
    return np.asarray(confined)


def _whole_model(state: State, curvature: Curvature, loose: Mask) -> Model:
    gradient, free = state.point.jac, state.point.free
    # The huge scale of a variable with next to no effect would magnify the errors in its entries.
    curvature = curvature._replace(scales=state.context.trusted_scales(state.sample.x))
    directions, curvatures, error = of_loose = spectrum(curvature, loose)
    of_free = of_loose if free is None or np.array_equal(free, loose) else spectrum(curvature, free)
    inverse = of_free.inverse(gradient, _TRUSTED_SCALES)
    step, is_flat = -inverse @ gradient, curvatures < max(error, _FLAT_SHARE * curvature.size)
    is_across = ~is_flat & (np.arange(is_flat.size) > 0)
    across = directions[:, is_across]
    return Model(
        step,
        -0.5 * float(gradient @ step),
        np.abs(curvature.diagonal),
        (directions[:, 0], float(curvatures[0])) if curvatures.size and curvatures[0] < -error else None,
        inverse,
        tuple(directions.T[is_flat]),
        across / curvatures[is_across] @ across.T,
    )


def _concave_direction(state: State, loose: Mask) -> tuple[Vector, float] | None:
    """The first direction of negative curvature that a few products meet, among the suspect variables."""
    if (matrix := state.hessian.stored(state.sample)) is not None:
        if (vector := least_eigenvector(matrix, loose, generic_vector(loose.size))) is None:
            return None
        scales = masked(state.context.trusted_scales(state.sample.x), loose)
        start = masked(vector / scales, loose)
    else:
        has_descended = state.progress.decrease > math.sqrt(IMMATERIAL) * abs(state.sample.value)
        suspects = _confined(state) & loose if has_descended else loose
        if not suspects.any():
            return None
        scales = masked(state.context.trusted_scales(state.sample.x), suspects)
        start = masked(generic_vector(loose.size), suspects)
    least_residual = _EXHAUSTED * start.dot(start)
    solver = ConjugateGradients(start)
    for _ in range(_CONCAVE_PRODUCTS if solver.size else 0):
        image = _scaled_product(state, scales, solver.direction)
        if (curvature := float(solver.direction.dot(image))) < 0:
            length = largest_magnitude(solver.direction)
            return scales * solver.direction / length, curvature / length / length
        if not curvature > 0:
            break
        solver.advance(image, curvature)
        if solver.size < least_residual:
            break
        del image  # at large n, every vector counts
    return None


def _newton_step(state: State) -> tuple[Vector, float]:
    """The beginning of Newton's step, and its gain."""
    scales = state.point.restrict(state.context.scales())
    step, gain = np.zeros(scales.size), 0.0
    solver = ConjugateGradients(-scales * state.point.jac)
    for _ in range(_NEWTON_PRODUCTS):
        if not solver.size > 0:
            break
        image = _scaled_product(state, scales, solver.direction)
        curvature, longest = (
            float(solver.direction.dot(image)),
            _TRUSTED_SCALES / largest_magnitude(solver.direction),
        )
        length = min(solver.size / curvature, longest) if curvature > 0 else longest
        step += length * solver.direction
        gain += 0.5 * length * solver.size
        if length == longest:
            break
        solver.advance(image, curvature)
        del image
    return scales * step, gain


def _scaled_product(state: State, scales: Vector, vector: Vector) -> Vector:
    """The product with the Hessian in units of the `scales`, of the variables whose scale is not zero."""
    image = masked(true_product(state.context, state.sample, scales * vector), scales > 0)
    image *= scales
    return image


def _loose(state: State) -> Mask:
    """The free variables, and those that rest on a bound with next to no force on them."""
    objective, sample, free = state.objective, state.sample, state.point.free
    if objective.box is None or free is None:
        return np.full(sample.x.size, True)
    forces = np.abs(state.context.gradient(sample)) * state.context.trusted_scales(sample.x)
    weak = forces <= _WEAK_FORCE * material_gain(state)
    return np.asarray((free | weak) & ~objective.box.fixed)
