"""`multistart`: the arguments in, the record out."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ..._fitting.least_squares import least_squares
from ..._method import Method
from ..._objective import convert
from ..._parallel.raised import describe
from ..._ready_made import bfgs_wolfe
from ..._scipy.bounds import read_bounds
from ..._scipy.constraints import listed
from ..._sqp import SQP, check_call
from ..._support.types import Matrix, Vector
from ..delegation import check_method, copy_options
from .attempt import Attempt, WalkingWorkers
from .basins import Landscape, group_by_minimum, value_of
from .fits import FitAttempt
from .record import FailedStart, Minimum, MultistartResult


def multistart(
    fun: Callable[..., Any],
    starts: ArrayLike,
    *,
    args: Any = (),
    method: Method | SQP | Callable[..., OptimizeResult] = bfgs_wolfe,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    options: Mapping[str, Any] | None = None,
    workers: Any = None,
) -> MultistartResult:
    """Minimize from many starts, and find out which runs reached the same minimum.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``.
    starts : array_like, shape (k, n)
        One start in each row. `scipy.stats.qmc` can spread them evenly.
    args, jac, hess, hessp, bounds, constraints : optional
        As in `scipy.optimize.minimize`. Constraints need ``method=sqp``.
    method : Method, sqp or least_squares, optional
        The method of every run; `bfgs_wolfe` by default. With `least_squares`, `fun` returns residuals,
        `jac`, `bounds` and `options` are that function's, and a minimum's ``fun`` is the cost.
    options : dict, optional
        The options of every run. Limits such as ``maxfun`` apply to each run alone.
    workers : int, map-like or executor, optional
        Where the runs are made: a number of processes (-1 for all processors), a function such as
        ``pool.map``, or an object with a ``map`` method, such as a Dask client. By default, here.

    Returns
    -------
    MultistartResult
        ``minima``, lowest first and each with the starts that led to it, and ``failures``.

    Raises
    ------
    Exception
        What the first run raised, if every run raised: the fault is then hardly in the starts.

    Notes
    -----
    A run belongs to the minimum of a lower run nearby if f does not rise, by more than its noise, on the
    way there. So there is no tolerance to choose, and the units of x and f do not matter. A connected
    valley of minimizers counts as one minimum, but may come in pieces if it is curved. A run that stops
    on a saddle point, as from a start with a zero gradient, is counted with a minimum below it.

    Finding this out takes about 20 more calls of `fun` per run, and a short run with one variable held
    where f does rise. These too go through `workers`, and stay within `bounds`.

    With `constraints`, the way is followed by such short runs alone, so that it stays feasible. Ends that
    differ by less than 1e-4 of the spread of the starts then count as one.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.optimize import rosen, rosen_der
    >>> from scipy_linesearch_ext import multistart
    >>> starts = np.random.default_rng(0).uniform(-2, 2, (30, 5))
    >>> found = multistart(rosen, starts, jac=rosen_der)
    >>> for minimum in found.minima:
    ...     print(f"{minimum.fun:.4f}", minimum.x.round(2))
    0.0000 [1. 1. 1. 1. 1.]
    3.9308 [-0.96  0.94  0.88  0.78  0.61]
    """
    if not (isinstance(method, SQP) or method is least_squares):
        check_method(method)
    options = copy_options(options)
    points, dtype = _read_starts(starts)
    constraints, args = listed(constraints), args if isinstance(args, tuple) else (args,)
    attempt: Attempt | FitAttempt
    if isinstance(method, Method | SQP):
        # A mistake in the arguments must not turn into k failures.
        given = {"jac": jac, "hess": hess, "hessp": hessp, "bounds": bounds, "constraints": constraints}
        check_call(method, fun, points[0], args, options=options, **given)
        box = read_bounds(bounds, points.shape[1], dtype)
        landscape = Landscape(method, fun, args, jac, hess, hessp, box, dtype, constraints)
        attempt = Attempt(landscape, options)
    elif hess is None and hessp is None and not constraints:
        attempt = FitAttempt.of(fun, points[0], args, jac, bounds, options)
        box, landscape = attempt.fit.box, attempt.landscape()
    else:
        raise ValueError("`least_squares` takes no `hess`, `hessp` or `constraints`. Leave them out.")
    with WalkingWorkers(workers) as pool:
        outcomes = list(pool.each_or_error(attempt, list(points)))
        if len(outcomes) != len(points):
            raise ValueError(
                f"`workers` returned {len(outcomes)} results for {len(points)} starts: it must be a map."
            )
        if all(isinstance(outcome, Exception) for outcome in outcomes):
            outcomes[0].add_note("Every start of `multistart` raised an exception; this is the first.")
            raise outcomes[0]
        succeeded = [index for index, outcome in enumerate(outcomes) if _is_success(outcome)]
        inside = points if box is None else box.project(points.copy())
        groups = group_by_minimum(landscape, inside, [outcomes[index] for index in succeeded], pool)
    return MultistartResult(
        minima=tuple(_minimum([succeeded[member] for member in group], points, outcomes) for group in groups),
        failures=tuple(
            _failure(index, points[index], outcome)
            for index, outcome in enumerate(outcomes)
            if not _is_success(outcome)
        ),
    )


def _read_starts(starts: ArrayLike) -> tuple[Matrix, np.dtype[Any]]:
    array = convert.real_array(starts, "`starts`")
    if array.ndim != 2 or not array.size:
        raise ValueError(
            f"`starts` must have shape (k, n), one start in each row, not {array.shape}. "
            "For a function of one variable, pass a column."
        )
    rows = [convert.start_vector(row, f"starts[{index}]") for index, row in enumerate(array)]
    return np.array([row for row, _ in rows]), rows[0][1]


def _is_success(outcome: OptimizeResult | Exception) -> bool:
    return not isinstance(outcome, Exception) and bool(outcome.success)


def _minimum(indices: list[int], points: Matrix, outcomes: list[Any]) -> Minimum:
    results = tuple(outcomes[index] for index in indices)
    return Minimum(
        x=results[0].x.copy(),
        fun=value_of(results[0]),
        indices=tuple(indices),
        starts=points[indices],
        results=results,
    )


def _failure(index: int, start: Vector, outcome: OptimizeResult | Exception) -> FailedStart:
    if isinstance(outcome, Exception):
        return FailedStart(index=index, start=start, message=describe(outcome), result=None, error=outcome)
    return FailedStart(index=index, start=start, message=outcome.message, result=outcome, error=None)
