"""Build the `OptimizeResult`."""

from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._linalg.vectors import largest_magnitude
from .._loop.outcome import reported_run
from .._loop.solver import Solver
from .._objective.objective import Sample
from .._saving import snapshot
from .._scipy.conventions import Conventions
from .._scipy.options import Limits
from .._support.endings import Ending
from .._support.types import Vector

_LIMIT_STATUS, _FAILURE_STATUS, _CALLBACK_STATUS = 1, 2, 99


def intermediate_result(solver: Solver, step: float) -> OptimizeResult:
    """The current iterate, in arrays that are the user's to keep."""
    state = solver.state
    counts = {"nit": state.progress.nit, "nfev": state.objective.calls.nfev}
    return _as_result({**_position(solver, state.sample), **counts, "step": step})


def final_result(
    solver: Solver, sample: Sample, conventions: Conventions, limits: Limits, *, bounded: bool
) -> OptimizeResult:
    """The result that reports `sample`. It shares the direction's arrays."""
    state, objective = solver.state, solver.state.objective
    ending = state.ending or Ending("paused")
    if ending.success:
        status = 0
    elif ending.resumable:
        status = _CALLBACK_STATUS if ending.reason == "callback" else _LIMIT_STATUS
    else:
        status = conventions.nonfinite_status if ending.reason == "nonfinite_start" else _FAILURE_STATUS
    message = _interruption(solver, sample, ending, limits) if ending.resumable else ending.message
    result = {
        # Newton methods outlive a broken Hessian by crawling, so a limit is often the only sign of one.
        "message": message + (state.hessian.flaw() if status in (_LIMIT_STATUS, _FAILURE_STATUS) else ""),
        "success": ending.success,
        "status": status,
        "reason": ending.reason,
        **_position(solver, sample),
        "nit": state.progress.nit,
        "nfev": objective.calls.nfev,
        "njev": objective.calls.njev,
        "without_effect": np.array(ending.without_effect, dtype=int),
    }
    if solver.strategies.declared.hessian_use or state.hessian.given or ending.reason == "all_fixed":
        result["nhev"] = state.hessian.nhev
    if objective.box is not None:
        result["active_mask"] = objective.box.active(sample.x)
    elif bounded:  # bounds that are all infinite make no box, but code that passes bounds expects the field
        result["active_mask"] = np.zeros(sample.x.size, np.int8)
    if hess_inv := getattr(reported_run(state, solver.strategies), "hess_inv", None):
        result["hess_inv"] = hess_inv()
    if ending.resumable:
        result["state"] = snapshot.capture(solver)
    return _as_result(result)


def _as_result(fields: Any) -> OptimizeResult:
    """SciPy's stubs know only SciPy's own fields."""
    return OptimizeResult(**fields)


def _position(solver: Solver, sample: Sample) -> dict[str, Any]:
    objective = solver.state.objective
    jac: Vector = np.full(sample.x.size, np.nan) if sample.gradient is None else sample.gradient.copy()
    if objective.differences is not None and objective.box is not None:
        jac[objective.box.fixed] = np.nan  # no difference fits between equal bounds
    return {"fun": sample.value, "x": sample.x.astype(objective.calls.dtype), "jac": jac}


def _interruption(solver: Solver, sample: Sample, ending: Ending, limits: Limits) -> str:
    cause = {
        "maxiter": f"Stopped at the limit of iterations, maxiter = {limits.maxiter:g}.",
        "maxfun": f"Stopped at the limit of function evaluations, maxfun = {limits.maxfun:g}.",
        "maxtime": f"Stopped at the time limit, maxtime = {limits.maxtime:g} s.",
        "callback": "`callback` raised `StopIteration`.",
        "paused": "The run has not ended.",
    }[ending.reason]
    if sample.gradient is not None:
        cause += f" The gradient norm is {largest_magnitude(solver.state.view(sample).jac):.3g}."
    return f"{cause} To go on, pass this result as the option `resume`."
