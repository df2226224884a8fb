"""The one form that every benchmark problem takes."""

import math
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
SHAKE = 0.05


@dataclass(frozen=True, eq=False)
class Task:
    """A start and a function that returns f with its gradient. `lowest` is the least value known."""

    objective: Objective
    x0: Array
    hessian: Callable[[Array], Any] | None = None
    bounds: Bounds | None = None
    lowest: float = math.nan
    value_alone: Callable[[Array], float] | None = None
    """f without the cost of its gradient."""
    likelihood_unit: float | None = None
    """If f is a multiple of a negative log-likelihood, that multiple."""
    residuals: Callable[[Array], Array] | None = None
    """If f is half a sum of squares, its terms. They take complex points too."""

    def value(self, x: Array) -> float:
        return self.value_alone(x) if self.value_alone else self.objective(x)[0]

    def project(self, x: Array) -> Array:
        """The nearest point within the bounds."""
        return x if self.bounds is None else x.clip(self.bounds.lb, self.bounds.ub)

    def shaken(self, name: str, seed: int) -> "Task":
        """The task from a start nearby, which the problem's name and `seed` fix. Seed 0 moves nothing."""
        x0 = self.x0
        if seed:
            noise = np.random.default_rng([seed, crc32(name.encode())]).standard_normal(x0.size)
            x0 = x0 + SHAKE * np.where(x0, np.abs(x0), 1.0) * noise
        return replace(self, x0=self.project(x0))
