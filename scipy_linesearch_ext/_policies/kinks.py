"""Whether a kink is a minimum: it is if the gradients around it have a convex combination near zero.

That test is Lewis and Overton's. The gradients are gathered by a level bundle method (Lemaréchal, Nemirovskii
and Nesterov), which also descends along the kink if there is still a way down.
"""

import math

import daqp
import numpy as np

from .._linalg.vectors import generic_vector
from .._measuring.curvature import LARGEST_HESSIAN
from .._objective.differences import Stencil
from .._objective.objective import Sample
from .._support.endings import Ending
from .._support.types import Matrix, Vector
from .probes import limited
from .state import State
from .stopping import material_gain, telling_change

# The gradients may cost as much as the run so far, or else this many for each variable.
_GRADIENTS_PER_VARIABLE = 25
# The gain that is sought grows or shrinks by this factor, as the last one was found or proved out of reach.
_LEVEL_CHANGE = 4.0
# A kink is a minimum if this many times the least material gain is out of reach. Digits are dear here.
_TOLERANCE = 10.0
# A differenced gradient must not straddle the kink, so its steps are this share of the distance to it.
_STEP_SHARE = 1e-3
# It is taken this share of that distance aside.
_ASIDE = 0.03
# A combination of gradients needs no more than n + 1 of them. This many times as many are kept.
_KEPT = 4
# A plane from a whole radius away is lowered by this share of the size of f.
_LOCALITY = 1e-2
# DAQP's infinity, and its exit flag for rows that cannot all hold.
_NO_LIMIT, _INFEASIBLE = 1e30, -1


def settle_kink(state: State) -> tuple[Sample, bool] | None:
    """The lowest point found around the iterate, and whether it is a minimum. None if n is too large."""
    context, centre, n = state.context, state.sample, state.sample.x.size
    if abs(centre.value) <= _TOLERANCE * telling_change(state):  # as where a distance is not squared
        return centre, True
    if n > LARGEST_HESSIAN:
        return None
    radii, size = context.radii(centre.x), context.size(centre.value)
    level = tolerance = _TOLERANCE * material_gain(state)
    # A difference at the kink itself is the gradient of neither side.
    bundle = [] if state.objective.inexact else [centre]
    for _ in range(max(_GRADIENTS_PER_VARIABLE * (n + 1), state.objective.calls.njev)):
        move = _shortest_move(state, bundle or [centre], centre, radii, size, level)
        if move is None and level <= tolerance:
            return centre, bool(bundle)
        if move is None:
            level = max(level / _LEVEL_CHANGE, tolerance)
            continue
        if state.objective.inexact:  # the move ends on a kink of the model, where differences would fail
            move += _ASIDE * np.abs(move / radii).max() * radii * np.roll(generic_vector(n), len(bundle))
        trial = context.sample_near(state.sample.x + limited(state, centre.x + move - state.sample.x))
        if not (
            math.isfinite(trial.value) and _has_gradient(state, trial, np.abs(move / radii).max() * radii)
        ):
            break
        if any(np.allclose(trial.x - centre.x, known.x - centre.x, rtol=1e-6, atol=0) for known in bundle):
            # Its plane has not ruled the move out, as it does not beyond a jump. Only a shorter one can tell.
            if level <= tolerance:
                break
            level = max(level / _LEVEL_CHANGE, tolerance)
            continue
        bundle = [*bundle[-_KEPT * (n + 1) :], trial]
        if trial.value < centre.value - 0.5 * level:
            level *= _LEVEL_CHANGE
        centre = trial if trial.value < centre.value - state.noise else centre
    return centre, False


def kink_ending(sample: Sample) -> Ending:
    """The success at a kink that `settle_kink` has found to be a minimum."""
    return Ending(
        "kink",
        f"Converged on a kink, where f = {sample.value:.6g}: no direction leads further down. The gradient "
        "need not be small there, and f has no Hessian.",
    )


def _has_gradient(state: State, trial: Sample, distances: Vector) -> bool:
    """Give `trial` its gradient. Returns False if that is not finite, or if its differences cross a kink."""
    if not state.objective.inexact:
        return bool(np.isfinite(state.context.gradient(trial)).all())
    for steps in (_STEP_SHARE * distances, _STEP_SHARE**2 * distances):
        trial.gradient = state.objective.inexact.gradient(trial.x, trial.value, Stencil(1, steps))
        beside = state.context.sample_near(trial.x + 0.5 * steps)
        terms = trial.gradient * (beside.x - trial.x)
        if (
            abs(beside.value - trial.value - terms.sum())
            <= _STEP_SHARE * np.abs(terms).sum() + trial.x.size * state.noise
        ):
            return True
    return False


def _shortest_move(
    state: State, bundle: list[Sample], centre: Sample, radii: Vector, size: float, level: float
) -> Vector | None:
    """The shortest move that every tangent plane lets fall by `level`; None if it is beyond the radii."""
    gradients = np.array([state.context.gradient(sample) for sample in bundle])
    offsets = np.array([sample.x for sample in bundle]) - centre.x
    drops = centre.value - np.array([sample.value for sample in bundle]) + (gradients * offsets).sum(axis=1)
    # Where f is not convex, a plane from afar may lie above it. Kiwiel's remedy lowers it with the distance.
    drops = np.maximum(np.abs(drops), _LOCALITY * size * ((offsets / radii) ** 2).sum(axis=1))
    rows, least = -gradients * radii, level - drops
    if (box := state.objective.box) is not None:
        rows = np.vstack([rows, np.diag(radii), -np.diag(radii)])
        least = np.concatenate([least, box.lower - centre.x, centre.x - box.upper])
    move = _least_distance(rows, least)
    return None if move is None else move * radii


def _least_distance(rows: Matrix, least: Vector) -> Vector | None:
    """The shortest d with ``rows @ d >= least``, if that is at most 1."""
    norms = np.linalg.norm(rows, axis=1)
    if (least > norms).any():
        return None
    binding = least > -norms  # the others hold for every d of length 1
    rows, least = rows[binding] / norms[binding, np.newaxis], least[binding] / norms[binding]
    if not (unit := least.max(initial=0.0)):
        return np.zeros(rows.shape[1])
    # SciPy's nnls could do this too, but that of SciPy 1.13 fails on these nearly dependent rows.
    n, no_limit = rows.shape[1], np.full(least.size, _NO_LIMIT)
    move, _, flag, _ = daqp.solve(np.eye(n), np.zeros(n), np.ascontiguousarray(rows), no_limit, least / unit)
    if flag == _INFEASIBLE:
        return None
    if flag < 0:  # it has not converged, which proves nothing
        return np.zeros(n)
    return np.asarray(unit * move) if unit * np.linalg.norm(move) <= 1 else None
