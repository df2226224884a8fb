"""`sqp` beside SLSQP: endings and calls on drawn problems with constraints, and the time of an iteration."""

from typing import Any

from ..benchmarks.workloads.constrained import METHODS, SHAPES, SIZES, drawn_designs, own_time, tallies
from .effort import Effort

# Seeds below this are left for tuning.
_SEED = 100


def constrained(effort: Effort) -> dict[str, Any]:
    designs = [design for *_, design in drawn_designs(effort.draws, _SEED)][:: effort.stride]
    return {
        "runs": len(designs),
        "gradient": tallies(designs, derivatives=True),
        "values": tallies(designs, derivatives=False),
        "rows": [_timed(shape, n, effort) for n in SIZES if n <= effort.largest for shape in SHAPES],
    }


def _timed(shape: str, n: int, effort: Effort) -> dict[str, Any]:
    """The methods take turns, so that a slow spell of the machine hits them alike."""
    rounds = [[own_time(method, shape, n) for method in METHODS] for _ in range(effort.repeats)]
    ours, scipy = map(min, zip(*rounds, strict=True))
    return {"shape": shape, "n": n, "ours": ours, "scipy": scipy}
