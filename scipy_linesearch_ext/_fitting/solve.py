"""One fit: Gauss-Newton in the loop, with its limit, callback and result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from .._differences.groups import ColumnGroups
from .._differences.steps import first_guess
from .._linalg.linearization import Linearization, scale_rows
from .._linalg.subproblems import Subproblems
from .._loop import trace
from .._loop.outcome import outcome
from .._loop.solver import Policies, Solver, Strategies
from .._measuring.context import Context
from .._measuring.record import Measurements
from .._objective.calls import BudgetSpent
from .._objective.hessian import Hessian
from .._objective.jacobians import JacobianDifferences
from .._objective.losses import Loss
from .._objective.objective import Sample
from .._objective.residuals import ResidualCalls, ResidualObjective
from .._parallel.workers import Workers
from .._policies.state import State
from .._policies.stopping import StoppingRule, material_gain
from .._support.box import Box
from .._support.endings import Ending
from .._support.types import EPSILON, Vector
from .._support.warn import warn
from ..directions._gauss_newton import GaussNewton
from ..directions._protocol import Declarations
from ..searches import LineSearch
from .check import check_fit, has_overshot, refined_jacobian, without_effect
from .messages import in_terms_of_a_fit, with_dead_parameters
from .stopping import objective_of, optimality
from .units import radii_of_hidden_units

_POLICIES, _DECLARED = Policies(check_fit, refined_jacobian), Declarations()
# A run that has overshot is made once more, with a first step of this length in scales.
_CAUTIOUS_LENGTH = 0.05
# SciPy's status for each reason. Other successes count as ftol's 2, and failures as -1.
_STATUS = {"callback": -2, "maxfun": 0, "gtol": 1, "xtol": 3}


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The arguments of `least_squares`, checked and in one form each."""

    fun: Callable[..., Any]
    x0: Vector
    jac: Callable[..., Any] | str
    args: tuple[Any, ...]
    box: Box | None
    loss: Loss | None
    radii: Vector | None
    diff_step: Vector | None
    groups: ColumnGroups | None
    subproblems: Subproblems
    rule: StoppingRule
    search: LineSearch
    max_nfev: float
    # Whether `nfev` and its limit include the calls for differences.
    counts_differences: bool = False
    workers: Any
    callback: Callable[[OptimizeResult], object] | None
    verbose: int
    trace: bool


def solve(fit: Fit) -> tuple[OptimizeResult, Linearization]:
    """The result, and the linear model at its x."""
    entries: list[trace.Iteration] = []
    with Workers(fit.workers) as workers:
        calls = _build_calls(fit, workers)
        with np.errstate(all="ignore"):
            state = _run_with_second_try(fit, calls, 0, entries)
            if fit.radii is None:
                state = _again_in_hidden_units(fit, calls, state, entries)
            result, linear = _result(fit, state, outcome(state, may_call=False))
    if fit.subproblems.has_unused_settings(linear):
        warn("`tr_options` has no effect on a dense Jacobian without tr_solver='lsmr'.", OptimizeWarning)
    if fit.trace:
        result["trace"] = trace.Trace(entries)
    if fit.verbose:
        print(
            f"{result.message}\nCalls of the residuals: {result.nfev}. The cost went from "
            f"{state.objective.start_value:.4e} to {result.cost:.4e}, and the optimality is "
            f"{result.optimality:.2e}."
        )
    return result, linear


def _build_calls(fit: Fit, workers: Workers) -> ResidualCalls:
    jac = fit.jac if callable(fit.jac) else None
    calls = ResidualCalls(fit.fun, jac, fit.args, fit.x0.size, workers, fit.loss)
    calls.most_calls, calls.counts_differences = fit.max_nfev, fit.counts_differences
    if jac is None:
        workers.check_sendable((fit.fun, fit.args))
    return calls


def _build_solver(fit: Fit, calls: ResidualCalls, direction: GaussNewton) -> Solver:
    radii = first_guess(fit.x0) if fit.radii is None else fit.radii
    if isinstance(fit.jac, str):
        calls.differences = JacobianDifferences(calls, fit.box, radii, fit.jac, fit.diff_step, fit.groups)
    objective = ResidualObjective(calls, fit.box, fit.x0)
    hessian = Hessian(calls, None, None, step=None, max_dense_size=np.inf)
    # A cost has no constant in it, so its size is its value, however small.
    context = Context(objective, hessian, Measurements(radii=radii, size_at_zero=0.0))
    strategies = Strategies(direction, fit.search, _DECLARED.first_step, _DECLARED)
    solver = Solver(State(context, None, objective.best), strategies, fit.rule)
    solver.policies, solver.has_callback = _POLICIES, fit.callback is not None
    return solver


def _better(first: State, second: State) -> State:
    """The second run if it is materially lower. An interruption holds for either, and so does the count."""
    assert second.ending is not None
    if second.objective.best.value < first.sample.value - material_gain(first):
        return second
    first.progress.nit = second.progress.nit
    first.ending = second.ending if second.ending.reason == "callback" else first.ending
    return first


def _run_with_second_try(fit: Fit, calls: ResidualCalls, nit: int, entries: list[trace.Iteration]) -> State:
    """A run or, if that has overshot, the better of it and a cautious one."""
    state = _run(fit, calls, GaussNewton(fit.subproblems), nit, entries)
    if not has_overshot(state):
        return state
    cautious = GaussNewton(fit.subproblems, _CAUTIOUS_LENGTH)
    return _better(state, _run(fit, calls, cautious, state.progress.nit, entries))


def _again_in_hidden_units(
    fit: Fit, calls: ResidualCalls, first: State, entries: list[trace.Iteration]
) -> State:
    """The `first` run, or a better one if a parameter only seemed to have no effect in it."""
    try:
        found = radii_of_hidden_units(first)
    except BudgetSpent as spent:
        first.ending = Ending(spent.limit)
        return first
    if found is None:
        return first
    wider = replace(fit, radii=np.maximum(first_guess(fit.x0), found))
    second = _run_with_second_try(wider, calls, first.progress.nit, entries)
    if second.ending and second.ending.reason == "maxfun":  # the doubt about the first remains
        first.ending = second.ending
    return _better(first, second)


def _run(
    fit: Fit, calls: ResidualCalls, direction: GaussNewton, nit: int, entries: list[trace.Iteration]
) -> State:
    """Iterate from x0 to the end, counting on from `nit`. `entries` gets the trace, if it is wanted."""
    solver = _build_solver(fit, calls, direction)
    state, move = solver.state, None
    state.progress.nit = nit
    solver.begin()
    if state.ending and state.ending.reason == "nonfinite_start":
        _refuse_start(state)
    while state.started:
        if fit.trace or fit.verbose == 2:
            entries.append(trace.record(state, move))
        if fit.verbose == 2:
            print(*([] if move else [trace.HEADER]), trace.format_row(entries[-1]), sep="\n", flush=True)
        if move and fit.callback:
            _call_back(fit.callback, state)
        if state.ending or (move := solver.advance()) is None:
            break
    return state


def _call_back(callback: Callable[[OptimizeResult], object], state: State) -> None:
    objective, sample = objective_of(state), state.sample
    counts: Any = {"nit": state.progress.nit, "nfev": objective.calls.nfev}
    fields: Any = {"x": sample.x.copy(), "fun": objective.residuals(sample).copy(), "cost": sample.value}
    try:
        objective.calls.as_user(callback, OptimizeResult(**fields, **counts))
    except StopIteration:
        state.ending = Ending("callback", "`callback` raised `StopIteration`.")


def _refuse_start(state: State) -> None:
    residuals = objective_of(state).residuals(state.sample)
    if (bad := np.flatnonzero(~np.isfinite(residuals))).size:
        raise ValueError(
            f"Residuals are not finite in the initial point: {bad.size} of {residuals.size}, and the first "
            f"is number {bad[0]}, with {residuals[bad[0]]}. Choose an `x0` or `p0` where the model is "
            "defined and does not overflow."
        )
    subject = "The Jacobian is not finite" if np.isfinite(state.sample.value) else "The cost overflows"
    raise ValueError(
        f"{subject} in the initial point. Start nearer to the solution, or rescale the residuals."
    )


def _result(fit: Fit, state: State, sample: Sample) -> tuple[OptimizeResult, Linearization]:
    objective, ending = objective_of(state), state.ending
    assert ending is not None
    calls, box = objective.calls, objective.box
    calls.counts_differences = False  # a fit that has spent its calls still reports its Jacobian
    linear, residuals = objective.linearization(sample), objective.residuals(sample)
    jacobian = linear.jacobian
    if fit.loss is not None:  # SciPy's: its square is the Gauss-Newton Hessian of the cost
        jacobian = scale_rows(jacobian, np.sqrt(np.maximum(fit.loss.weights(residuals)[1], EPSILON)))
    if ending.success:
        ending = with_dead_parameters(ending, without_effect(state, ending))
    ending = in_terms_of_a_fit(ending, fit.max_nfev, has_jacobian=calls.may_be_wrong)
    fields: Any = {
        "message": ending.message,
        "success": ending.success,
        "status": _STATUS.get(ending.reason, 2 if ending.success else -1),
        "reason": ending.reason,
        "x": sample.x,
        "cost": sample.value,
        "fun": residuals,
        "jac": jacobian,
        "grad": linear.gradient,
        "optimality": optimality(state, sample.x, linear.gradient),
        "active_mask": np.zeros(sample.x.size, int) if box is None else box.active(sample.x).astype(int),
        "nit": state.progress.nit,
        "nfev": calls.nfev,
        "njev": calls.njev,
        "without_effect": np.array(ending.without_effect, dtype=int),
    }
    return OptimizeResult(**fields), linear
