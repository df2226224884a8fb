"""One call of `sqp`: the solver with its limits, callback and result."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from .._constrained.functions import Functions
from .._constrained.merit import Move
from .._constrained.problem import Point, violations
from .._constrained.radii import guessed_radii
from .._constrained.scales import Scales
from .._constrained.solver import Solver
from .._loop.trace import Iteration, Trace
from .._objective.calls import BudgetSpent, Calls
from .._objective.convert import check_finite
from .._parallel.workers import Workers
from .._scipy.arguments import Arguments
from .._scipy.bounds import read_bounds
from .._scipy.callback import read_callback
from .._scipy.constraints import check_kept, read_constraints, refuse_oversized
from .._scipy.options import DIFFERENCE_OPTIONS
from .._scipy.slsqp import SQPOptions, exit_mode
from .._support.box import Box
from .._support.endings import Ending, Reason
from .._support.types import Mask, Vector
from .._support.warn import only_for_differences, warn
from .sqp_messages import HEADER, describe, describe_dead, format_row, summary


class _Stopped(BaseException):
    """A limit or the callback ends the run. Not an Exception, so that no search can swallow it."""

    def __init__(self, reason: Reason) -> None:
        self.reason = reason


class SQPSession:
    """The driver behind `sqp`. Making one checks the arguments, and calls none of the user's functions."""

    def __init__(self, arguments: Arguments, callback: Any, given: Mapping[str, Any]) -> None:
        n, dtype, jac = arguments.x0.size, arguments.dtype, arguments.jac
        self._options = options = SQPOptions(given, n)
        refuse_oversized(n, 0, options.max_dense_size)
        self._search, self._settings = options.search(), options.differences(arguments.scheme)
        self._callback, self._limits = read_callback(callback), options.limits(differenced=jac is None)
        everywhere = Box(np.full(n, -np.inf), np.full(n, np.inf), dtype)
        self._box = read_bounds(arguments.bounds, n, dtype) or everywhere
        self._arguments, self._x0 = arguments, self._box.project(arguments.x0)
        check_finite(self._x0, "x0")
        self._constraints = read_constraints(arguments.constraints, n, options.unused)
        self._is_differenced = jac is None or any(each.is_differenced for each in self._constraints)
        check_kept(self._constraints, self._x0, dtype, differenced=self._is_differenced)
        workers = Workers(options.given.get("workers"))
        if jac is None:
            workers.check_sendable((arguments.fun, arguments.args))
        self._calls = calls = Calls(arguments.fun, jac, arguments.args, n, dtype, workers)
        calls.catch, calls.fun_before_jac, calls.most_calls = options.catch(), True, self._limits.maxfun
        self._solver: Solver | None = None
        self._entries: list[Iteration] = []
        self._iterates: list[Any] = []
        self._nit = 0

    def solve(self) -> OptimizeResult:
        """Run to the end."""
        self._warn_of_unused()
        deadline = time.monotonic() + self._limits.maxtime
        with self._calls.workers, np.errstate(all="ignore"):
            self._functions = Functions(self._calls, self._constraints, self._box, self._x0, self._settings)
            self._start = self._functions.start
            refuse_oversized(self._x0.size, self._start.c.size, self._options.max_dense_size)
            try:
                reason = self._run(deadline)
            except BudgetSpent as spent:
                reason = spent.limit
            except _Stopped as stopped:
                reason = stopped.reason
            result = self._result(reason)
        if self._options.verbosity >= 1:
            print(summary(result), flush=True)
        return result

    def _run(self, deadline: float) -> Reason:
        functions, start = self._functions, self._start
        if not start.x.size:
            if not functions.differentiate(start):
                return "nonfinite_start"
            return "infeasible" if self._broken(start).any() else "all_fixed"
        guesses = guessed_radii(start.x, functions.box)
        radii = functions.open(start, guesses)
        if radii is None and functions.box.active(start.x).any():
            # A function may be infinite on a bound, or have an infinite slope there.
            start = functions.evaluate(functions.box.inset(start.x, guesses))
            radii = functions.open(start, guesses)
        if radii is None:
            return "nonfinite_start"
        self._calls.deadline = deadline  # even the shortest time limit leaves a value and a gradient
        scales = Scales.at(functions, start, radii, self._options.ftol)
        solver = self._solver = Solver(scales, self._search, self._report)
        self._record(Move(start, 0.0))
        reason = solver.run() if self._limits.maxiter >= 1 else "maxiter"
        if not Ending(reason).success:
            return reason
        noise = np.append(1.0, np.abs(self._multipliers())) @ functions.measured_noise(solver.point)
        return solver.scales.verdict_in_noise(solver.point, noise) or reason

    def _broken(self, point: Point) -> Mask:
        return violations(point.c, self._functions.equal) > self._functions.noise(point)[1:]

    def _report(self, move: Move) -> None:
        self._nit += 1
        self._record(move)
        if self._callback:
            fields = {
                **self._position(move.point),
                "nit": self._nit,
                "nfev": self._calls.nfev,
                "step": move.length,
            }
            try:
                self._calls.as_user(self._callback, OptimizeResult(**fields))
            except StopIteration:
                raise _Stopped("callback") from None
        if self._nit >= self._limits.maxiter:
            raise _Stopped("maxiter")

    def _record(self, move: Move) -> None:
        options, point = self._options, move.point
        if options.return_all:
            self._iterates.append(self._position(point)["x"])
        if options.trace or options.verbosity >= 2:
            gradient = point.lagrangian_gradient(np.nan_to_num(self._multipliers()))
            free, nfev = self._functions.box.free(point.x, gradient), self._calls.nfev
            norm = float(np.max(np.abs(gradient), where=free, initial=0))
            entry = Iteration(self._nit, point.f, norm, move.length, nfev, move.trials, move.events)
            self._entries.append(entry)
            if options.verbosity >= 2:
                row = format_row(entry, self._position(point)["maxcv"])
                print(row if self._nit else f"{HEADER}\n{row}", flush=True)

    def _multipliers(self) -> Vector:
        """Those of the latest subproblem; NaN if it had no solution."""
        solution = self._solver and self._solver.solution
        return solution.multipliers if solution else np.full(self._start.c.size, np.nan)

    def _position(self, point: Point) -> dict[str, Any]:
        functions = self._functions
        return {
            "fun": point.f,
            "x": functions.whole(point.x).astype(self._calls.dtype),
            "jac": functions.whole_gradient(point),
            "maxcv": float(violations(point.c, functions.equal).max(initial=0.0)) + 0.0,
        }

    def _result(self, reason: Reason) -> OptimizeResult:
        solver, point, options = self._solver, self._start, self._options
        if solver is None:
            rows = self._broken(point) if reason == "infeasible" else ~np.isfinite(point.c)
            if reason == "nonfinite_start" and point.derivatives.size:
                rows = ~(np.isfinite(point.jacobian).all(axis=1) | self._functions.rows.differenced)
        else:
            point = solver.best_point() if reason in ("maxiter", "maxfun", "maxtime") else solver.point
            rows = solver.conflict if reason == "infeasible" else ~solver.scales.holds(point, loose=True)
        position, ending = self._position(point), Ending(reason)
        is_dead = solver.without_effect if solver and ending.success else np.zeros(point.x.size, bool)
        dead = np.flatnonzero(self._functions.free)[is_dead]
        message = describe(reason, self._limits, self._functions.rows.names(rows), position["maxcv"])
        fields = {
            "message": message + describe_dead(dead),
            "success": ending.success,
            "status": exit_mode(ending),
            "reason": reason,
            **position,
            "nit": self._nit,
            "nfev": self._calls.nfev,
            "njev": self._calls.njev,
            "without_effect": dead,
            "multipliers": np.zeros(point.c.size) if reason == "all_fixed" else self._multipliers() + 0.0,
        }
        if self._arguments.bounds is not None:
            fields["active_mask"] = self._box.active(position["x"])
        if options.return_all:
            fields["allvecs"] = self._iterates or [position["x"].copy()]
        if options.trace:
            start = Iteration(0, point.f, np.nan, 0.0, self._calls.nfev, (), ())
            fields["trace"] = Trace(self._entries or [start])
        return OptimizeResult(**fields)

    def _warn_of_unused(self) -> None:
        options, arguments = self._options, self._arguments
        idle = () if arguments.jac is None else ("workers",) if self._is_differenced else DIFFERENCE_OPTIONS
        unused = options.unused + [only_for_differences(name) for name in idle if name in options.given]
        if unused:
            warn(" ".join(unused), OptimizeWarning)
        for name in ("hess", "hessp"):
            if getattr(arguments, name) is not None:
                warn(f"Method sqp does not use Hessian information ({name}).", RuntimeWarning)
