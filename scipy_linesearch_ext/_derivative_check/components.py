"""Go through the components of a gradient or a Hessian, and spend calls only on the doubtful ones."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from .._types import Vector
from .estimates import Estimate, best_estimate
from .record import Component
from .sampling import Line
from .user import Output, UserFunctions
from .verdicts import AGREEMENT, Verdict, confirms, is_sharp, judge

# Fits to try before sampling the whole ladder. Well-scaled functions are confirmed by then.
_QUICK_FITS = 4
# A second try starts this much higher, for slopes that rounding hides at ordinary steps.
_LONG_STEP_FACTOR = 1e5


def _doubts(line: Line, given: Output) -> dict[int, Estimate]:
    """Estimates for those outputs whose given derivative is not plainly right."""
    fits, confirmed = [], np.zeros(given.values.size, dtype=bool)
    for fit in line.fits():
        fits.append(fit)
        if len(fits) <= _QUICK_FITS:
            confirmed |= confirms(fit, given.values)
            if confirmed.all():
                break
    doubts = {output: best_estimate(fits, output) for output in np.flatnonzero(~confirmed).tolist()}
    constant = not any(fit.outer_slope.any() for fit in fits)
    undecided = [
        output
        for output, estimate in doubts.items()
        if judge(given.values[output], estimate, given.epsilon, 0) is Verdict.UNCHECKED
        or (constant and given.values[output] == 0)
    ]
    long_fits = list(line.fits(_LONG_STEP_FACTOR)) if undecided else []
    for output in undecided:
        ordinary, long = doubts[output], best_estimate(long_fits, output)
        if ordinary.rival is None and (constant or is_sharp(long)):
            # Long steps can pass over a feature that rounding hides, so alone they convict nothing.
            doubts[output] = replace(long, surroundings=0.0, rival=ordinary)
    return doubts


def _component(name: str, indices: tuple[int, ...], given: float, estimate: Estimate) -> Component:
    return Component(name, indices, float(given), float(estimate.value), float(estimate.error))


def _cancelling_size(estimate: Estimate, coordinate: float) -> float:
    """Rounding x moves a derivative by this much, times the precision."""
    return estimate.curvature * (abs(coordinate) or 1)


def check_gradient(
    user: UserFunctions, x: Vector, value: Output, gradient: Output
) -> Iterator[tuple[Verdict, Component]]:
    for i, given in enumerate(gradient.values):
        line = Line.along_axis(user.value, x, value, i)
        for estimate in _doubts(line, Output(np.array([given]), gradient.epsilon)).values():
            verdict = judge(given, estimate, gradient.epsilon, _cancelling_size(estimate, x[i]))
            yield verdict, _component("jac", (i,), given, estimate)


def check_hessian(
    name: str, user: UserFunctions, x: Vector, value: Output, gradient: Output | None, hessian: Output
) -> Iterator[tuple[Verdict, Component]]:
    given = hessian.values
    if gradient is None:
        estimates = _second_differences(user, x, value)
    else:
        estimates = {}
        for j in range(x.size):
            doubts = _doubts(
                Line.along_axis(user.gradient, x, gradient, j), Output(given[:, j], hessian.epsilon)
            )
            estimates.update({(i, j): estimate for i, estimate in doubts.items()})

    root_diagonal = np.sqrt(np.abs(np.diag(given)))
    for i in range(x.size):
        if (diagonal := estimates.get((i, i))) is not None:
            root_diagonal[i] = math.sqrt(abs(diagonal.value)) if is_sharp(diagonal) else 0
    verdicts = {}
    for (i, j), estimate in estimates.items():
        # However the variables are scaled, an entry is small or large compared with this.
        natural = root_diagonal[i] * root_diagonal[j]
        size = natural + (0 if gradient is None else _cancelling_size(estimate, x[j]))
        in_context = replace(estimate, surroundings=max(estimate.surroundings, natural))
        verdicts[i, j] = judge(given[i, j], in_context, hessian.epsilon, size)
    for (i, j), verdict in sorted(verdicts.items()):
        mirror_is_right = verdicts.get((j, i), Verdict.RIGHT) is Verdict.RIGHT
        symmetric = math.isclose(given[i, j], given[j, i], rel_tol=AGREEMENT)
        if not (verdict is Verdict.UNCHECKED and mirror_is_right and symmetric):
            yield verdict, _component(name, (i, j), given[i, j], estimates[i, j])


def _second_differences(user: UserFunctions, x: Vector, value: Output) -> dict[tuple[int, int], Estimate]:
    """Every entry of the Hessian from values alone, by second derivatives along axes and diagonals."""
    axis = partial(Line.along_axis, user.value, x, value, order=2)
    estimates = {(i, i): best_estimate(list(axis(i).fits()), 0) for i in range(x.size)}
    for i, j in combinations(range(x.size), 2):
        first, second = estimates[i, i], estimates[j, j]
        direction = np.zeros(x.size)
        direction[[i, j]] = first.smooth_step, second.smooth_step
        both = best_estimate(list(Line(user.value, x, value, direction, origin=0.0, order=2).fits()), 0)
        with np.errstate(all="ignore"):
            ratio, area = direction[i] / direction[j], direction[i] * direction[j]
            estimates[i, j] = estimates[j, i] = Estimate(
                value=(both.value / area - ratio * first.value - second.value / ratio) / 2,
                error=(both.error / area + ratio * first.error + second.error / ratio) / 2,
                surroundings=both.surroundings / area,
                vanishes=first.vanishes and second.vanishes and both.vanishes,
            )
    return estimates
