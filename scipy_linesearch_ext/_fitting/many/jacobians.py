"""The linear models of a block's curves, from `jac` or from differences with steps for each curve."""

import math

import numpy as np

from ..._differences.steps import COMPLEX_STEP, least_steps
from ..._linalg.vectors import generic_vector
from ..._objective.jacobians import (
    GREATEST_CHANGE,
    LARGEST_SHARE,
    LEAST_SIGNAL_POWER,
    ROUNDS,
    TOLERANCE_POWER,
)
from ..._support.types import EPSILON, Indices, Matrix, Vector
from .objective import BlockObjective
from .stacks import Stack, pick, put, row_squares, rows_of

# The step that gives the least signal is at most this share of the move over which the residuals change by
# their size.
_SIGNAL_SHARE = 1e-3


class Jacobians:
    """Fills in the objective's linear models. Differences are of this `order`, 1 or 2.

    The Jacobians themselves are never stored: each call's worth is reduced while it is in the cache.
    """

    def __init__(self, objective: BlockObjective, order: int, *, complex_step: bool) -> None:
        self._objective, self.order, self._complex_step = objective, order, complex_step
        self.is_differenced = objective.jac is None and not complex_step
        # The steps for each curve's next Jacobian. The first are what suits a scale of one radius.
        self._steps = objective.model.precision ** (1 / (order + 1)) * objective.guesses
        # The radii of parameters that have shown no effect yet. A start of 1e-14 may be a zero with an error,
        # and a parameter that starts at 0 may have the units of the data.
        self._widest = np.fmax(1.0, np.where(objective.x0 == 0, objective.heights, 0.0))

    def refine(self, rows: Indices) -> None:
        """Take differences of the second order from now on, for these curves."""
        self.order = 2
        self._steps[:, rows] = self._suitable_steps(rows)

    def linearize(self, rows: Indices) -> None:
        """Bring the linear models of these curves up to date."""
        objective = self._objective
        if not self.is_differenced:
            self._reduce(rows, COMPLEX_STEP * pick(objective.guesses, rows))
            return
        tolerance = objective.model.precision ** (TOLERANCE_POWER / self.order)
        for _ in range(ROUNDS):
            steps = pick(self._steps, rows)
            self._reduce(rows, steps)
            change = np.clip(self._suitable_steps(rows) / steps, 1 / GREATEST_CHANGE, GREATEST_CHANGE)
            put(self._steps, rows, steps * change)
            rows = rows[((change > tolerance) | (change * tolerance < 1)).any(axis=0)]
            if not rows.size:
                break

    def relative_errors(self, rows: Indices) -> Vector:
        """A bound on the relative error of each curve's columns.

        A difference of the next higher order, along all steps at once, holds both truncation and noise.
        """
        objective, count = self._objective, self.order + 1
        if not self.is_differenced:
            return np.full(rows.size, (objective.jac or objective.model).precision)
        x, steps = pick(objective.x, rows), pick(self._steps, rows)
        move = self._inward(x, -steps * np.abs(generic_vector(len(x)))[:, np.newaxis], count)
        move = (x + move) - x  # so that rounding leaves the nodes evenly spaced
        misses = np.empty(rows.size)
        for part in objective.parts(rows.size):
            differences = [
                objective.change(rows[part], objective.inside(x[:, part] + node * move[:, part]))
                for node in range(1, count + 1)
            ]
            for node, change in enumerate(differences[:-1], start=1):
                change *= (-1) ** (count - node) * math.comb(count, node)
                differences[-1] += change
            misses[part] = row_squares(differences[-1])
        least = np.abs(move * objective.norms(rows)).min(axis=0)
        return np.asarray(np.sqrt(misses / len(x)) / math.factorial(count) / least)

    def _suitable_steps(self, rows: Indices) -> Stack:
        """The steps that balance rounding against truncation, as they do for one fit."""
        objective, precision = self._objective, self._objective.model.precision
        x, norms = np.abs(pick(objective.x, rows)), objective.norms(rows)
        # The residuals of an exact fit say nothing of how far the model is linear, but the data do.
        scatter = objective.scatter[rows]
        size = np.sqrt(
            np.maximum(2 * objective.cost[rows], np.where(scatter, scatter, objective.start_cost[rows]))
        )
        blurs, scales = precision * np.maximum(size, (norms * x).max(axis=0)) / norms, size / norms
        radii = np.maximum(pick(objective.guesses, rows), x)
        lengths = np.fmin(scales, radii)
        steps = 2 * np.sqrt(blurs * lengths) if self.order == 1 else np.cbrt(3 * blurs * lengths * lengths)
        shortest = np.minimum(precision ** (LEAST_SIGNAL_POWER - 1) * blurs, _SIGNAL_SHARE * scales)
        steps = np.maximum(np.minimum(steps, LARGEST_SHARE * radii), shortest)
        steps = np.fmin(steps, LARGEST_SHARE * np.maximum(radii, pick(self._widest, rows)))
        return np.asarray(np.maximum(steps, least_steps(x, EPSILON)))

    def _reduce(self, rows: Indices, steps: Stack) -> None:
        """Take the Jacobians, and keep their products with themselves and with the residuals."""
        objective, x = self._objective, pick(self._objective.x, rows)
        (n, count), m = x.shape, objective.curves.y.shape[1]
        nodes = self._nodes(x, steps) if self.is_differenced else (x + 1j * steps)[np.newaxis]
        products = np.empty((n, n + 1, count))
        for part in objective.parts(count):
            some = rows[part]
            values, columns = rows_of(objective.values, some), np.empty((n + 1, some.size, m))
            if objective.jac is not None:
                columns[:n] = np.moveaxis(objective.jac(some, x[:, part]), -1, 0)
            for j in range(n):
                if objective.jac is None:
                    self._column(some, x[:, part], j, nodes[:, j, part], values, columns[j])
                columns[j] = objective.curves.whiten(some, columns[j])
            columns[n] = objective.curves.residuals(some, values, out=columns[n])
            by_curve = columns.swapaxes(0, 1)
            products[..., part] = (by_curve[:, :n] @ by_curve.swapaxes(1, 2)).transpose(1, 2, 0)
        if objective.jac is None:  # dividing the products is cheaper than dividing the columns
            widths = nodes[0] - x if self.is_differenced else steps
            products /= widths[:, np.newaxis]
            products[:, :n] /= widths
        objective.adopt(rows, products[:, :n], products[:, n])

    def _column(self, rows: Indices, x: Stack, j: int, nodes: Stack, values: Matrix, out: Matrix) -> None:
        """The derivative by parameter `j`, times the distance to its first node."""

        def at(node: Vector) -> Matrix:
            point = x.astype(node.dtype)
            point[j] = node
            return self._objective.model(rows, point)

        if self._complex_step:
            out[:] = at(nodes[0]).imag
            return
        np.subtract(at(nodes[0]), values, out=out)
        if self.order == 2:  # the slope of the parabola through both nodes
            ratio = ((nodes[0] - x[j]) / (nodes[1] - x[j]))[:, np.newaxis]
            out -= ratio * ratio * (at(nodes[1]) - values)
            out /= 1 - ratio

    def _nodes(self, x: Stack, steps: Stack) -> Stack:
        """Where each parameter is sampled: on both sides for the second order, if the bounds leave room."""
        offsets = self._inward(x, steps, self.order)
        nodes = [self._objective.inside(x + offsets)]
        if self.order == 2:
            behind = self._objective.inside(x - offsets)
            nodes.append(np.where(behind == x - offsets, behind, self._objective.inside(x + 2 * offsets)))
        return np.array(nodes)

    def _inward(self, x: Stack, move: Stack, count: int) -> Stack:
        """`move`, sent to the roomier side where `count` such moves would leave the bounds."""
        if (box := self._objective.box) is None:
            return move
        above, below = box.upper[:, np.newaxis] - x, x - box.lower[:, np.newaxis]
        fits = (count * move <= above) & (-count * move <= below)
        if fits.all():
            return move
        lengths = np.minimum(np.abs(move), np.maximum(above, below) / count)
        return np.where(fits, move, np.where(above >= below, lengths, -lengths))
