"""The check before a fit succeeds. The Jacobian settles a plain minimum; any doubt goes to the full check."""

import math
from typing import NamedTuple

import numpy as np

from .._linalg.subproblems import SingularValues, Subproblems, unit_scales
from .._measuring.context import Context
from .._measuring.curvature import with_hessian
from .._measuring.gradients import MeasuredGradient
from .._measuring.noise import with_noise
from .._measuring.record import Measurements
from .._objective.objective import Sample
from .._objective.residuals import ResidualObjective
from .._policies.check import check
from .._policies.decisions import Decision, Jump, Refine
from .._policies.probes import is_lower, lower_along
from .._policies.state import State
from .._policies.stopping import IMMATERIAL, StoppingRule, material_gain
from .._policies.verdict import verdict
from .._support.endings import Ending
from .._support.types import Vector
from ..directions._protocol import Declarations
from .agreement import jacobian_mismatch
from .stopping import ZERO_SHARE, FitRule, FitTolerances, has_converged, is_exact, objective_of

# Forward differences will do if their error, times the condition number, is below this. The parameters are
# then off by at most that share of their standard errors, and so are the standard errors.
FORWARD_ERROR = 1e-4
# A tolerance that is met needs no such test up to this condition number. Beyond it, the covariance does.
_SAFE_CONDITION = 1e4
# A step that meets `ftol` ends the fit unless the undamped one gains this many times as much.
_FTOL_MARGIN = 10.0
# The noise is measured again once the norm of the residuals has changed by this factor.
_STALE_NOISE = 2.0
# A parameter has kept to a symmetry if it is within this share of its scale of where that would leave it.
TIE = 1e-6
# A parameter has no effect if a move by its radius changes the residuals by this share of their scatter or,
# in an exact fit, by this many roundings.
_NO_EFFECT, _ROUNDINGS = 1e-2, 10.0

_SUBPROBLEMS = Subproblems()


class _Findings(NamedTuple):
    """What the Jacobian says of the iterate."""

    # The undamped step of the free parameters, its gain, and the least gain that is worth having.
    step: Vector
    gain: float
    material: float
    # The condition number of the Jacobian with equal columns; inf if it lacks full rank.
    condition: float
    # Whether the cost is zero, so that nothing can be lower.
    is_zero: bool

    @property
    def is_plain(self) -> bool:
        """Whether every parameter is determined, and little is left to gain."""
        return self.is_zero or (self.gain <= self.material and self.condition < math.inf)


def check_fit(
    state: State, rule: StoppingRule, declared: Declarations, *, may_step: bool
) -> tuple[Decision, Measurements]:
    """The decision on a claim or a stall, and what has been measured on the way."""
    objective, measured, found = objective_of(state), state.context.measured, _read_jacobian(state)
    met = _tolerance_met(state)
    if (not met or found.condition > _SAFE_CONDITION) and _needs_better_differences(state, found):
        return Refine(go_on=True), measured
    if not found.is_zero and is_lower(state, objective.best, found.material):
        return Jump(objective.best, "back_to_best"), measured
    if met and met.reason == "ftol" and isinstance(rule, FitTolerances):  # damping alone may have met it
        least = max(found.material, _FTOL_MARGIN * (rule.ftol or 0.0) * state.sample.value)
        if jump := _undamped_jump(state, found, least):
            return jump, measured
    if (met or found.is_plain) and (found.is_zero or not _is_confined(state)):
        mismatch = None if found.is_zero else jacobian_mismatch(state)
        return mismatch or met or _plain_ending(state, found), measured
    state = _with_scales(state)
    # In a narrow valley this step is right where the full check's Hessian has lost all its digits.
    if not met and (jump := _undamped_jump(state, found, found.material)):
        return jump, measured
    return check(state, rule if met else FitRule(), declared, may_step=may_step)


def has_overshot(state: State) -> bool:
    """Whether a run has gone downhill to where parameters have lost their effect, or have merged."""
    ending, has_had_full_check = state.ending, state.context.measured.curvature is not None
    if not (ending and (ending.without_effect or (ending.success and has_had_full_check))) or is_exact(state):
        return False
    if dead := list(without_effect(state, ending) if ending.success else ending.without_effect):
        return bool((state.sample.x != state.objective.x0)[dead].any())
    has_descended = state.progress.decrease > IMMATERIAL * state.sample.value
    return has_descended and state.sample.x.size > 1 and _read_jacobian(state).condition == math.inf


def without_effect(state: State, ending: Ending) -> tuple[int, ...]:
    """The parameters that do not change the residuals where a fit has succeeded."""
    objective, cost = objective_of(state), state.sample.value
    is_zero = cost <= max(objective.residual_rounding**2, ZERO_SHARE * objective.start_value)
    if not (is_zero or ending.without_effect):
        return ()
    effects = objective.linearization(state.sample).norms * state.context.radii(state.sample.x)
    if is_zero:  # there is no scatter to judge by
        return tuple(
            np.flatnonzero(effects <= _ROUNDINGS * max(objective.residual_rounding, math.sqrt(cost))).tolist()
        )
    # The full check judges an effect against the whole cost, beside which one standard error is little.
    least = _NO_EFFECT * math.sqrt(2 * cost / objective.calls.m)
    return tuple(index for index in ending.without_effect if effects[index] <= least)


def refined_jacobian(context: Context, sample: Sample) -> MeasuredGradient:
    """The gradient from central differences that allow for the noise at `sample`."""
    objective = context.objective
    assert isinstance(objective, ResidualObjective)
    calls, residuals = objective.calls, objective.residuals(sample)
    assert calls.differences is not None
    calls.for_jacobian(calls.differences.refine, sample.x, residuals)
    linear = sample.terms.linear = calls.linearize(sample.x, residuals)
    level = objective.cost_noise(sample.value, calls.differences.noise)
    return MeasuredGradient(linear.gradient, with_noise(context, sample, level))


def _read_jacobian(state: State) -> _Findings:
    objective, cost = objective_of(state), state.sample.value
    linear = objective.adopt(state.sample)
    if not linear.is_dense and is_exact(state):  # iterations would have nothing to find
        return _Findings(np.zeros(linear.norms.size), cost, cost, 1.0, True)
    scales = state.point.restrict(unit_scales(linear))
    problem = _SUBPROBLEMS(linear, scales)
    step, _, gain = problem.within(math.inf)
    condition = problem.condition() if np.count_nonzero(linear.norms) == step.size else math.inf
    if condition == math.inf and linear.is_dense:  # the step must keep to the directions that are determined
        step, _, gain = SingularValues(linear, scales).within(math.inf)
    step, material = scales * step, max(IMMATERIAL * cost, material_gain(state))
    return _Findings(step, gain, material, condition, has_converged(state, cost, step))


def _tolerance_met(state: State) -> Ending | None:
    """The claim, if a tolerance has made it. On a plateau any tolerance is met, and that does not count."""
    claim, x, x0 = state.claim, state.sample.x, state.objective.x0
    if claim is None or claim.reason not in ("ftol", "xtol", "gtol"):
        return None
    effects = objective_of(state).linearization(state.sample).norms * state.context.radii(x)
    has_died = (effects <= TIE * math.sqrt(2 * state.sample.value)) & (x != x0)
    return None if has_died.any() else claim


def _undamped_jump(state: State, found: _Findings, least: float) -> Jump | None:
    """The jump along the undamped step, if that gains at least so much."""
    if not found.gain > least:
        return None
    trial = lower_along(state, found.step, -2 * found.gain, 2 * found.gain)
    return Jump(trial, "reset") if is_lower(state, trial, least) else None


def _plain_ending(state: State, found: _Findings) -> Ending:
    if found.is_zero:
        return Ending("converged", "Converged: the residuals are zero, as far as rounding lets them be.")
    converged = has_converged(state, found.gain, found.step)
    if converged and not state.context.measured.noise.level:
        return Ending(
            "converged", f"Converged: a further step would lower the cost by about {found.gain:.2g}."
        )
    return verdict(state, found.gain, converged, np.zeros(found.step.size, bool))


def _needs_better_differences(state: State, found: _Findings) -> bool:
    objective = objective_of(state)
    differences, residuals = objective.calls.differences, objective.residuals(state.sample)
    if differences is None or differences.is_exact:
        return False
    if differences.order == 2 or not found.is_plain:
        is_stale = differences.refined_at > _STALE_NOISE * math.sqrt(residuals.dot(residuals))
        return is_stale and not (found.is_plain and differences.noise <= objective.residual_rounding)
    jacobian = objective.linearization(state.sample).jacobian
    error = objective.calls.for_jacobian(differences.relative_error, state.sample.x, residuals, jacobian)
    return not error * found.condition <= FORWARD_ERROR


def _is_confined(state: State) -> bool:
    """Whether a free parameter has not moved, or two have moved as one. Only thus do steps reach a saddle."""
    x, x0, norms = state.sample.x, state.objective.x0, objective_of(state).linearization(state.sample).norms
    ways = np.abs(x - x0)
    if state.point.free is not None:
        ways, norms = ways[state.point.free], norms[state.point.free]
    effects, least = ways * norms, TIE * math.sqrt(2 * state.sample.value)
    effects.sort()
    return bool(np.count_nonzero(effects <= least) or np.count_nonzero(effects[1:] - effects[:-1] <= least))


def _with_scales(state: State) -> State:
    """The state with the scales that the Jacobian implies, for the probes of the full check."""
    norms = objective_of(state).linearization(state.sample).norms
    return state.knowing(with_hessian(state.context, state.sample, norms * norms, None))
