"""The calls of short and warm-started runs."""

from typing import Any

from ..benchmarks.workloads.short_runs import SHORT_RUNS, calls
from ..benchmarks.workloads.solvers import COUNTERPARTS, DROP_INS
from .effort import Effort


def short(effort: Effort) -> dict[str, Any]:
    """For each run and each of our methods, its calls and those of SciPy's."""
    runs = {name: make() for name, make in list(SHORT_RUNS.items())[:: effort.stride]}
    return {
        "rows": [
            {
                "problem": name,
                "calls": {ours: [calls(ours, run), calls(COUNTERPARTS[ours], run)] for ours in DROP_INS},
            }
            for name, run in runs.items()
        ]
    }
