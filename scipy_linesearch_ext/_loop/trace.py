"""The record of a run, iteration by iteration."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._objective.sizes import largest_magnitude
from ..searches import Trial
from .course import Course
from .stepping import Move

# The order is read from this many final iterations: enough to average out a zigzag, few enough to
# leave out the global phase.
_TAIL = 4
# A gradient below this share of the first one may be rounding error.
_ROUNDING_FLOOR = 1e-14


class Iteration(NamedTuple):
    """One entry of a `Trace`."""

    nit: int
    """The iteration's number; 0 is the start."""
    fun: float
    """The value reached."""
    gradient_norm: float
    """The largest entry of the projected gradient, in magnitude."""
    step: float
    """The step length; 0 at the start."""
    nfev: int
    """The calls of f so far."""
    trials: tuple[Trial, ...]
    """The trials of the search that found the step."""
    events: tuple[str, ...]
    """What happened besides the step, such as ``"reset"``, ``"skipped_update"`` or ``"hessian_shift"``."""


class Trace(tuple[Iteration, ...]):
    """The `Iteration` records of a run, from ``options={"trace": True}``. It prints as a table."""

    __slots__ = ()

    @property
    def order(self) -> float:
        """The observed order of convergence: 1 is linear, 2 quadratic; NaN if too few steps show it.

        It is the slope of each logarithm of the gradient norm against the one before, over the last
        iterations that set a new low.
        """
        lows: list[float] = []
        for entry in self:
            if _ROUNDING_FLOOR * self[0].gradient_norm < entry.gradient_norm < (lows or [math.inf])[-1]:
                lows.append(entry.gradient_norm)
        logs = np.log(lows[-_TAIL:])
        if logs.size < 3:
            return math.nan
        return float((logs[-1] - logs[1]) / (logs[-2] - logs[0]))

    def __str__(self) -> str:
        return "\n".join([HEADER, *map(format_row, self)])

    def __repr__(self) -> str:
        return f"<Trace of {len(self)} entries>"


HEADER = f"{'nit':>5} {'f':>16} {'|gradient|':>11} {'step':>10} {'trials':>6} {'nfev':>6}  events"


def format_row(entry: Iteration) -> str:
    """One line of the table under `HEADER`."""
    return (
        f"{entry.nit:5d} {entry.fun:16.8e} {entry.gradient_norm:11.3e} {entry.step:10.3e} "
        f"{len(entry.trials):6d} {entry.nfev:6d}  {', '.join(entry.events)}"
    ).rstrip()


def record(course: Course, move: Move | None) -> Iteration:
    """The entry for the current point, which `move` led to."""
    trials: Iterable[Trial] = move.line.trials if move else ()
    return Iteration(
        course.progress.nit,
        course.point.fun,
        largest_magnitude(course.point.jac),
        move.search.step if move else 0.0,
        course.objective.calls.nfev,
        tuple(trials),
        tuple(dict.fromkeys(course.events)),
    )
