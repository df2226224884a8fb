"""Rows for several methods on one task whose minimum is not known beforehand."""

from collections.abc import Iterable, Iterator

from ..benchmarks.workloads.recording import record
from ..benchmarks.workloads.scoring import margin
from ..benchmarks.workloads.solvers import Given
from ..benchmarks.workloads.task import Task
from .rst import NOT_MEASURED, Row, duration


def race(methods: Iterable[str], task: Task, repeats: int, given: Given | None = None) -> Iterator[Row]:
    """Run each method at its default options. The target is the lowest value that any of them ends at."""
    methods = list(methods)
    rounds = [[record(method, task, given).checked() for method in methods] for _ in range(repeats)]
    runs = [min(turns, key=lambda run: run.seconds) for turns in zip(*rounds, strict=True)]
    lowest = min(run.fun for run in runs)
    target = lowest + margin(lowest, task.objective(task.x0)[0])
    for method, run in zip(methods, runs, strict=True):
        yield {
            "Method": method,
            "Final f": f"{run.fun:.9g}",
            "Success": "yes" if run.success else "no",
            "Iterations": run.nit,
            "Points": run.values.size,
            "To target": run.points_to(target) or NOT_MEASURED,
            "Time": duration(run.seconds),
        }
