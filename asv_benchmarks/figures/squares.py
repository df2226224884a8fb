"""`least_squares` beside SciPy's trf and lm: endings, calls and time."""

from time import process_time
from typing import Any

from ..benchmarks.workloads.squares import GIVEN, SOLVERS, TIMED_FITS, TimedFit, tallies
from .effort import Effort


def squares(effort: Effort) -> dict[str, Any]:
    """The tallies on the drawn curves, with a Jacobian and without, and the CPU seconds of whole fits."""
    fits = {name: make() for name, make in list(TIMED_FITS.items())[:: effort.stride]}
    return {
        **{given: tallies(effort.draws, given) for given in GIVEN},
        "seconds": [
            {"fit": name, "given": given, **_seconds(fit, given, effort)}
            for name, fit in fits.items()
            for given in GIVEN
        ],
    }


def _seconds(fit: TimedFit, given: str, effort: Effort) -> dict[str, float]:
    """The best time of each solver. They take turns, so that a slow spell of the machine hits them alike."""
    times: dict[str, list[float]] = {solver: [] for solver in SOLVERS if fit.suits(solver)}
    while len(times["ours"]) < effort.repeats or sum(map(sum, times.values())) < effort.least_seconds:
        for solver, own in times.items():
            started = process_time()
            fit.solve(solver, given)
            own.append(process_time() - started)
    return {solver: min(own) for solver, own in times.items()}
