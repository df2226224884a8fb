"""Whole runs on larger problems: regressions on public data, and a grid with a sparse Hessian."""

from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter
from typing import Any

from ..benchmarks.workloads import fits, grid
from ..benchmarks.workloads.recording import Record, record
from ..benchmarks.workloads.scoring import margin
from ..benchmarks.workloads.solvers import COUNTERPARTS, DROP_INS, Given, side_by_side
from ..benchmarks.workloads.task import Task
from .effort import Effort


def large(effort: Effort) -> dict[str, Any]:
    contests: list[tuple[str, Task, tuple[str, ...], Given | None]] = [
        ("Logistic, raw features", fits.logistic(standardize=False), DROP_INS, "gradient"),
        ("Softmax", fits.softmax(), DROP_INS, "gradient"),
        ("Grid", grid.double_well(effort.grid_side), ("lbfgs_wolfe", "newton_cg"), None),
    ]
    return {
        "rows": [row for one in contests if one[1].x0.size <= effort.largest for row in _race(*one, effort)]
    }


def _race(
    problem: str, task: Task, ours: tuple[str, ...], given: Given | None, effort: Effort
) -> Iterator[dict[str, Any]]:
    """No minimum is on record for these, so the lowest value that any method ends at stands for it."""
    runs = {method: _fastest_run(method, task, given, effort) for method in side_by_side(*ours)}
    lowest = min(run.fun for run in runs.values())
    target = lowest + margin(replace(task, lowest=lowest), lowest)
    for method in ours:
        row = {"problem": problem, "n": task.x0.size, "method": method, "against": COUNTERPARTS[method]}
        for side, run in (("ours", runs[method]), ("scipy", runs[COUNTERPARTS[method]])):
            row[side] = {"solved": bool(run.fun <= target), "calls": run.values.size, "seconds": run.seconds}
        yield row


def _fastest_run(method: str, task: Task, given: Given | None, effort: Effort) -> Record:
    started, runs = perf_counter(), []
    while not runs or perf_counter() - started < effort.least_seconds:
        runs.append(record(method, task, given).checked())
    return min(runs, key=lambda run: run.seconds)
