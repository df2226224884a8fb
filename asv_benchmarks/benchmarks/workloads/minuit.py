"""Minuit's MIGRAD, in the shape of a method for `minimize`."""

from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult

from .task import Array


def migrad(
    fun: Any, x0: Array, jac: Any, bounds: Bounds | None, likelihood_unit: float, **_unused: Any
) -> OptimizeResult:
    """MIGRAD at its defaults. Its tolerance is absolute, so its users tell it the unit of f, and so do we."""
    from iminuit import Minuit

    minuit = Minuit(fun, x0, grad=jac)
    minuit.errordef = Minuit.LIKELIHOOD * likelihood_unit
    if bounds is not None:
        minuit.limits = list(zip(bounds.lb, bounds.ub, strict=True))
    minuit.migrad()
    return OptimizeResult(x=np.array(minuit.values), success=minuit.valid)
