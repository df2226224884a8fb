"""`sqp` beside SLSQP: endings and calls on drawn problems, and the time of an iteration."""

from .workloads.constrained import METHODS, SHAPES, SIZES, drawn_designs, own_time, tallies

# For each family: few, since asv runs them for every commit.
_DRAWS = 2
# asv does not repeat a tracked value, and a single timing is easily disturbed.
_REPEATS = 3

Tallies = dict[str, dict[str, dict[str, float]]]


class Designs:
    params = (["gradient", "values"], list(METHODS))
    param_names = ("given", "method")

    def setup_cache(self) -> Tallies:
        designs = [design for *_, design in drawn_designs(_DRAWS)]
        return {given: tallies(designs, derivatives=given == "gradient") for given in self.params[0]}

    def track_unsolved(self, found: Tallies, given: str, method: str) -> float:
        return found[given][method]["unsolved"]

    def track_untrue_endings(self, found: Tallies, given: str, method: str) -> float:
        return found[given][method]["false_success"] + found[given][method]["false_failure"]

    def track_calls(self, found: Tallies, given: str, method: str) -> float:
        return found[given][method]["calls"]

    track_unsolved.unit = track_untrue_endings.unit = "runs"
    track_calls.unit = "ratio to SciPy"


class Iteration:
    params = (list(SIZES), list(SHAPES), list(METHODS))
    param_names = ("n", "constraints", "method")
    unit = "seconds"

    def track_own_time(self, n: int, shape: str, method: str) -> float:
        return min(own_time(method, shape, n) for _ in range(_REPEATS))
