"""One call of a method: the solver with its limits, callback and result."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from .._loop.outcome import outcome
from .._loop.stepping import Move
from .._objective.objective import Sample
from .._saving import snapshot
from .._scipy.arguments import Arguments
from .._scipy.callback import read_callback
from .._scipy.conventions import Conventions
from .._scipy.options import Options
from .._support.endings import Ending
from .._support.warn import warn
from ..directions import Direction
from ..first_steps import FirstStep
from ..searches import LineSearch
from .recorder import Recorder
from .result import final_result, intermediate_result
from .setup import build_solver, warn_of_unused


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
        self._callback, self._limits, state = (
            read_callback(callback),
            options.limits(differenced=arguments.jac is None),
            options.state(),
        )
        solver = self.solver = build_solver(arguments, options, options.strategies(*parts), state)
        warn_of_unused(name, arguments, options, solver)
        self._deadline = time.monotonic() + self._limits.maxtime
        calls = solver.state.objective.calls
        if state is not None:
            with np.errstate(all="ignore"):
                changed = snapshot.restore(solver, state)
            if changed:
                warn(changed, OptimizeWarning)
        calls.most_calls = (snapshot.calls_spent(state) if state else 0) + self._limits.maxfun
        solver.last_iteration = solver.state.progress.nit + self._limits.maxiter
        self._recorder = Recorder(options) if options.trace or options.disp or options.return_all else None
        solver.has_callback = self._callback is not None
        self._begun = False
        self._outcome: Sample | None = None

    def advance(self) -> Move | None:
        """Make one iteration; None once the run has ended. The caller silences floating-point warnings."""
        move = self._iterate()
        if self.solver.state.ending and self._outcome is None:
            self._outcome = outcome(self.solver.state, may_call=True)
        return move

    def _iterate(self) -> Move | None:
        solver = self.solver
        if not self._begun:
            solver.begin()  # even the shortest time limit leaves a value and a gradient to return
            solver.state.objective.calls.deadline = self._deadline
            self._begun = True
            if self._recorder and solver.state.started:
                self._recorder.record(solver.state, None)
        if solver.state.ending or (move := solver.advance()) is None:
            return None
        if self._recorder:
            self._recorder.record(solver.state, move)
        if self._callback:
            try:
                solver.state.objective.calls.as_user(
                    self._callback, intermediate_result(solver, move.search.step)
                )
            except StopIteration:
                solver.state.ending = Ending("callback")
        return move

    def solve(self) -> OptimizeResult:
        """Run to the end."""
        try:
            with np.errstate(all="ignore"):
                while self.advance():
                    pass
                result = self.result()
        finally:
            self.close()
        if self._recorder:
            self._recorder.conclude(result)
        return result

    def result(self) -> OptimizeResult:
        """The result so far, without a call of f or its derivatives. It shares the direction's arrays."""
        sample = self._outcome or outcome(self.solver.state, may_call=False)
        result = final_result(self.solver, sample, self._conventions, self._limits, bounded=self._bounded)
        if self._recorder:
            self._recorder.add_fields(result)
        return result

    def close(self) -> None:
        """End the worker processes."""
        self.solver.state.objective.calls.workers.close()
