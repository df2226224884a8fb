"""`multistart` for residuals: the runs are fits, and their ends are grouped by the cost."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ..._fitting.arguments import UNBOUNDED, read_box
from ..._fitting.least_squares import check_options, read_fit
from ..._fitting.solve import Fit, solve
from ..._objective.residuals import ResidualCalls
from ..._parallel.workers import Workers
from ..._ready_made import bfgs_wolfe
from ..._support.types import Vector
from .basins import Landscape


@dataclass(frozen=True)
class FitAttempt:
    """One fit from one start."""

    fit: Fit

    @classmethod
    def of(
        cls, fun: Callable[..., Any], start: Vector, args: Any, jac: Any, bounds: Any, options: Any
    ) -> "FitAttempt":
        """The attempt with these arguments and options of `least_squares`, which are checked here."""
        check_options(options, "least_squares")
        given = {"jac": "2-point" if jac is None else jac, "bounds": UNBOUNDED if bounds is None else bounds}
        box = read_box(given["bounds"], start.size)
        start = start if box is None else box.project(start.copy())
        return cls(read_fit(fun, start, args=args, **given, **{"method": "trf", **options}))

    def __call__(self, start: Vector) -> OptimizeResult:
        box = self.fit.box
        return solve(replace(self.fit, x0=start.copy() if box is None else box.project(start.copy())))[0]

    def cost(self, x: Vector) -> float:
        """The cost at `x`."""
        fit = self.fit
        return ResidualCalls(fit.fun, None, fit.args, x.size, Workers(None), fit.loss).value(x)[0]

    def landscape(self) -> Landscape:
        """The cost as an ordinary objective."""
        return Landscape(bfgs_wolfe, self.cost, (), None, None, None, self.fit.box, np.dtype(float))
