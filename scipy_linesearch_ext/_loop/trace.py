"""The record of a run, iteration by iteration."""

import math
from collections.abc import Iterable
from typing import NamedTuple, SupportsIndex, overload

import numpy as np

from .._linalg.vectors import largest_magnitude
from .._policies.state import State
from ..searches import Trial
from .stepping import Move

# The order compares two stretches of iterations. Each must cut the gradient by this factor, or their ratio
# is chance, and should span two iterations, which evens out a zigzag.
_LEAST_FALL = 3.0
_PREFERRED_SPAN = 2
# A printed trace keeps this many rows at each end, so that it does not bury the rest of a printed result.
_PRINTED_ENDS = 25
# A gradient below this share of the first one may be rounding error.
_ROUNDING_FLOOR = 1e-14


class Iteration(NamedTuple):
    """One entry of a `Trace`."""

    nit: int
    """The iteration's number; 0 is the start."""
    fun: float
    """The value reached."""
    gradient_norm: float
    """The largest entry of the gradient, in magnitude, leaving out variables that a bound holds."""
    step: float
    """The step length; 0 at the start."""
    nfev: int
    """The calls of f so far."""
    trials: tuple[Trial, ...]
    """The trials of the search that found the step."""
    events: tuple[str, ...]
    """What happened besides the step, such as ``"reset"``, ``"skipped_update"`` or ``"hessian_shift"``."""


class Trace(tuple[Iteration, ...]):
    """The `Iteration` records of a run, from ``options={"trace": True}``.

    It prints as a table, without the middle of a long run. A slice is a Trace too.
    """

    __slots__ = ()

    @property
    def order(self) -> float:
        """The observed order of convergence: 1 is linear, 2 quadratic; NaN if the run is too short to tell.

        At order p, the digits that the gradient norm gains grow p-fold with each iteration. This compares
        the gains of the last two stretches of equal length. Expect an error of a few tenths.
        """
        norms = np.array([entry.gradient_norm for entry in self])
        lows = np.minimum.accumulate(norms)
        lows = lows[lows > _ROUNDING_FLOOR * lows[:1]]
        if not lows.size:
            return math.nan
        logs = np.log(lows[lows.argmin() :: -1])  # backwards from the last gain
        spans = np.arange(1, (logs.size + 1) // 2)
        late, early = logs[spans] - logs[0], logs[2 * spans] - logs[spans]
        telling = np.minimum(late, early) >= math.log(_LEAST_FALL)
        if not telling.any():
            return math.nan
        preferred = telling & (spans >= _PREFERRED_SPAN)
        index = np.argmax(preferred if preferred.any() else telling)
        return float((late[index] / early[index]) ** (1 / spans[index]))

    @overload
    def __getitem__(self, index: SupportsIndex, /) -> Iteration: ...
    @overload
    def __getitem__(self, index: slice, /) -> "Trace": ...
    def __getitem__(self, index: SupportsIndex | slice, /) -> "Iteration | Trace":
        if isinstance(index, slice):
            return Trace(super().__getitem__(index))
        return super().__getitem__(index)

    def __str__(self) -> str:
        hidden = len(self) - 2 * _PRINTED_ENDS
        if hidden <= 1:
            return "\n".join([HEADER, *map(format_row, self)])
        gap = f"{'...':>5} {hidden} more rows; print a slice to see them"
        return "\n".join([str(self[:_PRINTED_ENDS]), gap, *map(format_row, self[-_PRINTED_ENDS:])])

    def __repr__(self) -> str:
        return f"<Trace of {len(self)} entries>"


HEADER = f"{'nit':>5} {'f':>16} {'|gradient|':>11} {'step':>10} {'trials':>6} {'nfev':>6}  events"


def format_row(entry: Iteration) -> str:
    """One line of the table under `HEADER`."""
    return (
        f"{entry.nit:5d} {entry.fun:16.8e} {entry.gradient_norm:11.3e} {entry.step:10.3e} "
        f"{len(entry.trials):6d} {entry.nfev:6d}  {', '.join(entry.events)}"
    ).rstrip()


def record(state: State, move: Move | None) -> Iteration:
    """The entry for the current point, which `move` led to."""
    trials: Iterable[Trial] = move.line.trials if move else ()
    return Iteration(
        state.progress.nit,
        state.point.fun,
        largest_magnitude(state.point.jac),
        move.search.step if move else 0.0,
        state.objective.calls.nfev,
        tuple(trials),
        tuple(dict.fromkeys(state.context.events)),
    )
