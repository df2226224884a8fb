"""Give one of our results the fields, types and words that callers of SciPy's method rely on."""

import math
from typing import Any

import numpy as np
import scipy
from numpy.lib import NumpyVersion
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator

from .._support.types import Matrix
from .scipy_internals import Request

# SciPy reworded the messages of L-BFGS-B when it moved that method from Fortran to C.
_FIRST_LBFGSB_IN_C = "1.15.0"
# Reason -> the message before that move, and after it.
_LBFGSB_MESSAGES = {
    "gtol": (
        "CONVERGENCE: NORM_OF_PROJECTED_GRADIENT_<=_PGTOL",
        "CONVERGENCE: NORM OF PROJECTED GRADIENT <= PGTOL",
    ),
    "ftol": (
        "CONVERGENCE: REL_REDUCTION_OF_F_<=_FACTR*EPSMCH",
        "CONVERGENCE: RELATIVE REDUCTION OF F <= FACTR*EPSMCH",
    ),
    "maxiter": (
        "STOP: TOTAL NO. of ITERATIONS REACHED LIMIT",
        "STOP: TOTAL NO. OF ITERATIONS REACHED LIMIT",
    ),
    "maxfun": (
        "STOP: TOTAL NO. of f AND g EVALUATIONS EXCEEDS LIMIT",
        "STOP: TOTAL NO. OF F,G EVALUATIONS EXCEEDS LIMIT",
    ),
}
_LBFGSB_FAILURE = ("ABNORMAL_TERMINATION_IN_LNSRCH", "ABNORMAL")
# The status after the callback has stopped a run. The fmin functions return it; `minimize` turns it into 99.
_STATUS_AFTER_CALLBACK = {"BFGS": 0, "CG": 0, "L-BFGS-B": 2, "Newton-CG": 5, "SLSQP": 1}
_SLSQP_MESSAGES = {
    0: "Optimization terminated successfully",
    9: "Iteration limit reached",
}


def in_scipys_form(result: OptimizeResult, request: Request) -> OptimizeResult:
    """A copy of `result` that can pass for SciPy's answer to `request`."""
    name = request.name
    fields: dict[str, Any] = dict(result)
    fields.pop("state", None)  # the caller has no way to resume
    if name == "SLSQP":  # a failure keeps our message, which says more
        fields["message"] = _SLSQP_MESSAGES.get(result.status, result.message)
    else:
        fields["message"] = _lbfgsb_message(result) if name == "L-BFGS-B" else _message(result, name)
    if result["reason"] == "callback":
        # In all but Newton-CG, a limit that was reached in the same iteration comes first.
        at_limit = name != "Newton-CG" and result.nit >= request.options.get("maxiter", math.inf)
        fields["status"] = 1 if at_limit else _STATUS_AFTER_CALLBACK[name]
    if name == "Newton-CG":
        fields.setdefault("nhev", 0)
    if name in ("BFGS", "L-BFGS-B"):
        fields["x"] = result.x.astype(float)  # these two return doubles from any start
        fields["hess_inv"] = _inverse_hessian(result, dense=name == "BFGS")
    return OptimizeResult(**fields)


def summary(result: OptimizeResult) -> str:
    """The figures that the option `disp` prints."""
    labels = {
        "fun": "Current function value",
        "nit": "Iterations",
        "nfev": "Function evaluations",
        "njev": "Gradient evaluations",
        "nhev": "Hessian evaluations",
    }
    return "\n".join(f"         {label}: {result[key]}" for key, label in labels.items() if key in result)


def _message(result: OptimizeResult, name: str) -> str:
    if result.success:
        return "Optimization terminated successfully."
    if result["reason"] == "nonfinite_start":
        return f"NaN result encountered. {result.message}"
    opening = "Warning: " if name == "Newton-CG" else ""
    if result["reason"] == "maxiter":
        return f"{opening}Maximum number of iterations has been exceeded."
    if result["reason"] == "callback":
        return "`callback` raised `StopIteration`."
    return f"{opening}Desired error not necessarily achieved due to precision loss. {result.message}"


def _lbfgsb_message(result: OptimizeResult) -> str:
    in_c = NumpyVersion(scipy.__version__) >= _FIRST_LBFGSB_IN_C
    if result["reason"] in _LBFGSB_MESSAGES:
        return _LBFGSB_MESSAGES[result["reason"]][in_c]
    if result["reason"] == "callback":
        return "STOP: CALLBACK REQUESTED HALT"
    return f"{'CONVERGENCE' if result.success else _LBFGSB_FAILURE[in_c]}: {result.message}"


def _inverse_hessian(result: OptimizeResult, *, dense: bool) -> Any:
    """An array, or an operator with `todense`. NaN if the method keeps none: it may become an error bar."""
    inverse: Any = result.get("hess_inv")
    if inverse is None:
        inverse = np.broadcast_to(np.nan, (result.x.size, result.x.size))
    if isinstance(inverse, np.ndarray):
        return inverse if dense else _MatrixOperator(inverse)
    return inverse @ np.eye(result.x.size) if dense else inverse


class _MatrixOperator(LinearOperator):
    """A matrix with the interface of `scipy.optimize.LbfgsInvHessProduct`."""

    def __init__(self, matrix: Matrix) -> None:
        super().__init__(matrix.dtype, matrix.shape)  # type: ignore[call-arg]
        self._matrix = matrix

    def _matvec(self, x: Any) -> Any:
        return self._matrix @ x

    def todense(self) -> Matrix:
        """The matrix, as an array of the caller's own."""
        return self._matrix.copy()
