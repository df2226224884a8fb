"""One call of a method: the solver with its limits, callback and result."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._loop import snapshot
from .._loop.endings import Ending
from .._loop.solver import Solver
from .._loop.stepping import Move
from ..directions import Direction
from ..first_steps import FirstStep
from ..searches import LineSearch
from .arguments import Arguments
from .callback import read_callback
from .conventions import Conventions
from .options import Options
from .recorder import Recorder
from .result import final_result, intermediate_result
from .setup import build_solver, warn_of_unused
from .warn import user_level


class Session:
    """The driver behind `Method.__call__` and `Run`."""

    def __init__(
        self,
        name: str,
        parts: tuple[Direction, LineSearch, FirstStep | None],
        conventions: Conventions,
        arguments: Arguments,
        callback: Any,
        given: Mapping[str, Any],
    ) -> None:
        self._conventions, self._bounded = conventions, arguments.bounds is not None
        options = Options(given, conventions, arguments.x0.size)
        self._callback, self._limits, state = read_callback(callback), options.limits(), options.state()
        solver = self.solver = build_solver(arguments, options, options.strategies(*parts), state)
        warn_of_unused(name, arguments, options, solver)
        self._deadline = time.monotonic() + self._limits.maxtime
        if state is not None:
            with np.errstate(all="ignore"):
                snapshot.restore(solver, state, user_level())
        spent = state._header["counts"][0] if state else 0
        solver.course.objective.calls.most_calls = spent + self._limits.maxfun
        solver.last_iteration = solver.course.progress.nit + self._limits.maxiter
        self._recorder = Recorder(options) if options.trace or options.disp or options.return_all else None
        self._begun = False

    def advance(self) -> Move | None:
        """Make one iteration; None once the run has ended. The caller silences floating-point warnings."""
        solver = self.solver
        if not self._begun:
            solver.begin()  # even the shortest time limit leaves a value and a gradient to return
            solver.course.objective.calls.deadline = self._deadline
            self._begun = True
            if self._recorder and solver.started:
                self._recorder.record(solver.course, None)
        if solver.ending or (move := solver.advance()) is None:
            return None
        if self._recorder:
            self._recorder.record(solver.course, move)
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
        if self._recorder:
            self._recorder.conclude(result)
        return result

    def result(self, solver: Solver) -> OptimizeResult:
        """The result of `solver`, which is this session's or a copy of it."""
        ending = solver.ending or Ending("paused", "")
        result = final_result(solver, ending, self._conventions, self._limits, bounded=self._bounded)
        if self._recorder:
            self._recorder.add_fields(result)
        return result

    def close(self) -> None:
        """End the worker processes."""
        self.solver.course.objective.calls.workers.close()
