"""Second derivatives with their errors, from a ladder for each variable."""

import math
from itertools import combinations

import numpy as np

from .._support.types import Indices, Matrix
from .estimates import Estimate, Estimates
from .ladder import Ladder, Probe

# An error of this many roundings (1e-12) is not worth longer steps, which put the mixed terms at risk.
_ENOUGH_ROUNDINGS = 5e3
# A ladder grows upwards by this many rungs at a time, and by 30 orders of magnitude at most.
_CLIMB, _HIGHEST_RUNG = 4, -84
# A mixed term may be this much less accurate than its two variables before it seeks a step of its own.
_MIXED_ALLOWANCE = 30.0


def climb(ladder: Ladder, order: int, output: int, precision: float) -> tuple[Estimates, Estimate]:
    """The best estimate on a ladder that grows upwards for as long as its longest steps are the best."""
    for first in range(0, _HIGHEST_RUNG, -_CLIMB):
        estimates = Estimates(ladder.fits(order, first))
        best = estimates.best(output)
        at_top = any(best.fit is fit for fit in estimates.fits[:2])
        if not at_top or best.error < _ENOUGH_ROUNDINGS * precision * abs(best.value):
            break
    return estimates, best


def mixed_from_values(probe: Probe, axes: dict[int, Estimate]) -> dict[tuple[int, int], Estimate]:
    """The Hessian of a scalar function, from its curvatures along `axes` and a diagonal of each pair."""
    entries = {(i, i): axis for i, axis in axes.items()}
    steps = np.zeros(probe.x.size)
    for i, axis in axes.items():
        steps[i] = 2.0 ** np.round(np.log2(1.0 if axis.fit is None else axis.fit.reach))
    if probe.box is not None:  # each variable goes to its roomier side, or no diagonal might fit a corner
        steps[probe.box.upper - probe.x < probe.x - probe.box.lower] *= -1
    for i, j in combinations(axes, 2):
        direction = np.zeros(probe.x.size)
        direction[[i, j]] = a, b = steps[[i, j]]
        known = a * a * axes[i].value + b * b * axes[j].value
        doubt = a * a * axes[i].error + b * b * axes[j].error
        both = Estimates(Ladder(probe, direction).fits(2, enough=_MIXED_ALLOWANCE * doubt)).best()
        area = 2 * a * b
        entries[i, j] = entries[j, i] = Estimate(
            value=(both.value - known) / area,
            error=(both.error + doubt) / abs(area),
            surroundings=both.surroundings / abs(area),
            vanishes=both.vanishes and axes[i].vanishes and axes[j].vanishes,
        )
    return entries


def columns_from_gradients(
    indices: Indices, columns: list[tuple[Estimates, Estimate]]
) -> tuple[Matrix, Matrix]:
    """The Hessian and its errors. A column shares the step of its diagonal entry, if that will do."""
    values, errors = np.full((2, indices.size, indices.size), math.nan)
    for j, (estimates, diagonal) in enumerate(columns):
        if diagonal.fit is not None:
            values[j], errors[j] = (
                diagonal.fit.derivative[indices],
                estimates.errors_at(diagonal.fit)[indices],
            )
            errors[j, j] = diagonal.error
    roots = np.sqrt(np.diag(errors))
    for j, i in np.argwhere(errors > _MIXED_ALLOWANCE * np.outer(roots, roots)):
        entry = columns[j][0].best(indices[i])
        values[j, i], errors[j, i] = entry.value, entry.error
    return (values + values.T) / 2, np.maximum((errors + errors.T) / 2, np.abs(values - values.T) / 2)
