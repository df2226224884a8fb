"""Fit one curve with the full solver, as `curve_fit` would."""

import numpy as np

from ..._support.types import Vector
from ..curve_fit import FittedCurve, fit_curve, read_options
from ..data import Data
from ..model import ModelResiduals
from .result import Outcomes
from .settings import Settings

# The block's best point is worth a second fit if it is better by this much in the log-likelihood. Less may be
# no more than noise in the model.
_WORTHWHILE = 1e-3


def fit_alone(settings: Settings, data: Data, start: Vector, outcomes: Outcomes, row: int) -> None:
    """Fit from `start`. If that ends above the best point in `outcomes`, go on from there."""
    try:
        fitted = _fit(settings, data, start)
        variance = 2 * outcomes.cost[row] / data.y.size
        if fitted.result.cost - outcomes.cost[row] > _WORTHWHILE * variance:
            again = _fit(settings, data, outcomes.params[row].copy())
            fitted = again if again.result.success or not fitted.result.success else fitted
    except Exception as error:
        outcomes.end(row, "raised", error)
        return
    outcomes.params[row], outcomes.cost[row] = fitted.result.x, fitted.result.cost
    outcomes.covariance[row] = fitted.covariance
    outcomes.end(row, fitted.result.reason)


def _fit(settings: Settings, data: Data, start: Vector) -> FittedCurve:
    box, model = settings.box, ModelResiduals(settings.f, settings.jac, data)
    bounds, method = ((-np.inf, np.inf), "lm") if box is None else ((box.lower, box.upper), "trf")
    return fit_curve(read_options(model, start, bounds, method, {}), absolute_sigma=settings.absolute_sigma)
