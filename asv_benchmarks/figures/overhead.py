"""The solver's own time per iteration and its peak memory, against SciPy's."""

from time import perf_counter
from typing import Any

from ..benchmarks.workloads.allocation import peak_in_arrays
from ..benchmarks.workloads.cases import TIMED, WEIGHED, Case
from ..benchmarks.workloads.solvers import COUNTERPARTS, side_by_side
from ..benchmarks.workloads.timing import ITERATIONS, Timing, clock_iterations, fastest
from .effort import Effort


def own_time(effort: Effort) -> dict[str, Any]:
    rows = [_timed(case, effort) for case in TIMED if case.n <= effort.largest]
    return {"iterations": ITERATIONS, "repeats": effort.repeats, "rows": rows}


def memory(effort: Effort) -> dict[str, Any]:
    return {"rows": [_weighed(Case(c.method, min(c.n, effort.largest), c.bounded)) for c in WEIGHED]}


def _timed(case: Case, effort: Effort) -> dict[str, Any]:
    """The methods take turns, so that a slow spell of the machine hits them alike."""
    task, started = case.task(), perf_counter()
    rounds: list[list[Timing]] = []
    while len(rounds) < effort.repeats or perf_counter() - started < effort.least_seconds:
        rounds.append([clock_iterations(method, task) for method in side_by_side(case.method)])
    ours, scipy = (fastest(list(timings)).own for timings in zip(*rounds, strict=True))
    return _row(case, ours, scipy)


def _weighed(case: Case) -> dict[str, Any]:
    (ours, unit), (scipy, _) = (peak_in_arrays(method, case.task()) for method in side_by_side(case.method))
    return {**_row(case, ours, scipy), "unit": unit}


def _row(case: Case, ours: float, scipy: float) -> dict[str, Any]:
    return {**vars(case), "against": COUNTERPARTS[case.method], "ours": ours, "scipy": scipy}
