"""A cheap problem of any size that keeps every method busy: Rosenbrock's chain takes about 5n iterations."""

import numpy as np
from scipy.optimize import Bounds

from .task import Array, Task

# Rosenbrock's weight on the walls of the valley.
_STEEPNESS = 100.0
# His start is (-1.2, 1). Scatter keeps the variables from moving as two blocks of equal numbers.
_START, _SCATTER = (-1.2, 1.0), 0.1
# Wide enough never to hold a variable of the chain, yet finite, so that the solver has to check it.
_FAR_BOUND = 10.0


def _chain(x: Array) -> tuple[float, Array]:
    wall, floor = x[1:] - x[:-1] ** 2, 1 - x[:-1]
    gradient = np.zeros(x.size)
    gradient[:-1] = -4 * _STEEPNESS * x[:-1] * wall - 2 * floor
    gradient[1:] += 2 * _STEEPNESS * wall
    return float(_STEEPNESS * (wall @ wall) + floor @ floor), gradient


def valley(n: int) -> Task:
    """The chain without bounds."""
    return Task(_chain, np.resize(_START, n) + _SCATTER * np.random.default_rng(0).standard_normal(n))


def bounded_valley(n: int) -> Task:
    """Half of the variables form the chain. The others, scattered among them, are pushed onto a bound."""
    order = np.random.default_rng(0).permutation(n)
    linked, held = np.sort(order[: n // 2]), order[n // 2 :]

    def objective(x: Array) -> tuple[float, Array]:
        gradient = np.full(n, _STEEPNESS)
        value, gradient[linked] = _chain(x[linked])
        return value + _STEEPNESS * float(x[held].sum()), gradient

    x0, lower = np.zeros(n), np.zeros(n)
    x0[linked], lower[linked] = valley(linked.size).x0, -_FAR_BOUND
    return Task(objective, x0, bounds=Bounds(lower, np.full(n, _FAR_BOUND)))
