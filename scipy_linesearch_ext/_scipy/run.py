"""One call of a method: the solver with its limits, callback, log and result."""

import copy
import time
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from .._loop import snapshot, trace
from .._loop.endings import Ending
from .._loop.solver import Solver
from .._loop.stepping import Move
from ..directions import Direction
from ..first_steps import FirstStep
from ..searches import LineSearch
from .callback import read_callback
from .conventions import Conventions
from .options import Options
from .result import final_result, intermediate_result
from .setup import Arguments, build_solver, warnings_about


class Session:
    """The driver behind `Method.__call__` and `Run`. Its callers silence floating-point warnings."""

    def __init__(
        self,
        name: str,
        parts: tuple[Direction, LineSearch, FirstStep | None],
        conventions: Conventions,
        arguments: Arguments,
        callback: Any,
        given: Mapping[str, Any],
        stacklevel: int,
    ) -> None:
        self._conventions, self._stacklevel = conventions, stacklevel
        options = self._options = Options(given, conventions, arguments.x0.size)
        self._callback, self._limits, state = read_callback(callback), options.limits(), options.state()
        solver = self.solver = build_solver(arguments, options, options.strategies(*parts), state)
        for text, category in warnings_about(name, arguments, options, solver):
            warnings.warn(text, category, stacklevel=stacklevel + 1)
        calls = solver.course.objective.calls
        started = time.monotonic()
        if state is not None:
            with np.errstate(all="ignore"):
                snapshot.restore(solver, state, stacklevel + 1)
        calls.most_calls = self._limits.maxfun + (state._header["counts"][0] if state else 0)
        self._deadline = started + self._limits.maxtime
        solver.last_iteration = solver.course.progress.nit + self._limits.maxiter
        self._recording = options.trace or options.disp or options.return_all
        self._entries: list[trace.Iteration] = []
        self._iterates: list[Any] = []
        self._begun = False

    def advance(self) -> Move | None:
        """Make one iteration; None once the run has ended."""
        solver = self.solver
        if not self._begun:
            solver.begin()  # even the shortest time limit leaves a value and a gradient to return
            solver.course.objective.calls.deadline = self._deadline
            self._begun = True
            if self._recording and solver.started:
                self._record(None)
        if solver.ending or (move := solver.advance()) is None:
            return None
        if self._recording:
            self._record(move)
        if self._callback:
            try:
                solver.course.objective.calls.as_user(
                    self._callback, intermediate_result(solver, move.search.step)
                )
            except StopIteration:
                solver.ending = Ending("callback", "")
        return move

    def solve(self) -> OptimizeResult:
        """Run to the end."""
        try:
            with np.errstate(all="ignore"):
                while self.advance():
                    pass
                result = self.result(self.solver)
        finally:
            self.close()
        if self._options.disp:
            print(_summary(result))
            if not result.success:
                warnings.warn(result.message, OptimizeWarning, stacklevel=self._stacklevel)
        return result

    def result(self, solver: Solver) -> OptimizeResult:
        """The result of `solver`, which is this session's or a copy of it."""
        result = final_result(solver, solver.ending or Ending("paused", ""), self._conventions, self._limits)
        if self._options.return_all:
            result["allvecs"] = list(self._iterates) or [result.x.copy()]
        if self._options.trace:
            result["trace"] = trace.Trace(self._entries)
        return result

    def close(self) -> None:
        """End the worker processes."""
        self.solver.course.objective.calls.workers.close()

    def _record(self, move: Move | None) -> None:
        course, options = self.solver.course, self._options
        entry = trace.record(course, move)
        if options.trace:
            self._entries.append(entry)
        if options.return_all:
            self._iterates.append(course.sample.x.astype(course.objective.calls.dtype))
        if options.disp:
            print(trace.format_row(entry) if move else f"{trace.HEADER}\n{trace.format_row(entry)}")


def _summary(result: OptimizeResult) -> str:
    rows = {
        "Current function value": f"{result.fun:.10g}",
        "Iterations": result.nit,
        "Function evaluations": result.nfev,
        "Gradient evaluations": result.njev,
        "Hessian evaluations": result.get("nhev"),
    }
    return "\n".join(
        [result.message, *(f"    {key}: {value}" for key, value in rows.items() if value is not None)]
    )


class Run(Iterator[OptimizeResult]):
    """A run that you drive, from `Method.iterate`.

    Each item is the intermediate result of one iteration: ``x``, ``fun``, ``jac``, ``nit``, ``nfev`` and
    ``step``. After an exception, Ctrl-C included, the run can go on or give its `result`.
    """

    def __init__(self, _session: Session, /) -> None:
        self._session = _session

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> OptimizeResult:
        session = self._session
        try:
            with np.errstate(all="ignore"):
                move = session.advance()
        except StopIteration as error:  # as in a generator: it must not pass for the end of the run
            raise RuntimeError("The objective raised StopIteration.") from error
        if move is None:
            session.close()
            raise StopIteration
        return intermediate_result(session.solver, move.search.step)

    def result(self) -> OptimizeResult:
        """The result so far, with the best point found. Until the run ends, its reason is ``"paused"``."""
        solver = self._session.solver
        twin = copy.copy(solver)
        with np.errstate(all="ignore"):
            if solver.run is not None:
                twin.run = copy.deepcopy(solver.run)
            return self._session.result(twin)

    def close(self) -> None:
        """End the processes of ``workers=``, if you leave the run before it ends."""
        self._session.close()
