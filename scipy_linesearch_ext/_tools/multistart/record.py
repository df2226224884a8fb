"""What `multistart` found, and how it reads."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import OptimizeResult

from ..._support.listing import MOST_LISTED, listing
from ..._support.types import Matrix, Vector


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
    """A run of `multistart` that raised an exception, lost its worker or ended without success.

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
        What it raised. One that cannot be sent between processes comes as a `RuntimeError`, and so does
        the death of its worker.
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
            f"f = {minimum.fun:.10g} at {np.array2string(minimum.x, precision=6, threshold=MOST_LISTED)}, "
            f"from {len(minimum.indices)} of the starts"
            for minimum in self.minima
        ]
        failures = [f"start {failure.index}: {failure.message}" for failure in self.failures]
        lines = listing(f"Minima: {len(minima)}", minima)
        return "\n".join(lines + listing(f"Failed starts: {len(failures)}", failures))
