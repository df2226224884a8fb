"""`curve_fit`, with SciPy's signature."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr
from scipy.optimize import OptimizeResult, OptimizeWarning

from .._linalg.linearization import Linearization
from .._objective.convert import real_array, start_vector
from .._support.box import Box
from .._support.listing import first_few
from .._support.types import Mask, Matrix, Vector, is_sparse
from .._support.warn import warn
from .arguments import check_inside, read_box, read_lengths, read_number
from .covariance import covariance
from .data import read_data
from .least_squares import check_options, read_fit
from .model import ModelResiduals, check_model, count_parameters, default_start, parameter_names
from .solve import Fit, solve

_UNKNOWN = "Covariance of the parameters could not be estimated"


class FittedCurve(NamedTuple):
    """A fit, which may have failed. The covariance is infinite for the `undetermined` parameters."""

    result: OptimizeResult
    covariance: Matrix
    undetermined: Mask


def curve_fit(
    f: Callable[..., Any],
    xdata: Any,
    ydata: ArrayLike,
    p0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = (-np.inf, np.inf),
    method: str | None = None,
    jac: Callable[..., Any] | str | None = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    **kwargs: Any,
) -> tuple[Any, ...]:
    """Fit the model ``f(xdata, *parameters)`` to `ydata`, and estimate the covariance of the parameters.

    It takes the place of `scipy.optimize.curve_fit`, and runs `least_squares`.

    Parameters
    ----------
    f : callable
        The model, ``f(x, a, b, ...)``, which returns a value for each point.
    xdata : array_like or object
        The model's first argument. Lists, tuples and arrays become float64; anything else goes as it is.
    ydata : array_like, shape (m,)
        The measurements.
    p0 : array_like, optional
        The start. By default, 1 for each argument of `f` after the first, or a point inside the bounds.
    sigma : scalar, array of shape (m,) or (m, m), optional
        The standard deviations of `ydata`, or their covariance matrix.
    absolute_sigma : bool, optional
        Whether `sigma` gives the errors' true size. By default, the scatter about the fit sets it.
    check_finite : bool, optional
        Whether to refuse NaN and inf in the data. By default, yes unless `nan_policy` is given.
    bounds, method : optional
        As in `least_squares`.
    jac : callable or {"2-point", "3-point", "cs"}, optional
        The model's derivatives, ``jac(x, a, b, ...) -> array of shape (m, n)``, or how to difference them.
    full_output : bool, optional
        Whether to return `infodict`, `mesg` and `ier` too.
    nan_policy : {"raise", "omit"}, optional
        What to do about points with a NaN in `xdata` or `ydata`.
    **kwargs
        Options of `least_squares`, and `scipy.optimize.leastsq`'s ``maxfev``, ``epsfcn``, ``diag``,
        ``factor`` and ``col_deriv``.

    Returns
    -------
    popt : ndarray, shape (n,)
        The parameters.
    pcov : ndarray, shape (n, n)
        Their covariance. The row and column of a parameter that the data do not determine are inf.
    infodict : dict
        With `full_output`: SciPy's entries, ``reason``, ``without_effect``, and any ``trace``.
    mesg : str
        With `full_output`: how the fit ended.
    ier : int
        With `full_output`: a number from 1 to 4.

    Raises
    ------
    RuntimeError
        If the fit fails. The exception's ``result`` is that of `least_squares`, with the best point found.

    Warns
    -----
    scipy.optimize.OptimizeWarning
        If a variance is infinite. The warning names the parameters.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy_linesearch_ext import curve_fit
    >>> def decay(t, height, rate):
    ...     return height * np.exp(-rate * t)
    >>> popt, pcov = curve_fit(decay, [0, 1, 2, 3, 4], [8.1, 3.9, 2.1, 0.9, 0.5])
    >>> popt.round(2), np.sqrt(pcov.diagonal()).round(2)
    (array([8.08, 0.71]), array([0.1 , 0.02]))
    """
    check_model(f)
    start, box = read_start(f, p0, bounds)
    data = read_data(xdata, ydata, sigma, check_finite, nan_policy)
    method = ("lm" if box is None else "trf") if method is None else method
    if method == "lm" and 1 < data.y.size < start.size:
        raise TypeError(
            f"The number of func parameters={start.size} must not exceed the number of data "
            f"points={data.y.size}. Use a model with fewer parameters, or more data."
        )
    fit = read_options(ModelResiduals(f, jac, data), start, bounds, method, kwargs)
    result, pcov, undetermined = fit_curve(fit, absolute_sigma=absolute_sigma)
    if not result.success:
        error = RuntimeError(
            f"Optimal parameters not found: {result.message}{_named(f, result.without_effect)}"
        )
        error.result = result  # type: ignore[attr-defined]
        raise error
    if undetermined.any():
        warn(
            f"{_UNKNOWN} for {_names(f, np.flatnonzero(undetermined))}: the data do not determine "
            f"{'them, alone or in combination' if undetermined.sum() > 1 else 'it'}, so the variance is "
            "infinite. Fix or remove a parameter, or try another `p0`.",
            OptimizeWarning,
        )
    elif np.isinf(pcov).all():
        warn(
            f"{_UNKNOWN}: {result.fun.size} points leave no scatter from which to tell the errors of "
            f"{start.size} parameters. Give `sigma` with absolute_sigma=True, or more data.",
            OptimizeWarning,
        )
    return (result.x, pcov, *_details(result, method)) if full_output else (result.x, pcov)


def read_start(model: Callable[..., Any], p0: Any, bounds: Any) -> tuple[Vector, Box | None]:
    """The start and the bounds."""
    if p0 is None:
        box = read_box(bounds, n := count_parameters(model))
        return default_start(n, box), box
    start = start_vector(np.ravel(real_array(p0, "`p0`")), "p0")[0]
    check_inside(start, box := read_box(bounds, start.size), "p0")
    return start, box


def fit_curve(fit: Fit, *, absolute_sigma: bool) -> FittedCurve:
    """Run a fit, and estimate its covariance. It neither raises for a failure nor warns."""
    result, linear = solve(fit)
    (m, n), dead = result.jac.shape, np.zeros(result.x.size, bool)
    dead[result.without_effect] = True
    if not result.success:
        return FittedCurve(result, np.full((n, n), np.inf), dead)
    if fit.loss is not None or not linear.is_dense:
        errors, linear = linear.errors, Linearization(_dense(result.jac), result.fun)
        linear.errors = errors
    with np.errstate(all="ignore"):
        matrix, undetermined = covariance(linear, dead)
        if not absolute_sigma:
            variance = 2 * result.cost / (m - n) if m > n else np.inf
            matrix = np.where(np.isinf(matrix) | (m <= n), np.inf, variance * matrix)
    return FittedCurve(result, matrix, undetermined)


def read_options(
    model: ModelResiduals, start: Vector, bounds: Any, method: str, given: dict[str, Any]
) -> Fit:
    """The fit for the keywords of `least_squares`, and for those of `leastsq`, which SciPy takes for "lm"."""
    for name in given.keys() & {"args", "kwargs"}:
        raise ValueError(f"'{name}' is not a supported keyword argument. Bind them with functools.partial.")
    if (maxfev := given.pop("maxfev", 0)) and "max_nfev" in given:
        raise TypeError("`maxfev` and `max_nfev` are the same limit. Give one of them.")
    if maxfev:
        given["max_nfev"] = read_number("maxfev", maxfev, at_least=1)
    if (epsfcn := given.pop("epsfcn", None)) is not None and read_number("epsfcn", epsfcn) > 0:
        given.setdefault("diff_step", np.sqrt(max(epsfcn, np.finfo(float).eps)))
    if (diag := read_lengths(given.pop("diag", None), start.size, "diag")) is not None:
        given.setdefault("x_scale", 1 / diag)
    if given.pop("factor", None) is not None:
        warn("`factor` has no effect: the length of the first step is measured.", OptimizeWarning)
    if given.pop("col_deriv", False) and callable(jac := model.jac):
        model.jac = lambda *arguments: np.transpose(jac(*arguments))
    if method == "lm":  # there 0 switches a test off
        given = {name: value for name, value in given.items() if not (name.endswith("tol") and value == 0)}
    check_options(given, "curve_fit", ("p0", "sigma", "absolute_sigma", "bounds", "maxfev"))
    jacobian = model.jacobian if callable(model.jac) else "2-point" if model.jac is None else model.jac
    fit = read_fit(model.residuals, start, jac=jacobian, bounds=bounds, method=method, **given)
    if method == "lm" and not callable(jacobian):  # MINPACK counts the calls for differences
        limit = fit.max_nfev if "max_nfev" in given else fit.max_nfev * (start.size + 1)
        return replace(fit, counts_differences=True, max_nfev=limit)
    return fit


def _dense(jacobian: Any) -> Matrix:
    return np.asarray(jacobian.toarray() if is_sparse(jacobian) else jacobian @ np.eye(jacobian.shape[1]))


def _names(model: Callable[..., Any], indices: Any) -> str:
    known = parameter_names(model)
    return first_few(
        indices, lambda index: f"`{known[index]}`" if index < len(known) else f"parameter {index}"
    )


def _named(model: Callable[..., Any], without_effect: Any) -> str:
    return (
        f" Without effect: {_names(model, without_effect)}. Try another `p0`." if len(without_effect) else ""
    )


def _details(result: OptimizeResult, method: str) -> tuple[dict[str, Any], str, int]:
    """`infodict`, `mesg` and `ier`, which for "lm" are in MINPACK's terms."""
    info = {
        "nfev": result.nfev,
        "fvec": result.fun,
        "reason": result.reason,
        "without_effect": result.without_effect,
    }
    info |= {"trace": result.trace} if "trace" in result else {}
    if method != "lm":
        return info, result.message, result.status
    orthogonal, triangle, pivots = qr(_dense(result.jac), mode="economic", pivoting=True)
    info |= {
        "njev": result.njev,
        "fjac": np.zeros(result.jac.shape[::-1]),
        "ipvt": pivots,
        "qtf": result.fun @ orthogonal,
    }
    info["fjac"][:, : len(triangle)] = triangle.T
    return info, result.message, {"xtol": 2, "gtol": 4}.get(result.reason, 1)
