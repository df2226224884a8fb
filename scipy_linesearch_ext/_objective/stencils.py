"""Difference quotients along the coordinate axes, never outside the box."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._types import Indices, Matrix, Vector
from .box import Box
from .calls import Calls

# Multiples of the step at which f is sampled, by order of accuracy, where there is room on both sides.
_CENTRED = {1: (1.0,), 2: (1.0, -1.0), 4: (1.0, -1.0, 2.0, -2.0)}
# Where f is not finite, try the other side, then this share of the step, for this many rounds.
_RETREAT = 1e-2
_RETREATS = 4


class Quotients(NamedTuple):
    """Estimated first, second and third derivatives; NaN where the stencil has too few nodes."""

    slopes: Vector
    curvatures: Vector
    thirds: Vector


def difference_quotients(
    calls: Calls, box: Box | None, x: Vector, value: float, indices: Indices, steps: Vector, order: int
) -> Quotients:
    """Derivatives of the given order of accuracy for the variables in `indices`."""
    above = np.full(indices.size, np.inf) if box is None else (box.upper - x)[indices]
    below = np.full(indices.size, np.inf) if box is None else (x - box.lower)[indices]
    derivatives = np.full((3, indices.size), np.nan)
    pending = np.arange(indices.size)
    for _ in range(_RETREATS):
        chosen = indices[pending]
        nodes = calls.rounded(x[chosen] + _offsets(steps[pending], above[pending], below[pending], order))
        if box is not None:
            nodes = np.clip(nodes, box.lower[chosen], box.upper[chosen])
        calls.afford(nodes.size)
        values = calls.values(displaced(x.astype(calls.dtype), chosen, nodes)).reshape(nodes.shape)
        offsets = nodes - x[chosen]
        for row, estimates in enumerate(_extrapolate(offsets, (values - value) / offsets)):
            derivatives[row, pending] = estimates
        # A side on which f is not finite is treated as a nearby bound.
        for room, side in ((above, offsets > 0), (below, offsets < 0)):
            walled = pending[(side & ~np.isfinite(values)).any(axis=0)]
            room[walled] = _RETREAT * np.minimum(room[walled], steps[walled])
        pending = pending[~np.isfinite(values).all(axis=0)]
        if not pending.size:
            break
    return Quotients(*derivatives)


def displaced(x: NDArray[Any], indices: Indices, nodes: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """For each row of `nodes`, the copies of `x` with one variable replaced by its node."""
    for row in nodes:
        for index, node in zip(indices, row, strict=True):
            point = x.copy()
            point[index] = node
            yield point


def _offsets(steps: Vector, above: Vector, below: Vector, order: int) -> Matrix:
    """One row of offsets per sample: centred where that fits, else all on the roomier side."""
    centred = np.outer(_CENTRED[order], steps)
    fits = (centred.max(axis=0) <= above) & (-centred.min(axis=0) <= below)
    one_sided = np.minimum(steps, np.maximum(above, below) / order) * np.where(above >= below, 1, -1)
    return np.where(fits, centred, np.outer(np.arange(1, order + 1), one_sided))


def _extrapolate(offsets: Matrix, quotients: Matrix) -> list[Vector]:
    """Neville's extrapolation of the quotients to offset zero, and the higher derivatives that they imply."""
    if len(offsets) == 1:
        return [np.where(offsets[0] == 0, 0.0, quotients[0])]
    divided = np.diff(quotients[:3], axis=0) / np.diff(offsets[:3], axis=0)
    higher = [2 * divided[0]]
    if len(offsets) > 2:
        higher.append(6 * (divided[1] - divided[0]) / (offsets[2] - offsets[0]))
    table = quotients
    for span in range(1, len(offsets)):
        near, far = offsets[:-span], offsets[span:]
        table = (far * table[:-1] - near * table[1:]) / (far - near)
    # In a box a few roundings wide the nodes coincide; the last quotient is all there is.
    crowded = (offsets == 0).any(axis=0) | (offsets[1:] == offsets[:-1]).any(axis=0)
    return [np.where(crowded, np.nan_to_num(quotients[-1]), table[0]), *higher]
