"""Runs that SciPy finishes in a few calls, so that every call spent on measuring and checking shows."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .recording import record
from .task import Array, Task


class ShortRun(NamedTuple):
    task: Task
    options: dict[str, float]


def calls(method: str, run: ShortRun) -> int:
    """The calls until `method` stops. Each gives f and its gradient."""
    return record(method, run.task, "gradient", **run.options).checked().values.size


def _at_minimum(task: Task) -> Task:
    return replace(task, x0=record("BFGS, tight", task, "gradient").x)


def _poisson_regression(n: int, weights_seed: int | None) -> Task:
    """A mean log-likelihood of 1,000 counts. With a seed, the rows are weighted as in a bootstrap."""
    rng = np.random.default_rng(n)
    design = rng.standard_normal((1000, n)) / np.sqrt(n)
    counts = rng.poisson(np.exp(design @ rng.standard_normal(n)))
    weights = np.ones(1000) if weights_seed is None else np.random.default_rng(weights_seed).poisson(1, 1000)

    def objective(w: Array) -> tuple[float, Array]:
        scores = design @ w
        means = np.exp(scores)
        return float(weights @ (means - counts * scores)) / 1000, weights * (means - counts) @ design / 1000

    return Task(objective, np.zeros(n))


def _restart(n: int) -> ShortRun:
    return ShortRun(_at_minimum(_poisson_regression(n, None)), {})


def _bootstrap(n: int) -> ShortRun:
    return ShortRun(replace(_poisson_regression(n, 0), x0=_restart(n).task.x0), {})


def _chain_of_atoms(atoms: int) -> ShortRun:
    """Morse bonds between first and second neighbours on a shaken line, relaxed to a loose force."""

    def objective(x: Array) -> tuple[float, Array]:
        energy, gradient = 0.0, np.zeros(atoms)
        for apart in (1, 2):
            decay = np.exp(apart - (x[apart:] - x[:-apart]))
            energy += float(np.sum((1 - decay) ** 2))
            gradient[apart:] += 2 * (1 - decay) * decay
            gradient[:-apart] -= 2 * (1 - decay) * decay
        return energy, gradient

    start = np.arange(atoms) + 0.05 * np.random.default_rng(0).standard_normal(atoms)
    return ShortRun(Task(objective, start), {"gtol": 0.02})


SHORT_RUNS: dict[str, Callable[[], ShortRun]] = {
    "Restart at the minimum, 5 variables": lambda: _restart(5),
    "Restart at the minimum, 100 variables": lambda: _restart(100),
    "Bootstrap from the full fit, 5 variables": lambda: _bootstrap(5),
    "Bootstrap from the full fit, 100 variables": lambda: _bootstrap(100),
    "Relaxation to gtol=0.02, 150 variables": lambda: _chain_of_atoms(150),
}
