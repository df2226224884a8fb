"""The options `trace`, `return_all` and `disp`: what is kept or printed of each iteration."""

import math
from typing import Any

from scipy.optimize import OptimizeResult, OptimizeWarning

from .._loop import trace
from .._loop.stepping import Move
from .._policies.state import State
from .._scipy.options import Options
from .._support.warn import warn


class Recorder:
    """Follows one run. A run that wants none of the three options has no Recorder."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._entries: list[trace.Iteration] = []
        self._iterates: list[Any] = []

    def record(self, state: State, move: Move | None) -> None:
        """Note the point that `move` led to, or the start."""
        options, entry = self._options, trace.record(state, move)
        if options.trace:
            self._entries.append(entry)
        if options.return_all:
            self._iterates.append(state.sample.x.astype(state.objective.calls.dtype))
        if options.disp:
            row = trace.format_row(entry)
            print(row if move else f"{trace.HEADER}\n{row}", flush=True)  # a log file shows a slow run live

    def add_fields(self, result: OptimizeResult) -> None:
        """Put what was kept into `result`."""
        if self._options.return_all:
            result["allvecs"] = list(self._iterates) or [result.x.copy()]
        if self._options.trace:
            # A run that could not begin has its start all the same, with no gradient to show.
            start = trace.Iteration(result.nit, result.fun, math.nan, 0.0, result.nfev, (), ())
            result["trace"] = trace.Trace(self._entries or [start])

    def conclude(self, result: OptimizeResult) -> None:
        """End the log with a summary. As in SciPy, a failure is also a warning."""
        if not self._options.disp:
            return
        rows = {
            "Current function value": f"{result.fun:.10g}",
            "Iterations": result.nit,
            "Function evaluations": result.nfev,
            "Gradient evaluations": result.njev,
            "Hessian evaluations": result.get("nhev"),
        }
        lines = [f"    {label}: {value}" for label, value in rows.items() if value is not None]
        print(result.message, *lines, sep="\n", flush=True)
        if not result.success:
            warn(result.message, OptimizeWarning)
