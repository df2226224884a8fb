"""Go through the components of a gradient or a Hessian, and spend calls only on the doubtful ones."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..._differences.estimates import Estimate, Estimates
from ..._differences.ladder import Ladder, Probe
from ..._differences.second_derivatives import mixed_from_values
from ..._support.types import Vector
from .record import Component
from .user import Output, UserFunctions
from .verdicts import AGREEMENT, Verdict, confirms, judge

# The rungs to try before sampling the whole ladder. They confirm well-scaled functions.
_QUICK_RUNGS = (4, 5)
# A second opinion starts 1e5 times higher, for slopes that rounding hides at ordinary steps.
_LONG_RUNG = -14


def _probe(function: Callable[[Vector], Output], x: Vector, centre: Output) -> Probe:
    return Probe(lambda point: function(point).values, x, centre.values, centre.epsilon)


def _doubts(ladder: Ladder, given: Output) -> dict[int, Estimate]:
    """Estimates for those outputs whose given derivative is not plainly right."""
    confirmed = np.zeros(given.values.size, dtype=bool)
    for rung in _QUICK_RUNGS:
        if (fit := ladder.fit(1, rung)) is not None:
            confirmed |= confirms(fit, given.values)
        if confirmed.all():
            return {}
    estimates, long_estimates = Estimates(ladder.fits(1)), None
    constant = not any(fit.moved.any() for fit in estimates.fits)
    doubts = {output: estimates.best(output) for output in np.flatnonzero(~confirmed).tolist()}
    for output, ordinary in doubts.items():
        verdict = judge(given.values[output], ordinary, given.epsilon, 0)
        if ordinary.rival is not None or (verdict is Verdict.RIGHT and not constant):
            continue
        long_estimates = long_estimates or Estimates(ladder.fits(1, _LONG_RUNG))
        long = long_estimates.best(output)
        # Long steps can pass over a feature that rounding hides, so alone they convict nothing.
        if verdict is Verdict.WRONG and not constant:
            doubts[output] = replace(ordinary, rival=long if long.is_sharp else None)
        elif constant or long.is_sharp:
            doubts[output] = replace(long, surroundings=0.0, rival=ordinary)
    return doubts


def _component(name: str, indices: tuple[int, ...], given: float, estimate: Estimate) -> Component:
    return Component(name, indices, float(given), float(estimate.value), float(estimate.error))


def _cancelling_size(estimate: Estimate, output: int, coordinate: float) -> float:
    """Rounding x moves a derivative by this much, times the precision."""
    return (
        0.0 if estimate.fit is None else float(abs(estimate.fit.curvature[output]) * (abs(coordinate) or 1))
    )


def check_gradient(
    user: UserFunctions, x: Vector, value: Output, gradient: Output
) -> Iterator[tuple[Verdict, Component]]:
    for i, given in enumerate(gradient.values):
        ladder = Ladder.along_axis(_probe(user.value, x, value), i)
        for estimate in _doubts(ladder, Output(np.array([given]), gradient.epsilon)).values():
            verdict = judge(given, estimate, gradient.epsilon, _cancelling_size(estimate, 0, x[i]))
            yield verdict, _component("jac", (i,), given, estimate)


def check_hessian(
    name: str, user: UserFunctions, x: Vector, value: Output, gradient: Output | None, hessian: Output
) -> Iterator[tuple[Verdict, Component]]:
    given = hessian.values
    if gradient is None:
        probe = _probe(user.value, x, value)
        axes = {i: Estimates(Ladder.along_axis(probe, i).fits(2)).best() for i in range(x.size)}
        estimates = mixed_from_values(probe, axes)
    else:
        estimates = {}
        for j in range(x.size):
            ladder = Ladder.along_axis(_probe(user.gradient, x, gradient), j)
            doubts = _doubts(ladder, Output(given[:, j], hessian.epsilon))
            estimates.update({(i, j): estimate for i, estimate in doubts.items()})

    root_diagonal = np.sqrt(np.abs(np.diag(given)))
    for i in range(x.size):
        if (diagonal := estimates.get((i, i))) is not None:
            root_diagonal[i] = math.sqrt(abs(diagonal.value)) if diagonal.is_sharp else 0
    verdicts = {}
    for (i, j), estimate in estimates.items():
        # However the variables are scaled, an entry is small or large compared with this.
        natural = root_diagonal[i] * root_diagonal[j]
        size = natural + (0 if gradient is None else _cancelling_size(estimate, i, x[j]))
        in_context = replace(estimate, surroundings=max(estimate.surroundings, natural))
        verdicts[i, j] = judge(given[i, j], in_context, hessian.epsilon, size)
    for (i, j), verdict in sorted(verdicts.items()):
        mirror_is_right = verdicts.get((j, i), Verdict.RIGHT) is Verdict.RIGHT
        symmetric = math.isclose(given[i, j], given[j, i], rel_tol=AGREEMENT)
        if not (verdict is Verdict.UNCHECKED and mirror_is_right and symmetric):
            yield verdict, _component(name, (i, j), given[i, j], estimates[i, j])
