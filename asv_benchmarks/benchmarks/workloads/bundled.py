"""Sets of tasks made from the package's own test problems."""

from dataclasses import replace

import numpy as np

from scipy_linesearch_ext import problems

from .task import Task

# The multiples of the standard start that Moré, Garbow and Hillstrom propose.
SCALES = (1, 10, 100)
# Their variables and curvatures are of similar sizes, and their Hessians are regular at the minimum,
# so that a gradient of 1e-5 is a fair sign of convergence.
_EASY = (
    "rosenbrock",
    "beale",
    "helical_valley",
    "wood",
    "extended_rosenbrock",
    "discrete_boundary_value",
    "discrete_integral_equation",
    "broyden_tridiagonal",
    "broyden_banded",
    "linear_full_rank",
    "chebyquad",
    "quadratic",
)
# One run of a small problem is chance as much as method.
_EASY_STARTS = 5


def mgh(scale: int) -> list[Task]:
    """The Moré–Garbow–Hillstrom set, less the starts at which f overflows or is already at its minimum."""
    # A start at the origin becomes one with `scale` in every place, as in their paper.
    tasks = (
        replace(task, x0=scale * task.x0 if task.x0.any() or scale == 1 else task.x0 + scale)
        for task in map(_as_task, problems.mgh())
    )
    return [
        task for task in tasks if np.finfo(float).eps < task.objective(task.x0)[0] - task.minima[0] < np.inf
    ]


def easy() -> list[Task]:
    """Well-scaled problems with a regular minimum, each from its standard start and from a few nearby."""
    return [_as_task(problems.get(name)).shaken(name, seed) for name in _EASY for seed in range(_EASY_STARTS)]


def _as_task(problem: problems.Problem) -> Task:
    minima = tuple(minimum.fun for minimum in problem.minima)
    return Task(lambda x: (problem.fun(x), problem.jac(x)), problem.x0, problem.hess, minima=minima)
