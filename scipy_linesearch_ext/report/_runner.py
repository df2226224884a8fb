"""Run one method from one start, and measure it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from time import thread_time
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from ._entrants import Entrant
from ._meter import Meter
from ._names import abilities
from ._outcome import Course, Outcome
from ._subjects import Case
from ._verdict import Verdict, judge, projected_gradient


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
        subject, meter = case.subject, Meter(case.subject)
        x, value, gradient = np.full(subject.n, np.nan), math.nan, np.full(subject.n, np.nan)
        minimum: Verdict | None = "missed" if subject.minima else None
        # The process's clock would add other threads' runs, and BLAS threads that spin while they wait.
        converged, nit, cpu_time, started = False, None, None, thread_time()
        try:
            with np.errstate(all="ignore"):  # trial points overflow as a matter of course
                result = self._minimize(case, entrant, meter)
                cpu_time = thread_time() - started
                x, nit = np.array(result.x, dtype=float).reshape(subject.n), result.get("nit")
                value, gradient = subject.value(x), projected_gradient(subject, x)
                if subject.minima:
                    minimum = judge(subject, x, value, gradient, meter.lows[0][1] if meter.lows else math.inf)
            converged, message = bool(result.success), str(result.message)
        except Exception as error:
            message = f"{type(error).__name__}: {error}"
        return {
            "converged": converged,
            "minimum": minimum,
            "fun": value,
            "gradient_norm": float(np.max(np.abs(gradient))),
            "nit": None if nit is None else int(nit),
            "nfev": meter.nfev,
            "njev": meter.njev,
            "nhev": meter.nhev,
            "cpu_time": thread_time() - started if cpu_time is None else cpu_time,
            "message": message,
            "x": x,
            "_course": Course(np.reshape(meter.lows, (-1, 2)), np.array([case.x0, *meter.iterates])),
        }

    def outcome(self, number: int, measured: Mapping[str, Any]) -> Outcome:
        """The record of a run, from what a call measured."""
        case, entrant = self._pairing(number)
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
        if isinstance(case.subject.jac, str) and not isinstance(entrant.method, str):
            # SciPy does not pass the name of a scheme on to a method that is not its own.
            options.setdefault("finite_diff_scheme", case.subject.jac)
        arguments.update(x0=case.x0.copy(), method=entrant.method, tol=self.tol, options=options)
        return minimize(**arguments)
