"""`multistart`: run a method from many starts and report the distinct minima."""

import os
import pickle
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ._basins import Landscape, group_by_minimum
from ._delegation import check_method, copy_options
from ._method import Method
from ._objective import convert
from ._objective.workers import Workers
from ._ready_made import bfgs_wolfe
from ._scipy.bounds import read_bounds
from ._types import Matrix, Vector

# Minima or failures to list, so that a report fits on a screen.
_MOST_LISTED = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Minimum:
    """One of the minima that `multistart` found.

    Attributes
    ----------
    x : ndarray, shape (n,)
        The lowest point that a run reached in it.
    fun : float
        The value there.
    indices : tuple of int
        The rows of ``starts`` that led to it, the lowest run first.
    starts : ndarray, shape (len(indices), n)
        Those rows.
    results : tuple of scipy.optimize.OptimizeResult
        The runs from them, in the same order.
    """

    x: Vector
    fun: float
    indices: tuple[int, ...]
    starts: Matrix = field(repr=False)
    results: tuple[OptimizeResult, ...] = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class FailedStart:
    """A run of `multistart` that raised an exception or ended without success.

    Attributes
    ----------
    index : int
        The row of ``starts``.
    start : ndarray, shape (n,)
        That row.
    message : str
        What went wrong.
    result : scipy.optimize.OptimizeResult or None
        The run's result, unless it raised.
    error : Exception or None
        What it raised. One that cannot be sent between processes comes as a `RuntimeError`.
    """

    index: int
    start: Vector
    message: str
    result: OptimizeResult | None = field(repr=False)
    error: Exception | None = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class MultistartResult:
    """What `multistart` found. Print it for a summary.

    Attributes
    ----------
    minima : tuple of Minimum
        The distinct minima, lowest first. Empty if no run succeeded.
    failures : tuple of FailedStart
        The other runs, in the order of their starts.
    """

    minima: tuple[Minimum, ...]
    failures: tuple[FailedStart, ...]

    def __str__(self) -> str:
        minima = [
            f"f = {minimum.fun:.10g} at {np.array2string(minimum.x, precision=6, threshold=_MOST_LISTED)}, "
            f"from {len(minimum.indices)} of the starts"
            for minimum in self.minima
        ]
        failures = [f"start {failure.index}: {failure.message}" for failure in self.failures]
        return "\n".join([*_listing("Minima", minima), *_listing("Failed starts", failures)])


def multistart(
    fun: Callable[..., Any],
    starts: ArrayLike,
    *,
    args: Any = (),
    method: Method = bfgs_wolfe,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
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
    args, jac, hess, hessp, bounds : optional
        As in `scipy.optimize.minimize`.
    method : Method, optional
        The method of every run; `bfgs_wolfe` by default.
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
    check_method(method)
    options = copy_options(options)
    points, dtype = _read_starts(starts)
    # A run that is never advanced checks the arguments, so that a mistake in them is not k failures.
    method.iterate(
        fun, points[0], args, jac=jac, hess=hess, hessp=hessp, bounds=bounds, options=options
    ).close()
    box = read_bounds(bounds, points.shape[1], dtype)
    args = args if isinstance(args, tuple) else (args,)
    landscape = Landscape(method, fun, args, jac, hess, hessp, box, dtype)
    with Workers(workers) as pool:
        outcomes = list(pool.each(_Attempt(landscape, options, os.getpid()), list(points)))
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


@dataclass(frozen=True)
class _Attempt:
    """One run, which returns its exception so that the map goes on."""

    landscape: Landscape
    options: dict[str, Any]
    home_process: int

    def __call__(self, start: Vector) -> OptimizeResult | Exception:
        try:
            return self.landscape.descend(start, self.landscape.box, options=self.options)
        except Exception as error:
            return error if os.getpid() == self.home_process else _portable(error)


def _portable(error: Exception) -> Exception:
    """A copy of `error` that survives pickling, with the traceback that pickling drops."""
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:  # an exception that fails to unpickle would break the whole pool
        copy = RuntimeError(_describe(error))
    copy.add_note("In a worker process:\n" + "".join(traceback.format_exception(error)))
    return copy


def _describe(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def _is_success(outcome: OptimizeResult | Exception) -> bool:
    return not isinstance(outcome, Exception) and bool(outcome.success)


def _minimum(indices: list[int], points: Matrix, outcomes: list[Any]) -> Minimum:
    results = tuple(outcomes[index] for index in indices)
    return Minimum(
        x=results[0].x.copy(),
        fun=results[0].fun,
        indices=tuple(indices),
        starts=points[indices],
        results=results,
    )


def _failure(index: int, start: Vector, outcome: OptimizeResult | Exception) -> FailedStart:
    if isinstance(outcome, Exception):
        return FailedStart(index=index, start=start, message=_describe(outcome), result=None, error=outcome)
    return FailedStart(index=index, start=start, message=outcome.message, result=outcome, error=None)


def _listing(heading: str, entries: list[str]) -> list[str]:
    lines = [f"{heading}: {len(entries)}", *(f"  {entry}" for entry in entries[:_MOST_LISTED])]
    unlisted = len(entries) - _MOST_LISTED
    return [*lines, f"  and {unlisted} more"] if unlisted > 0 else lines
