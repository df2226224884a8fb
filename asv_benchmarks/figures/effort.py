"""How much is measured."""

import math
from typing import NamedTuple

from ..benchmarks.workloads.grid import SIDE


class Effort(NamedTuple):
    draws: int = 8
    """Data sets for each family of fits."""
    seeds: tuple[int, ...] = (100, 101)
    """One moved start of each CUTEst problem for each. Seeds below 100 are left for tuning."""
    stride: int = 1
    """One in this many families and CUTEst problems is run."""
    largest: float = math.inf
    """The most variables in a problem that is timed or weighed."""
    repeats: int = 3
    """The least number of runs of which the fastest counts."""
    least_seconds: float = 1.0
    """A run of milliseconds is easily disturbed, so it is repeated for at least this long."""
    grid_side: int = SIDE


FULL = Effort()
# Shows that everything runs. Its figures mean little.
QUICK = Effort(draws=1, seeds=(100,), stride=12, largest=100, repeats=1, least_seconds=0, grid_side=10)
