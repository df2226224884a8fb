"""The columns of a Jacobian for given steps, one at a time or in groups, and never outside the box."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._differences.groups import ColumnGroups
from .._differences.stencils import AxisSamples, displaced, node_offsets, sample_axes
from .._linalg.linearization import column_norms
from .._support.box import Box
from .._support.types import Indices, Matrix, Operator, Vector

if TYPE_CHECKING:
    from .residuals import ResidualCalls

# The norm that stands for one that has overflowed.
_HUGE = 1e150


class Columns:
    """With `groups` the Jacobian is sparse, and all its columns are taken each time."""

    def __init__(self, calls: "ResidualCalls", box: Box | None, groups: ColumnGroups | None) -> None:
        self._calls, self._box, self._groups = calls, box, groups

    def differenced(
        self,
        x: Vector,
        residuals: Vector,
        steps: Vector,
        order: int,
        bends: Vector,
        some: Indices,
        known: Operator | None,
    ) -> tuple[Operator, Vector]:
        """The `known` Jacobian with `some` columns taken anew, and the norms of all.

        Central differences also write the norms of the second derivatives into `bends`.
        """
        if (groups := self._groups) is not None:
            samples, some = self._sample_groups(groups, x, residuals, steps, order), np.arange(x.size)
            jacobian = groups.matrix(samples.slopes())
        elif order == 1 and known is None and (plain := self._plain_forward(x, residuals, steps)):
            return plain
        else:
            samples = sample_axes(self._calls, self._box, x, residuals, some, steps[some], order)
            jacobian = samples.slopes().T
            if known is not None:
                known[:, some], jacobian = jacobian, known
        if order == 2:
            curvatures = samples.curvatures()
            norms = column_norms(curvatures.T if groups is None else groups.matrix(curvatures))
            bends[some] = np.where(norms < math.inf, norms, np.nan)
        return jacobian, np.minimum(column_norms(jacobian), _HUGE)

    def by_complex_step(self, x: Vector, steps: Vector) -> Operator:
        """The Jacobian to all its digits."""
        nodes, groups = x + 1j * steps, self._groups
        if groups is None:
            points = displaced(x.astype(complex), np.arange(x.size), nodes[np.newaxis])
            return self._calls.imaginary_parts(points).T / steps
        parts = self._calls.imaginary_parts(groups.displaced(x, nodes))
        return groups.matrix(groups.entries(parts) / steps[groups.columns])

    def inward(self, x: Vector, move: Vector) -> Vector:
        """`move`, with the parameters that it would take out of the box sent to their roomier side."""
        if (box := self._box) is None:
            return move
        return np.where(np.abs(move) < box.clearance(x), move, 0.5 * box.to_roomier_side(x, move))

    def allowed(self, x: Matrix) -> Matrix:
        """The nearest points in the box. `x` may be overwritten."""
        return x if self._box is None else self._box.project(x)

    def _plain_forward(self, x: Vector, residuals: Vector, steps: Vector) -> tuple[Matrix, Vector] | None:
        """Forward differences with nothing in their way. In a small fit, `sample_axes` takes too long."""
        nodes = x + steps
        if x.size > residuals.size or (self._box is not None and np.count_nonzero(nodes > self._box.upper)):
            return None
        points = np.empty((x.size, x.size))
        points[:] = x
        points.ravel()[:: x.size + 1] = nodes
        jacobian = (self._calls.values(points) - residuals).T / (nodes - x)
        norms = column_norms(jacobian)
        return (jacobian, norms) if math.sqrt(norms.dot(norms)) < _HUGE else None

    def _sample_groups(
        self, groups: ColumnGroups, x: Vector, residuals: Vector, steps: Vector, order: int
    ) -> AxisSamples:
        """The samples with a column for each nonzero."""
        room = None if self._box is None else np.array([self._box.upper - x, x - self._box.lower])
        nodes = self.allowed(x + node_offsets(steps, room, order))
        values = [groups.entries(self._calls.values(groups.displaced(x, row))) for row in nodes]
        return AxisSamples((nodes - x)[:, groups.columns], np.array(values) - residuals[groups.rows])
