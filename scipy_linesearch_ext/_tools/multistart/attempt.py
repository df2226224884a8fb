"""The work of `multistart`, here or in other processes. No one failure may cost the rest."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from scipy.optimize import OptimizeResult

from ..._parallel.raised import WorkerDied
from ..._parallel.workers import Workers
from ..._support.types import Vector
from .basins import Landscape


@dataclass(frozen=True)
class Attempt:
    """One run from one start."""

    landscape: Landscape
    options: dict[str, Any]

    def __call__(self, start: Vector) -> OptimizeResult:
        return self.landscape.descend(start, self.landscape.box, options=self.options)


class WalkingWorkers(Workers):
    """Workers for the walks between the ends of runs. A walk that kills its process has found no way."""

    def each(self, function: Callable[[Any], Any], items: list[Any]) -> list[Any]:
        """``function(item)`` for each item, or None if its worker died."""
        results = []
        for result in self.each_or_error(function, items):
            if isinstance(result, Exception) and not isinstance(result, WorkerDied):
                raise result
            results.append(None if isinstance(result, WorkerDied) else result)
        return results
