"""`least_squares` beside SciPy's trf and lm: endings and calls on the drawn curves, and time."""

from typing import Any

from .workloads.squares import GIVEN, SOLVERS, TIMED_FITS, tallies

# For each curve and form: few, since asv runs them for every commit.
_DRAWS = 4


class Curves:
    params = (list(GIVEN), list(SOLVERS))
    param_names = ("given", "solver")

    def setup_cache(self) -> dict[str, Any]:
        return {given: tallies(_DRAWS, given) for given in GIVEN}

    # asv takes a rise for a regression, so this counts the fits that are not solved.
    def track_unsolved(self, found: dict[str, Any], given: str, solver: str) -> int:
        return found[given][solver]["runs"] - found[given][solver]["solved"]

    def track_untrue_endings(self, found: dict[str, Any], given: str, solver: str) -> int:
        return sum(found[given][solver][fault] for fault in ("false_success", "false_failure", "raised"))

    def track_calls(self, found: dict[str, Any], given: str, solver: str) -> float:
        return found[given][solver]["calls"]

    track_unsolved.unit = track_untrue_endings.unit = "runs"
    track_calls.unit = "ratio to trf"


class WholeFit:
    params = (list(TIMED_FITS), list(GIVEN), list(SOLVERS))
    param_names = ("fit", "given", "solver")

    def setup(self, fit: str, given: str, solver: str) -> None:
        self.fit = TIMED_FITS[fit]()
        if not self.fit.suits(solver):
            raise NotImplementedError  # asv's way to skip

    def time_fit(self, fit: str, given: str, solver: str) -> None:
        self.fit.solve(solver, given)
