"""Run one method from one start, and measure it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from time import thread_time
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from .._parallel.raised import describe
from .._replacement import scipy_itself
from ._entrants import Entrant
from ._feasibility import judge_constraints
from ._meter import Meter
from ._names import abilities
from ._outcome import Course, Outcome
from ._subjects import Case
from ._verdict import judge, projected_gradient


@dataclass(frozen=True, eq=False)
class Runner:
    """Makes the run of a given number. It can be sent to another process."""

    cases: Sequence[Case]
    entrants: Sequence[Entrant]
    tol: float | None
    options: Mapping[str, Any]

    def __call__(self, number: int) -> dict[str, Any]:
        """The measured fields of an `Outcome`. The user's function and data do not travel back."""
        case, entrant = self._pairing(number)
        meter = Meter(case.subject)
        # The process's clock would add other threads' runs, and BLAS threads that spin while they wait.
        cpu_time, started = None, thread_time()
        try:
            # Trial points overflow as a matter of course. A row labelled BFGS must be SciPy's BFGS.
            with np.errstate(all="ignore"), scipy_itself():
                result = self._minimize(case, entrant, meter)
                cpu_time = thread_time() - started
                ending = _ending(case, meter, result)
        except Exception as error:
            ending = _failure(case, error)
        return ending | _effort(case, meter, thread_time() - started if cpu_time is None else cpu_time)

    def outcome(self, number: int, measured: Mapping[str, Any] | Exception) -> Outcome:
        """The record of a run, from what a call measured or from the error with which it was lost."""
        case, entrant = self._pairing(number)
        if isinstance(measured, Exception):
            measured = _failure(case, measured) | _effort(case, Meter(case.subject), 0.0)
        return Outcome(
            problem=case.subject.name,
            n=case.subject.n,
            start=case.start,
            scale=case.scale,
            method=entrant.label,
            direction=entrant.direction,
            search=entrant.search,
            x0=case.x0.copy(),
            _case=case,
            **measured,
        )

    def _pairing(self, number: int) -> tuple[Case, Entrant]:
        case, entrant = divmod(number, len(self.entrants))
        return self.cases[case], self.entrants[entrant]

    def _minimize(self, case: Case, entrant: Entrant, meter: Meter) -> Any:
        can_use, options = abilities(entrant.method), dict(self.options)
        arguments = meter.arguments(can_use)
        if case.subject.bounds is not None:
            if not can_use.bounds:  # SciPy would warn, and then solve another problem
                raise ValueError(f"{entrant.method} cannot handle `bounds`. L-BFGS-B and TNC can.")
            lower, upper = case.subject.bounds
            arguments["bounds"] = Bounds(lower.copy(), upper.copy())
        if case.subject.constraints:
            if not can_use.constraints:
                raise ValueError(f"{entrant.method} cannot handle `constraints`. sqp and SLSQP can.")
            arguments["constraints"] = case.subject.constraints
        if isinstance(case.subject.jac, str) and not isinstance(entrant.method, str):
            # SciPy does not pass the name of a scheme on to a method that is not its own.
            options.setdefault("finite_diff_scheme", case.subject.jac)
        arguments.update(x0=case.x0.copy(), method=entrant.method, tol=self.tol, options=options)
        return minimize(**arguments)


def _ending(case: Case, meter: Meter, result: Any) -> dict[str, Any]:
    subject = case.subject
    x, nit = np.array(result.x, dtype=float).reshape(subject.n), result.get("nit")
    value, gradient = subject.value(x), projected_gradient(subject, x)
    first_value = meter.lows[0][1] if meter.lows else math.inf
    violation, is_feasible = judge_constraints(subject, case.x0, x)
    minimum = judge(subject, x, value, gradient, first_value) if subject.minima else None
    return {
        "converged": bool(result.success),
        "minimum": minimum if is_feasible else "missed",
        "fun": value,
        "maxcv": violation,
        "gradient_norm": float(np.max(np.abs(gradient))),
        "nit": None if nit is None else int(nit),
        "message": str(result.message),
        "x": x,
    }


def _failure(case: Case, error: Exception) -> dict[str, Any]:
    return {
        "converged": False,
        "minimum": "missed" if case.subject.minima else None,
        "fun": math.nan,
        "maxcv": math.nan if case.subject.constraints else 0.0,
        "gradient_norm": math.nan,
        "nit": None,
        "message": describe(error),
        "x": np.full(case.subject.n, np.nan),
    }


def _effort(case: Case, meter: Meter, cpu_time: float) -> dict[str, Any]:
    return {
        "nfev": meter.nfev,
        "njev": meter.njev,
        "nhev": meter.nhev,
        "cpu_time": cpu_time,
        "_course": Course(np.reshape(meter.lows, (-1, 2)), np.array([case.x0, *meter.iterates])),
    }
