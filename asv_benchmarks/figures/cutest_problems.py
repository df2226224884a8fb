"""Small CUTEst problems, in Gratton and Toint's translation S2MPJ, which optiprofiler ships.

`cutest_problems.csv` lists them, each with the lowest value that `cutest_lowest` found.
"""

import csv
from functools import cache
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds

from ..benchmarks.workloads.task import Array, Task
from .s2mpj import Evaluator

# CUTEst writes a missing bound as 1e20.
_NO_BOUND = 1e19
# How plain Python leaves a function's domain.
_OUTSIDE = (ArithmeticError, TypeError, ValueError)
# Sums taken in another order agree far better than this, and a misread table far worse.
_AGREEMENT = 1e-9
LISTING = Path(__file__).with_suffix(".csv")


@cache
def _listing() -> dict[str, dict[str, str]]:
    with LISTING.open(newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def names(problem_set: str) -> list[str]:
    """The problems of the set "unconstrained" or "bounded"."""
    return [name for name, row in _listing().items() if row["set"] == problem_set]


@cache
def load(name: str) -> Task:
    """A problem at its default size."""
    # Private, hence the pinned release. The public loader hides the problem's tables.
    from optiprofiler.problem_libs.s2mpj.s2mpj_tools import _import_native_problem

    source = getattr(_import_native_problem(name), name)()
    evaluator = Evaluator(source)

    def value(x: Array) -> float:
        try:
            return evaluator.value(x)
        except _OUTSIDE:
            return np.nan

    def objective(x: Array) -> tuple[float, Array]:
        try:
            return evaluator.value_and_gradient(x)
        except _OUTSIDE:
            return np.nan, np.full(x.size, np.nan)

    def hessian(x: Array) -> Array:
        *_, matrix = source.fgHx(x[:, np.newaxis].copy())
        return np.asarray(matrix.toarray())

    limits = np.hstack([source.xlower, source.xupper]).T
    limits = np.where(np.abs(limits) < _NO_BOUND, limits, np.copysign(np.inf, limits))
    bounds = Bounds(*limits) if np.isfinite(limits).any() else None
    x0 = np.array(source.x0, dtype=float).ravel()
    task = Task(objective, x0, hessian, bounds, float(_listing()[name]["lowest_known"] or "nan"), value)
    x = task.shaken(name, 1).x0
    f, gradient = source.fgx(x[:, np.newaxis].copy())
    found, expected = np.hstack([value(x), *objective(x)]), np.hstack([f, f, gradient.ravel()])
    if not np.abs(found - expected).max() <= _AGREEMENT * np.abs(expected).max():
        raise RuntimeError(f"`Evaluator` and S2MPJ disagree on {name}.")
    return task
