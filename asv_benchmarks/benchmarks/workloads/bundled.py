"""Sets of tasks made from the package's own test problems."""

from dataclasses import replace

import numpy as np

from scipy_linesearch_ext import problems

from .task import Task

# The multiples of the standard start that Moré, Garbow and Hillstrom propose.
SCALES = (1, 10, 100)


def mgh(scale: int) -> list[Task]:
    """The Moré–Garbow–Hillstrom set, less the starts at which f overflows or is already at its minimum."""
    # A start at the origin becomes one with `scale` in every place, as in their paper.
    tasks = (
        replace(task, x0=scale * task.x0 if task.x0.any() or scale == 1 else task.x0 + scale)
        for task in map(_as_task, problems.mgh())
    )
    return [task for task in tasks if np.finfo(float).eps < task.objective(task.x0)[0] - task.lowest < np.inf]


def _as_task(problem: problems.Problem) -> Task:
    lowest = min(minimum.fun for minimum in problem.minima)
    return Task(lambda x: (problem.fun(x), problem.jac(x)), problem.x0, problem.hess, lowest=lowest)
