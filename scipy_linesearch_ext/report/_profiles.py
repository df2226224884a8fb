"""The numbers behind performance and data profiles."""

import math
from collections.abc import Sequence

from ._outcome import Outcome, by_case, by_method

# The least cost that each measure can tell from none. It keeps ratios finite.
COST_RESOLUTION = {"calls": 1, "nfev": 1, "njev": 1, "nit": 1, "cpu_time": 1e-6}


def performance_ratios(runs: Sequence[Outcome], cost: str) -> dict[str, list[float]]:
    """For each method, each run's cost over the least cost of solving that case; inf if it is unsolved."""
    ratios: dict[str, list[float]] = {method: [] for method in by_method(runs)}
    for rivals in by_case(runs):
        costs = [max(getattr(run, cost), COST_RESOLUTION[cost]) if run.solved else math.inf for run in rivals]
        for run, spent in zip(rivals, costs, strict=True):
            ratios[run.method].append(spent / min(costs) if run.solved else math.inf)
    return ratios


def data_budgets(runs: Sequence[Outcome], tau: float) -> dict[str, list[float]]:
    """For each method, the calls over n + 1 after which each run passed Moré and Wild's test; else inf."""
    budgets: dict[str, list[float]] = {method: [] for method in by_method(runs)}
    for rivals in by_case(runs):
        values = [run._course.lows[:, 1] for run in rivals if run._course.lows.size]
        first = max((lows[0] for lows in values), default=math.nan)
        lowest = min((lows[-1] for lows in values), default=math.nan)
        target = lowest + tau * (first - lowest)
        for run in rivals:
            calls = next((calls for calls, value in run._course.lows if value <= target), math.inf)
            budgets[run.method].append(float(calls) / (run.n + 1))
    return budgets
