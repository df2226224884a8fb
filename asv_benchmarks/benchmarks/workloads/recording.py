"""Run a method and record, from outside, the value at every point that it asks for."""

import math
import warnings
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np

from .solvers import Given, solve
from .task import Array, Task


class _CutShort(Exception):
    """Ends a run in the same way whatever the method calls its limits."""


@dataclass(frozen=True, eq=False)
class Record:
    """One run. If the budget or an exception ended it, `success` is None."""

    values: Array
    lowest_x: Array
    x: Array
    fun: float
    success: bool | None
    nit: int | None
    seconds: float
    error: Exception | None

    def checked(self, *, must_succeed: bool = False) -> "Record":
        """This record, unless the method raised. A run that gives up early must not pass for a fast one."""
        if self.error is not None:
            raise self.error
        if must_succeed and not self.success:
            raise RuntimeError(f"The run failed after {self.nit} iterations, at f = {self.fun:.6g}.")
        return self


def record(
    method: str,
    task: Task,
    given: Given | None = None,
    *,
    budget: float = math.inf,
    enough: float = -math.inf,
    **options: Any,
) -> Record:
    """Run `method` for at most `budget` calls, or until f is below `enough`.

    A run that is cut short is credited with its lowest point.
    """
    values: list[float] = []
    lowest, lowest_x = math.inf, task.x0

    def note(x: Array, value: float) -> float:
        nonlocal lowest, lowest_x
        if len(values) >= budget or lowest < enough:
            raise _CutShort
        values.append(value)
        if value < lowest:
            lowest, lowest_x = value, x.copy()
        return value

    def objective(x: Array) -> tuple[float, Array]:
        value, gradient = task.objective(x)
        return note(x, value), gradient

    watched = replace(
        task, objective=objective, value_alone=lambda x: note(x, task.value(x)), x0=task.x0.copy()
    )
    success = nit = error = None
    with warnings.catch_warnings(action="ignore"):  # trial points overflow as a matter of course
        started = perf_counter()
        try:
            result = solve(method, watched, given, **options)
            x, success, nit = result.x, bool(result.success), result.get("nit")
        except _CutShort:
            x = lowest_x
        except Exception as raised:
            x, error = task.x0, raised
        seconds = perf_counter() - started
        return Record(np.array(values), lowest_x, x, task.value(x), success, nit, seconds, error)
