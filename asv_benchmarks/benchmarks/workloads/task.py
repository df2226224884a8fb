"""The one form that every benchmark problem takes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds

Array: TypeAlias = NDArray[np.float64]
Objective: TypeAlias = Callable[[Array], tuple[float, Array]]


@dataclass(frozen=True, eq=False)
class Task:
    """A start and a function that returns f with its gradient. `minima` are known values, lowest first."""

    objective: Objective
    x0: Array
    hessian: Callable[[Array], Any] | None = None
    bounds: Bounds | None = None
    minima: tuple[float, ...] = ()
