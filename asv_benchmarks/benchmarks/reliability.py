"""Endings and calls until the run stops, on ordinary fits and on the Moré–Garbow–Hillstrom set."""

from typing import Any

from .workloads import bundled
from .workloads.drawn_fits import draws
from .workloads.solvers import COUNTERPARTS, DROP_INS, TIGHT, Given, field, reference, side_by_side
from .workloads.tally import score_all, tally
from .workloads.task import Task

# For each family and form: few, since asv runs them for every commit.
_DRAWS = 2

Tallies = dict[str, dict[str, Any]]


def _tallies(tasks: list[Task], methods: list[str], given: Given | None) -> Tallies:
    scores = [score_all(methods, task, given) for task in tasks]
    tallies = {method: tally(scores, method, reference(method, given)) for method in methods}
    # SciPy's methods may raise on an overflow, which counts as a failure. Ours must not.
    if raising := [method for method in methods if method in COUNTERPARTS and tallies[method]["raised"]]:
        raise RuntimeError(f"These methods raised an exception: {raising}")
    return tallies


def _at_defaults(given: Given) -> list[str]:
    return [method for method in field(given) if not method.endswith(TIGHT)]


class _Tracked:
    param_names = ("method",)

    # asv takes a rise for a regression, so this counts the problems that are not solved.
    def track_unsolved(self, tallies: Tallies, method: str) -> int:
        return sum(tallies[method][ending] for ending in ("other_minimum", "failure", "false_success"))

    def track_false_successes(self, tallies: Tallies, method: str) -> int:
        return tallies[method]["false_success"]

    def track_false_failures(self, tallies: Tallies, method: str) -> int:
        return tallies[method]["false_failure"]

    def track_calls(self, tallies: Tallies, method: str) -> float:
        return tallies[method]["calls"]

    track_unsolved.unit = track_false_successes.unit = track_false_failures.unit = "runs"
    track_calls.unit = "ratio to SciPy"


class FitsWithGradient(_Tracked):
    params = (side_by_side(*DROP_INS),)

    def setup_cache(self) -> Tallies:
        return _tallies([draw.task() for draw in draws(_DRAWS)], *self.params, "gradient")


class FitsWithoutGradient(_Tracked):
    params = (_at_defaults("values"),)

    def setup_cache(self) -> Tallies:
        return _tallies([draw.task() for draw in draws(_DRAWS)], *self.params, "values")


class MoreGarbowHillstrom(_Tracked):
    """From all three starts. The Newton methods get the Hessian."""

    params = (side_by_side(*COUNTERPARTS),)

    def setup_cache(self) -> Tallies:
        return _tallies([task for scale in bundled.SCALES for task in bundled.mgh(scale)], *self.params, None)
