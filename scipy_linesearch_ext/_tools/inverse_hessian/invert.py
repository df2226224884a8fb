"""`inverse_hessian`: the arguments in, the record out."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from ..._objective import convert
from ..._objective.calls import Calls
from ..._objective.objective import Sample
from ..._parallel.workers import Workers
from ..._scipy.bounds import read_bounds
from .analysis import Analysis
from .derivatives import Derivatives
from .record import InverseHessian, Reason


def inverse_hessian(
    fun: Callable[..., Any],
    x: OptimizeResult | ArrayLike,
    *,
    args: Any = (),
    jac: Callable[..., Any] | bool | None = None,
    hess: Callable[..., Any] | None = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
) -> InverseHessian:
    """Compute the inverse Hessian at a minimum, with standard errors.

    A result's ``hess_inv`` is a by-product of the steps that were taken, and can be wrong by any factor.
    This is the real thing: for a negative log-likelihood, the asymptotic covariance of the estimates.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``.
    x : scipy.optimize.OptimizeResult or array_like, shape (n,)
        The result of any minimizer, or the point itself.
    args : tuple, optional
        Further arguments of all the functions.
    jac : callable or True, optional
        The gradient, or True if `fun` returns the value and the gradient.
    hess, hessp : callable, optional
        The Hessian, or its product with a vector, as in `scipy.optimize.minimize`. Without either, the
        Hessian comes from differences of `jac`, or else of `fun`.
    bounds : sequence or scipy.optimize.Bounds, optional
        The bounds of the minimization. No function is called outside them.

    Returns
    -------
    InverseHessian
        ``matrix`` and ``standard_errors``, with ``ok``, ``reasons`` and ``message``.

    Raises
    ------
    ValueError
        If x is outside `bounds`, if ``fun(x)`` is not finite, or if the result of a bounded run comes
        without `bounds`.

    Warns
    -----
    scipy.optimize.OptimizeWarning
        If x is not a strict minimum, or a bound is active.

    Notes
    -----
    The standard errors are those of a *summed* negative log-likelihood. For a mean over m observations,
    divide ``matrix`` by m. For a residual sum of squares, multiply it by twice the residual variance.

    The gradient counts as near zero if a Newton step moves each variable by less than 1% of its standard
    error or 1e-5 of its size, or gains only the last digits of f. The Hessian is then computed again
    after that step. This shows up minima such as that of ``x**4``, and redundant parameters, where it is
    positive definite at x only because x is not exact.

    Each variable finds its own difference step, whatever its units. That takes about 100 calls per
    variable; without `jac`, add ``5 * n**2`` calls. Steps can be long where f is flat. A point at which
    a function raises an exception or is not finite is taken to be outside its domain.

    Examples
    --------
    The mean and the standard deviation of a normal sample:

    >>> import numpy as np
    >>> from scipy.optimize import minimize
    >>> from scipy_linesearch_ext import bfgs_wolfe, inverse_hessian
    >>> data = np.array([2.0, 4, 4, 4, 5, 5, 7, 9])
    >>> def nll(p):
    ...     return np.sum(np.log(p[1]) + 0.5 * ((data - p[0]) / p[1]) ** 2)
    >>> bounds = [(None, None), (0.01, None)]
    >>> result = minimize(nll, [1, 1], bounds=bounds, method=bfgs_wolfe)
    >>> covariance = inverse_hessian(nll, result, bounds=bounds)
    >>> covariance.ok, covariance.standard_errors.round(4)
    (True, array([0.7071, 0.5   ]))
    """
    _check_functions(fun, jac, hess, hessp)
    point, dtype = convert.start_vector(_position(x, bounds), "x")
    box = read_bounds(bounds, point.size, dtype)
    if box is not None and (outside := np.flatnonzero(box.project(point.copy()) != point)).size:
        raise ValueError(f"x[{outside[0]}] is outside `bounds`. Pass the bounds of the run that gave `x`.")
    fixed = np.zeros(point.size, dtype=bool) if box is None else box.fixed
    held = fixed if box is None else box.active(point) != 0
    args = args if isinstance(args, tuple) else (args,)
    matrix, hessian = np.full((2, point.size, point.size), np.nan)
    matrix[fixed] = matrix[:, fixed] = 0.0
    findings: dict[Reason, str] = {}
    relative_error = 0.0
    with np.errstate(all="ignore"):  # for the user's functions too: the steps probe where f ends
        calls = Calls(fun, jac or None, args, point.size, dtype, Workers(None))
        calls.fun_before_jac = True
        sample = Sample(point, *calls.value(point))
        if not math.isfinite(sample.value):
            raise ValueError(f"`fun` is {sample.value} at `x`. Pass a point where it is finite.")
        if (free := np.flatnonzero(~held)).size:
            derivatives = Derivatives(calls, box, sample, hess, hessp, free)
            analysis = Analysis(derivatives)
            matrix[np.ix_(free, free)], hessian[np.ix_(free, free)] = analysis.inverse, derivatives.hessian
            findings, relative_error = analysis.findings, analysis.relative_error

    if active := np.flatnonzero(held & ~fixed).tolist():
        findings["active_bounds"] = (
            f"The variables {active} are on a bound, where standard errors have no meaning; "
            "those of the others assume that these are fixed."
        )
    message = " ".join(findings.values()) or "x is a strict minimum."
    if findings:
        warnings.warn(message, OptimizeWarning, stacklevel=2)
    return InverseHessian(
        matrix=matrix,
        standard_errors=np.sqrt(np.diag(matrix)),
        hessian=hessian,
        relative_error=relative_error,
        reasons=tuple(findings),
        message=message,
    )


def _check_functions(fun: object, jac: object, hess: object, hessp: object) -> None:
    if not callable(fun):
        raise TypeError(f"`fun` must be a function, not {fun!r:.80}. The result comes second.")
    for name, function in {
        "jac": None if isinstance(jac, bool) else jac,
        "hess": hess,
        "hessp": hessp,
    }.items():
        if not (function is None or callable(function)):
            raise TypeError(
                f"`{name}` must be a function, not {function!r:.80}. Leave it out to have it differenced."
            )
    if hess is not None and hessp is not None:
        raise ValueError("Pass `hess` or `hessp`, not both: only one can be used.")


def _position(x: Any, bounds: Any) -> Any:
    if not isinstance(x, Mapping):
        return x
    if "x" not in x:
        raise ValueError(f"`x` must be a point, or a result that has the field `x`, not {x!r:.80}.")
    if "active_mask" in x and bounds is None:
        raise ValueError("This result comes from a run with bounds. Pass the same `bounds` here.")
    return x["x"]
