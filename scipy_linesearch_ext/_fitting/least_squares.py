"""`least_squares`, with SciPy's signature."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from .._objective.convert import start_vector
from .._scipy.callback import read_callback
from .._support.validation import check_choice, check_strategy, suggestion
from .._support.warn import only_for_differences, warn
from ..searches import Armijo, LineSearch
from . import arguments
from .arguments import UNSET
from .solve import Fit, solve

# A trial costs far less than a Jacobian, so the search asks for no slopes.
_SEARCH = Armijo(interpolate=True)
# SciPy's 100 calls for each parameter, but never so few that a small, hard fit runs out.
_CALLS_PER_PARAMETER, _LEAST_CALLS = 100, 5000


def least_squares(
    fun: Callable[..., Any],
    x0: ArrayLike,
    jac: Callable[..., Any] | str = "2-point",
    bounds: Any = (-np.inf, np.inf),
    method: str = "trf",
    ftol: float | None = UNSET,
    xtol: float | None = UNSET,
    gtol: float | None = UNSET,
    x_scale: ArrayLike | str | None = None,
    loss: Callable[..., Any] | str = "linear",
    f_scale: float = 1.0,
    diff_step: ArrayLike | None = None,
    tr_solver: str | None = None,
    tr_options: Mapping[str, Any] | None = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: Iterable[Any] = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Callable[..., Any] | None = None,
    workers: Any = None,
    *,
    line_search: LineSearch | None = None,
    trace: bool = False,
) -> OptimizeResult:
    """Minimize half the sum of the squared residuals, or of a robust loss of them, within bounds.

    It takes the place of `scipy.optimize.least_squares`, and runs a damped Gauss-Newton method whose steps
    and verdict do not depend on the units of the parameters or of the residuals.

    Parameters
    ----------
    fun : callable
        The residuals, ``fun(x, *args, **kwargs) -> array of shape (m,)``.
    x0 : array_like, shape (n,)
        The start.
    jac : callable or {"2-point", "3-point", "cs"}, optional
        The Jacobian, of shape (m, n), as an array, a sparse array or a ``LinearOperator``; or how to
        difference it. ``"2-point"`` turns to central differences where forward ones are not accurate enough.
    bounds : (lower, upper) or scipy.optimize.Bounds, optional
        Each side is a scalar or has shape (n,). No call leaves them.
    method : {"trf", "dogbox", "lm"}, optional
        All three run the same method. As in SciPy, ``"lm"`` takes no bounds, and its `gtol` is a cosine.
    ftol, xtol, gtol : float or None, optional
        SciPy's tests, of which only those that you give apply. With none, the fit goes on until x has about
        six digits, and a step would gain less than 1e-10 of the cost.
    x_scale : array_like or "jac", optional
        How far each parameter may have to move, in place of ``abs(x0)`` as the first guess. The scales
        themselves are always measured from the Jacobian.
    loss : {"linear", "soft_l1", "huber", "cauchy", "arctan"} or callable, optional
        The function rho of a squared residual. Your own returns rho and two derivatives, in shape (3, m).
    f_scale : float, optional
        The residual at which a robust loss begins to discount.
    diff_step : array_like, optional
        The difference steps, relative to x. By default they are fitted to each parameter and to the noise.
    tr_solver : {"exact", "lsmr"}, optional
        Whether a step comes from a dense factorization or from iterations. By default the Jacobian's type
        decides.
    tr_options : dict, optional
        For the iterations, ``maxiter`` and the tolerance ``atol``.
    jac_sparsity : array_like or sparse array, shape (m, n), optional
        Nonzero where the Jacobian may be. Parameters that share no residual are then differenced together.
    max_nfev : int, optional
        The most calls of `fun`, apart from those for Jacobians. By default 100 n, and at least 5000.
    verbose : {0, 1, 2}, optional
        1 prints a summary, and 2 also a line for each iteration.
    args, kwargs : optional
        More arguments for `fun` and `jac`.
    callback : callable, optional
        ``callback(x)`` or ``callback(intermediate_result)``, after each iteration. It may raise
        `StopIteration`.
    workers : int or map-like, optional
        Where the calls for differences are made.
    line_search : searches.LineSearch, optional
        The search along each step; ``Armijo(interpolate=True)`` by default.
    trace : bool, optional
        Whether the result gets a `Trace` of the iterations.

    Returns
    -------
    scipy.optimize.OptimizeResult
        SciPy's fields; ``nit``; ``reason``, which says exactly how the fit ended; and ``without_effect``, the
        indices of the parameters on which the cost does not depend there. ``status`` is 2 for a success that
        no tolerance has ended, and -1 for a failure other than a limit or the callback.

    Examples
    --------
    >>> from scipy_linesearch_ext import least_squares
    >>> fit = least_squares(lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-1.2, 1])
    >>> fit.x.round(6), fit.success
    (array([1., 1.]), True)
    """
    return solve(read_fit(**locals()))[0]


def read_fit(
    fun: Any,
    x0: Any,
    *,
    jac: Any,
    bounds: Any,
    method: Any,
    ftol: Any = UNSET,
    xtol: Any = UNSET,
    gtol: Any = UNSET,
    x_scale: Any = None,
    loss: Any = "linear",
    f_scale: Any = 1.0,
    diff_step: Any = None,
    tr_solver: Any = None,
    tr_options: Any = None,
    jac_sparsity: Any = None,
    max_nfev: Any = None,
    verbose: Any = 0,
    args: Any = (),
    kwargs: Any = None,
    callback: Any = None,
    workers: Any = None,
    line_search: Any = None,
    trace: Any = False,
) -> Fit:
    """The fit that these arguments of `least_squares` describe. None of the user's code runs."""
    if not callable(fun):
        raise TypeError(f"`fun` must be a function, not {fun!r:.80}. Pass it without calling it.")
    check_choice("method", method, arguments.METHODS)
    if verbose not in (0, 1, 2):
        raise ValueError(f"`verbose` must be 0, 1 or 2, not {verbose!r}.")
    if not np.iterable(args):
        raise TypeError(f"`args` must be a tuple, not {args!r:.80}. For one argument, write args=(value,).")
    if line_search is not None:
        check_strategy("line_search", line_search, "search", "searches.StrongWolfe()")
    start = start_vector(x0)[0]
    n, box, jac = start.size, arguments.read_box(bounds, start.size), arguments.read_jac(jac, kwargs)
    if method == "lm" and box is not None:
        raise ValueError("As in SciPy, method='lm' takes no `bounds`. Leave `method` out.")
    arguments.check_inside(start, box, "x0")
    if callable(jac):
        for name, given in (("diff_step", diff_step), ("jac_sparsity", jac_sparsity), ("workers", workers)):
            if given is not None:
                warn(only_for_differences(name), OptimizeWarning)
    if isinstance(x_scale, str):
        check_choice("x_scale", x_scale, ("jac",))
    most_calls = max(_LEAST_CALLS, _CALLS_PER_PARAMETER * n) if max_nfev is None else max_nfev
    return Fit(
        fun=arguments.with_keywords(fun, kwargs),
        x0=start,
        jac=jac,
        args=tuple(args),
        box=box,
        loss=arguments.read_loss(loss, f_scale),
        radii=None if isinstance(x_scale, str) else arguments.read_lengths(x_scale, n, "x_scale"),
        diff_step=arguments.read_lengths(diff_step, n, "diff_step"),
        groups=None if callable(jac) else arguments.read_groups(jac_sparsity, n),
        subproblems=arguments.read_subproblems(tr_solver, tr_options, x_scale),
        rule=arguments.read_rule(ftol, xtol, gtol, method),
        search=_SEARCH if line_search is None else line_search,
        max_nfev=arguments.read_number("max_nfev", most_calls, at_least=1),
        workers=workers,
        callback=read_callback(callback),
        verbose=verbose,
        trace=bool(trace),
    )


_OPTIONS = frozenset(inspect.signature(read_fit).parameters) - {"fun", "x0", "jac", "bounds", "args"}


def check_options(names: Iterable[str], caller: str, others: Iterable[str] = ()) -> None:
    """Raise unless `least_squares` takes these options. The `caller` has the `others`, which may be meant."""
    for name in set(names) - _OPTIONS:
        raise TypeError(f"{caller} has no option `{name}`.{suggestion(name, [*_OPTIONS, *others])}")
