"""Find out whether a point is a local minimum, with SciPy's methods alone and in any units."""

import math
from dataclasses import replace
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds

from .recording import record
from .task import Array, Task

# Calls for each solver that looks for a lower value: ample to leave a place that is no minimum.
_POLISH_BUDGET = 300
# Shares of a variable's size by which it is moved, from near rounding up to the whole. They grow slowly
# enough that a move does not cross a ridge unnoticed.
_MOVES = 2.0 ** np.arange(-44, 1)
# The search for a lower value starts with this share of the first move that changed f. The whole move can
# leave a shallow basin.
_NEARBY = 1 / 16


class _Walk(NamedTuple):
    """A walk along a line: its last point on level ground, the move that ended it, and what it met."""

    last: Array
    move: float
    end: Literal["change", "bound", "nothing"]


def polish(task: Task, x: Array, scales: Array, enough: float = -math.inf) -> float:
    """How low two of SciPy's methods get from `x`, in steps of `scales`, if they stop only at `enough`."""
    bounds = task.bounds and Bounds((task.bounds.lb - x) / scales, (task.bounds.ub - x) / scales)

    def objective(steps: Array) -> tuple[float, Array]:
        value, gradient = task.objective(task.project(x + scales * steps))
        return value, scales * gradient

    scaled, lowest = Task(objective, np.zeros(x.size), bounds=bounds), math.inf
    for method in ("BFGS", "L-BFGS-B") if bounds is None else ("L-BFGS-B", "TNC"):
        run = record(method, scaled, budget=_POLISH_BUDGET, enough=enough, tol=0)
        scaled, lowest = replace(scaled, x0=run.lowest_x), np.fmin.reduce(run.values, initial=lowest)
        if lowest <= enough:
            break
    return float(lowest)


class Surroundings:
    """f around `x`, where a difference of less than `change` does not count."""

    def __init__(self, task: Task, x: Array, change: float) -> None:
        self._task, self._x, self._change, self._level = task, x, change, task.value(x)
        self._sizes = np.maximum(np.maximum(np.abs(x), np.abs(task.x0)), 1.0)
        lower, upper = (task.bounds.lb, task.bounds.ub) if task.bounds else (-math.inf, math.inf)
        axes = [self._walk_both_ways(axis) for axis in np.diag(self._sizes)]
        self._scales = self._sizes * [_reach(walks) for walks in axes]
        # Variables can also stand in for each other, along a valley that no single one of them shows.
        valley = self._flattest_direction(free=np.minimum(x - lower, upper - x) > self._scales)
        self._valley = [] if valley is None else self._walk_both_ways(valley)
        movable = np.broadcast_to(lower < upper, x.shape)
        self._lines = [*compress(axes, movable), *([self._valley] if self._valley else [])]

    def is_plateau(self) -> bool:
        """Whether f is level along some line, from bound to bound or for the size of the variables."""
        return any(
            any(walk.end == "nothing" for walk in walks) or all(walk.end == "bound" for walk in walks)
            for walks in self._lines
        )

    def leads_down(self) -> bool:
        """Whether a lower value can be reached without a climb: from a slope, or from a saddle."""

        def objective(point: Array) -> tuple[float, Array]:
            value, gradient = self._task.objective(point)
            return (value - self._level) / self._change, gradient / self._change

        # With f in units of `change` and x in `scales`, a first step stays nearby and finds no other basin.
        relative = Task(objective, self._x, bounds=self._task.bounds)
        # A saddle holds a method that starts on it, but not one that starts to either side.
        aside = self._scales * np.random.default_rng(0).uniform(-1, 1, self._x.size)
        starts = [self._x, self._x + aside, self._x - aside, *(walk.last for walk in self._valley)]
        return any(polish(relative, self._task.project(x), self._scales, enough=-1) < -1 for x in starts)

    def _walk_both_ways(self, direction: Array) -> list[_Walk]:
        return [self._walk(direction), self._walk(-direction)]

    def _walk(self, direction: Array) -> _Walk:
        last = self._x
        for move in _MOVES:
            wanted = self._x + move * direction
            point = self._task.project(wanted)
            if not abs(self._task.value(point) - self._level) <= self._change:
                return _Walk(last, move, "change")
            if (point != wanted).any():
                return _Walk(point, move, "bound")
            last = point
        return _Walk(last, 1.0, "nothing")

    def _flattest_direction(self, free: NDArray[np.bool_]) -> Array | None:
        """The direction of least curvature, so long that it moves some variable by its size."""
        rises = [
            self._task.objective(self._x + step)[1] - self._task.objective(self._x - step)[1]
            for step in np.diag(self._scales)[free]
        ]
        if not rises or not np.isfinite(rises).all():
            return None
        hessian = (self._scales * rises)[:, free]
        direction = np.zeros(self._x.size)
        direction[free] = self._scales[free] * np.linalg.eigh(hessian + hessian.T)[1][:, 0]
        return direction / np.max(np.abs(direction) / self._sizes)


def _reach(walks: list[_Walk]) -> float:
    """A share of a variable's size that stays well within the level ground around it."""
    return _NEARBY * min((walk.move for walk in walks if walk.end == "change"), default=1.0)
