"""SciPy's two forms of callback."""

import inspect
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from .._support.validation import takes_arguments


def read_callback(callback: Any) -> Callable[[OptimizeResult], object] | None:
    """A function of the intermediate result that calls `callback` in the form that it expects."""
    if callback is None:
        return None
    if not callable(callback):
        raise TypeError(f"`callback` must be a function or None, not {callback!r}.")
    try:
        parameters = inspect.signature(callback).parameters
    except (TypeError, ValueError):  # built-ins such as deque.append have no signature
        return lambda result: callback(result.x)
    if list(parameters) != ["intermediate_result"]:
        if not takes_arguments(callback, 1):
            raise TypeError(
                "`callback` must take one argument: write callback(xk) for the current x, or "
                "callback(intermediate_result) for x, fun, jac, nit, nfev and step."
            )
        return lambda result: callback(result.x)
    if parameters["intermediate_result"].kind is inspect.Parameter.POSITIONAL_ONLY:
        return lambda result: callback(result)
    return lambda result: callback(intermediate_result=result)
