"""Second derivatives at one point for given steps, of fourth order and never outside the box.

Each is a difference quotient, taken at four multiples of the step and extrapolated to a step of zero.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._objective.box import Box
from .._objective.calls import Calls
from .._types import Indices, Matrix, Vector

# Shares of the step at which f is sampled, where there is room on both sides and where there is not.
_CENTRED = np.array([-1.0, -0.5, 0.5, 1.0])
_ONE_SIDED = np.array([0.25, 0.5, 0.75, 1.0])


class AlongAxis(NamedTuple):
    """Derivatives in one variable, and the least error that rounding puts into the second."""

    slope: float
    curvature: float
    rounding: float


class Stencils:
    """Differences around `x`: of the gradient if the user gave one, else of values."""

    def __init__(self, calls: Calls, box: Box | None, x: Vector) -> None:
        self.calls, self.box, self.x = calls, box, x
        self.value, self.gradient = calls.value(x)
        if calls.has_gradient and self.gradient is None:
            self.gradient = calls.gradient(x)
        # Noise in a second derivative grows as the step to minus this power.
        self.noise_power = 1 if calls.has_gradient else 2
        self._above = np.full(x.size, np.inf) if box is None else box.upper - x
        self._below = np.full(x.size, np.inf) if box is None else x - box.lower
        self.room: Vector = np.maximum(self._above, self._below)
        self._rises: dict[tuple[int, float], float] = {}

    def axis(self, index: int, step: float) -> AlongAxis:
        """The derivatives in one variable, from the best source."""
        if self.gradient is None:
            return self.axis_from_values(index, step)
        column, gain = self._column(index, step)
        slope, curvature = self.gradient[index], column[index]
        # A gradient of about zero is a sum of terms that cancel; x and f tell how large those are.
        terms = abs(curvature) * (abs(self.x[index]) + step) + np.sqrt(abs(curvature * self.value))
        return AlongAxis(slope, curvature, gain * self.calls.value_precision * (abs(slope) + terms))

    def axis_from_values(self, index: int, step: float) -> AlongAxis:
        """The derivatives in one variable, from values of f."""
        nodes = self._nodes(index, step, self._shares({index: step}))
        offsets = nodes - self.x[index]
        rises = np.array([self._rise_on_axis(index, node) for node in nodes])
        to_slope, to_half_curvature = _weights(offsets) / offsets
        roundings = self.calls.value_precision * (abs(self.value) + np.abs(rises))
        return AlongAxis(
            to_slope @ rises, 2 * to_half_curvature @ rises, 2 * np.abs(to_half_curvature) @ roundings
        )

    def hessian(self, indices: Indices, steps: Vector) -> Matrix:
        """The Hessian of the variables in `indices`. From a gradient, it is not quite symmetric."""
        moves = list(zip(indices.tolist(), steps.tolist(), strict=True))
        if self.gradient is not None:
            return np.array([self._column(*move)[0][indices] for move in moves])
        matrix = np.diag([self.axis_from_values(*move).curvature for move in moves])
        for i, j in combinations(range(indices.size), 2):
            matrix[i, j] = matrix[j, i] = self._mixed(dict([moves[i], moves[j]]))
        return matrix

    def _column(self, index: int, step: float) -> tuple[Vector, float]:
        """A column of the Hessian, and its error for a unit error in the gradient."""
        nodes = self._nodes(index, step, self._shares({index: step}))
        offsets = nodes - self.x[index]
        weights = _weights(offsets)[0] / offsets
        changes = np.array([self._gradient_change({index: node}) for node in nodes])
        return weights @ changes, float(np.abs(weights).sum())

    def _mixed(self, steps: dict[int, float]) -> float:
        shares = self._shares(steps)
        i, j = steps
        quotients = [
            (self._rise({i: first, j: second}) - self._rise_on_axis(i, first) - self._rise_on_axis(j, second))
            / (first - self.x[i])
            / (second - self.x[j])
            for first, second in zip(*(self._nodes(k, steps[k], shares) for k in steps), strict=True)
        ]
        return float(_weights(shares)[0] @ quotients)

    def _shares(self, steps: dict[int, float]) -> Vector:
        fits = all(step <= min(self._above[index], self._below[index]) for index, step in steps.items())
        return _CENTRED if fits else _ONE_SIDED

    def _nodes(self, index: int, step: float, shares: Vector) -> Vector:
        """The values that one variable takes."""
        side = 1 if self._above[index] >= self._below[index] else -1
        nodes = self.calls.rounded(self.x[index] + side * min(step, self.room[index]) * shares)
        return nodes if self.box is None else np.clip(nodes, self.box.lower[index], self.box.upper[index])

    def _rise_on_axis(self, index: int, node: float) -> float:
        if (index, node) not in self._rises:
            self._rises[index, node] = self._rise({index: node})
        return self._rises[index, node]

    def _rise(self, moved: dict[int, float]) -> float:
        try:
            return self.calls.value(self._point(moved))[0] - self.value
        except Exception:  # the call at x worked, so this point is outside the function's domain
            return math.nan

    def _gradient_change(self, moved: dict[int, float]) -> Vector:
        assert self.gradient is not None
        try:
            return self.calls.gradient(self._point(moved)) - self.gradient
        except Exception:  # as in `_rise`
            return np.full(self.x.size, np.nan)

    def _point(self, moved: dict[int, float]) -> Vector:
        point = self.x.copy()
        point[list(moved)] = list(moved.values())
        return point


def _weights(offsets: Vector) -> Matrix:
    """Two rows that turn samples at `offsets` into the value and the slope of their polynomial at zero."""
    if np.unique(offsets).size < offsets.size or not np.isfinite(offsets).all():
        return np.full((2, offsets.size), np.nan)  # the box is only a few roundings wide
    unit = np.abs(offsets).max()
    weights: Matrix = np.linalg.inv(np.vander(offsets / unit, increasing=True))[:2] / [[1.0], [unit]]
    return weights
