"""The one form that every benchmark problem takes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias
from zlib import crc32

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds

Array: TypeAlias = NDArray[np.float64]
Objective: TypeAlias = Callable[[Array], tuple[float, Array]]

# Enough to send a method down another path, and seldom into another basin.
_SHAKE = 0.05


@dataclass(frozen=True, eq=False)
class Task:
    """A start and a function that returns f with its gradient. `minima` are known values, lowest first."""

    objective: Objective
    x0: Array
    hessian: Callable[[Array], Any] | None = None
    bounds: Bounds | None = None
    minima: tuple[float, ...] = ()

    def shaken(self, name: str, seed: int) -> "Task":
        """The task from a start nearby, which the problem's name and `seed` fix. Seed 0 moves nothing."""
        x0 = self.x0
        if seed:
            noise = np.random.default_rng([seed, crc32(name.encode())]).standard_normal(x0.size)
            x0 = x0 + _SHAKE * np.where(x0, np.abs(x0), 1.0) * noise
        return replace(self, x0=x0 if self.bounds is None else x0.clip(self.bounds.lb, self.bounds.ub))
