"""What short and warm-started runs cost."""

from .workloads.short_runs import SHORT_RUNS, calls
from .workloads.solvers import DROP_INS, side_by_side


class ShortRuns:
    params = (list(SHORT_RUNS), side_by_side(*DROP_INS))
    param_names = ("run", "method")
    unit = "points"

    def track_calls(self, run: str, method: str) -> int:
        return calls(method, SHORT_RUNS[run]())
