"""The model of `curve_fit`: its parameters, and its residuals as `least_squares` wants them."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._support.box import Box
from .._support.types import Vector, is_sparse
from .data import Data

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def check_model(f: object) -> None:
    """Raise unless the argument `f` can be called."""
    if not callable(f):
        raise TypeError(f"`f` must be a function f(x, a, b, ...), not {f!r:.80}. Pass it without calling it.")


def parameter_names(model: Callable[..., Any]) -> list[str]:
    """The names of the model's positional arguments after the first, as far as its signature shows them."""
    try:
        parameters = inspect.signature(model).parameters.values()
    except (TypeError, ValueError):
        return []
    return [parameter.name for parameter in parameters if parameter.kind in _POSITIONAL][1:]


def count_parameters(model: Callable[..., Any]) -> int:
    """The number of parameters, when no `p0` tells it."""
    if not (count := len(parameter_names(model))):
        raise ValueError(
            "Unable to determine number of fit parameters. Write the model as f(x, a, b, ...), or give `p0`."
        )
    return count


def default_start(n: int, box: Box | None) -> Vector:
    """SciPy's start: 1 if free, 1 from a lone bound, and the middle between two."""
    if box is None:
        return np.ones(n)
    has_lower, has_upper = np.isfinite(box.lower), np.isfinite(box.upper)
    lower, upper = np.where(has_lower, box.lower, 0.0), np.where(has_upper, box.upper, 0.0)
    return np.where(has_upper, np.where(has_lower, 0.5 * (lower + upper), upper - 1), lower + 1)


@dataclass
class ModelResiduals:
    """The weighted residuals of a model and their Jacobian, in a form that pickles."""

    model: Callable[..., Any]
    jac: Any
    data: Data

    def residuals(self, parameters: Vector) -> Any:
        """The model less the data, in units of their errors."""
        x, y, whitening = self.data
        values = self.model(x, *parameters)
        if type(values) is not np.ndarray or values.shape != y.shape or values.dtype != float:
            values = checked_values(values, y)
        residuals = np.atleast_1d(values - y)
        residuals = residuals if whitening is None else whitening(residuals)
        # The type tells the differences how many digits the model has.
        return residuals.astype(values.dtype) if values.dtype == np.float32 else residuals

    def jacobian(self, parameters: Vector) -> Any:
        """The user's derivatives of the model, in the same units."""
        x, y, whitening = self.data
        jacobian = self.jac(x, *parameters)
        if whitening is None:
            return jacobian
        if is_sparse(jacobian) or isinstance(jacobian, LinearOperator):
            if whitening.factor.ndim == 2:  # correlated errors fill the matrix in any case
                return whitening(jacobian @ np.eye(parameters.size))
            weights = sparse.diags_array(np.broadcast_to(whitening.factor, jacobian.shape[:1]))
            return (weights if is_sparse(jacobian) else aslinearoperator(weights)) @ jacobian
        jacobian = np.atleast_2d(jacobian)
        return (
            whitening(jacobian) if y.size in (1, len(jacobian)) else jacobian
        )  # the solver names a wrong shape


def checked_values(values: Any, y: Vector) -> Any:
    """What the model has returned for the data `y`, as an array."""
    if values is None:
        raise TypeError("The model `f` returned None. It must return its value at each point of `xdata`.")
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
    values = np.asarray(values.detach() if hasattr(values, "detach") else values)
    # As in SciPy, a constant model and a single value of `ydata` stand for every point.
    if values.ndim > 1 or not (values.shape == y.shape or 1 in (values.size, y.size)):
        raise ValueError(
            f"The model `f` returned shape {values.shape}, but `ydata` has shape {y.shape}. It must give "
            "one value for each point: check that `xdata` and `ydata` have the same length."
        )
    return values
