"""Difference quotients for given steps, never outside the box."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._support.box import Box
from .._support.types import Indices, Matrix, Vector

# Multiples of the step at which f is sampled, by order of accuracy, where there is room on both sides.
_CENTRED = {1: np.array([[1.0]]), 2: np.array([[1.0], [-1.0]]), 4: np.array([[1.0], [-1.0], [2.0], [-2.0]])}
# Where f is not finite, try the other side, then this share of the step, for this many rounds.
_RETREAT_SHARE = 1e-2
_RETREAT_ROUNDS = 4


class Function(Protocol):
    """What a stencil needs of f."""

    dtype: np.dtype[Any]

    def rounded(self, x: Vector) -> Vector:
        """`x` as f will see it."""
        ...

    def afford(self, count: int) -> None:
        """Raise unless `count` more calls are allowed."""
        ...

    def values(self, points: Iterable[Any]) -> Vector:
        """The values at `points`, which may be overwritten. A vector function gives a row for each."""
        ...


class AxisSamples(NamedTuple):
    """How f rises at some offsets along coordinate axes: a row for each node, a column for each variable.

    For a vector function, `rises` has a third axis, and the derivatives have a row for each variable.
    """

    offsets: Matrix
    rises: Matrix

    def slopes(self) -> Vector:
        """The first derivatives, by Neville's extrapolation of the quotients to an offset of zero."""
        offsets = self._aligned_offsets()
        table = quotients = self.rises / offsets
        for span in range(1, len(offsets)):
            near, far = offsets[:-span], offsets[span:]
            table = (far * table[:-1] - near * table[1:]) / (far - near)
        if np.isfinite(table).all():
            return np.asarray(table[0])
        # In a box a few roundings wide the nodes coincide; the last quotient is all there is.
        crowded = (offsets == 0).any(axis=0) | (offsets[1:] == offsets[:-1]).any(axis=0)
        return np.asarray(np.where(crowded, np.nan_to_num(quotients[-1]), table[0]))

    def curvatures(self) -> Vector:
        """The second derivatives, from the first two nodes."""
        offsets = self._aligned_offsets()
        quotients = self.rises[:2] / offsets[:2]
        return np.asarray(2 * (quotients[0] - quotients[1]) / (offsets[0] - offsets[1]))

    def _aligned_offsets(self) -> Matrix:
        return self.offsets if self.rises.ndim == 2 else self.offsets[..., np.newaxis]


def sample_axes(
    function: Function,
    box: Box | None,
    x: Vector,
    value: float | Vector,
    indices: Indices,
    steps: Vector,
    order: int,
) -> AxisSamples:
    """The samples that give slopes of this order of accuracy, for the variables in `indices`."""

    def sample(chosen: Indices, offsets: Matrix) -> AxisSamples:
        nodes = function.rounded(x[chosen] + offsets)
        if box is not None:
            nodes = np.clip(nodes, box.lower[chosen], box.upper[chosen])
        function.afford(nodes.size)
        values = function.values(displaced(x.astype(function.dtype), chosen, nodes))
        return AxisSamples(nodes - x[chosen], values.reshape(nodes.shape + values.shape[1:]) - value)

    room = None if box is None else np.array([box.upper - x, x - box.lower])[:, indices]
    samples = sample(indices, node_offsets(steps, room, order))
    for _ in range(1, _RETREAT_ROUNDS):
        if (finite := np.isfinite(samples.rises)).all():
            break
        failed = ~finite.reshape(*samples.offsets.shape, -1).all(axis=2)
        # A side on which f is not finite is treated as a nearby bound.
        room = np.full((2, indices.size), np.inf) if room is None else room
        walls = np.array([(failed & (sense * samples.offsets > 0)).any(axis=0) for sense in (1, -1)])
        room = np.where(walls, _RETREAT_SHARE * np.minimum(room, steps), room)
        again = failed.any(axis=0)
        samples.offsets[:, again], samples.rises[:, again] = sample(
            indices[again], node_offsets(steps[again], room[:, again], order)
        )
    return samples


def directional_quotient(
    change: Callable[[Vector], Vector], box: Box | None, x: Vector, vector: Vector, step: float, order: int
) -> Vector:
    """The derivative along `vector` of a function, whose `change` from `x` to a point is given."""

    def quotient(part: Vector, step: float) -> Vector:
        if not part.any():
            return part
        point = x + step * part
        return change(point if box is None else box.project(point)) / step

    if box is not None:
        ahead, behind = box.room(x, vector), box.room(x, -vector)
        if (np.fmin(ahead, behind) < step).any():
            # Near a bound each variable goes to its roomier side; the derivative is linear in the two parts.
            step = min(step, float(np.nanmin(np.maximum(ahead, behind))))
            forwards = np.where(ahead >= step, vector, 0.0)
            return quotient(forwards, step) + quotient(vector - forwards, -step)
    forward = quotient(vector, step)
    if not np.isfinite(forward).any():  # past the edge of the domain
        return quotient(vector, -step)
    return forward if order == 1 else 0.5 * (forward + quotient(vector, -step))


def polynomial_weights(offsets: Vector) -> tuple[Matrix, Matrix]:
    """Rows that act on the changes of a function from 0 to distinct `offsets`, in barycentric form.

    The first pair gives the slope and the curvature at 0 of the polynomial through all the points. The second
    gives its two highest terms, scaled so that independent errors in the values keep their size.
    """
    unit = np.abs(offsets).max()
    nodes = np.append(offsets / unit, 0.0)
    barycentric = 1 / (nodes[:, None] - nodes + np.eye(nodes.size)).prod(axis=1)
    inverses = 1 / nodes[:-1]
    slope = -barycentric[:-1] / barycentric[-1] * inverses
    curvature = 2 * slope * (inverses - inverses.sum())
    highest = np.array([barycentric, barycentric * nodes])
    highest /= np.linalg.norm(highest, axis=1, keepdims=True)
    return np.array([slope / unit, curvature / unit / unit]), highest[:, :-1]


def displaced(x: NDArray[Any], indices: Indices, nodes: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """For each row of `nodes`, the copies of `x` with one variable replaced by its node."""
    for row in nodes.tolist():
        for index, node in zip(indices.tolist(), row, strict=True):
            point = x.copy()
            point[index] = node
            yield point


def node_offsets(steps: Vector, room: Matrix | None, order: int) -> Matrix:
    """Centred offsets where they fit the `room` above and below, else all on the roomier side."""
    centred: Matrix = _CENTRED[order] * steps
    if room is None:
        return centred
    above, below = room
    fits = (centred.max(axis=0) <= above) & (-centred.min(axis=0) <= below)
    one_sided = np.minimum(steps, np.maximum(above, below) / order) * np.where(above >= below, 1, -1)
    offsets: Matrix = np.where(fits, centred, np.outer(np.arange(1, order + 1), one_sided))
    return offsets
