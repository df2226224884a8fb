"""The one check before success, whether a stopping test has proposed it or searches can go no further."""

from .._endings import Ending
from .._objective.objective import Sample
from .._state import State
from .._types import Mask
from ..directions._protocol import Declarations
from .decisions import Decision, Jump, Refine
from .diagnosis import diagnose, gradient_mismatch, is_steep, many_kinks, unresolved_variable
from .model import Model, measure_model
from .plateaus import lower_on_the_way_back, without_effect
from .probes import backtrack, is_lower, material_gain, probe
from .recovery import recover, undefined_slope, unmeasured_noise
from .saddles import way_down
from .stopping import StoppingRule, has_converged
from .verdict import verdict

# A Newton step that leaves this share of its gain is nearing a point without curvature. If that is an
# inflection, f falls again at as many times the step.
_DEGENERATE = 1e-2


def check(state: State, rule: StoppingRule, declared: Declarations, *, may_step: bool) -> Decision:
    """Success needs a sound gradient, little left to gain, no way down, the best point seen, and no plateau.

    A tolerance of the user's that is `met` says itself what is little, and pays for no more than it needs.
    """
    met, untested = state.claim if rule.explicit else None, _has_unmoved_variable(state)
    best = state.objective.best  # before any probe, whose small gain a tolerance would not care for
    if doubt := _doubt_of_gradient(state, met, untested):
        return doubt
    if met and not (untested or declared.hessian_use):
        return _back_to(state, best) or met
    if not met and (kinks := many_kinks(state)):
        return rule.at_limit(state, kinks)

    model, trial = measure_model(state, thorough=not met), None
    converged = has_converged(state, model.gain, model.step)
    if not met and (rule.explicit or not converged):
        trial = backtrack(state, model.step, -2 * model.gain, 2 * model.gain)
        if is_lower(state, trial):
            return Jump(trial, "reset")
    if lower := way_down(state, model):
        return Jump(lower, "negative_curvature") if declared.leaves_saddles else _saddle_point(state)
    if decision := _back_to(state, best if met else state.objective.best) or met:
        return decision

    is_doubtful = state.stall or not model.gain <= material_gain(state) or is_steep(state, model)
    if is_doubtful and (cause := recover(state) or diagnose(state)):
        return rule.at_limit(state, cause) if isinstance(cause, Ending) else cause
    if unresolved := unresolved_variable(state, model):
        return unresolved
    dead = without_effect(state, model)
    if lower := lower_on_the_way_back(state, dead):
        return Jump(lower, "rescaled")

    if trial and may_step and (jump := _last_newton_step(state, rule, model, trial, dead)):
        return jump
    # A few products can refute a claim of six digits, but not establish one.
    converged &= model.inverse is not None or state.claim is None or state.claim.reason == "converged"
    return rule.at_limit(state, verdict(state, model.gain, converged, dead))


def _back_to(state: State, best: Sample) -> Jump | None:
    return Jump(best, "back_to_best") if is_lower(state, best) else None


def _has_unmoved_variable(state: State) -> bool:
    """Steps test the gradient and the curvature, but say nothing of a variable that never moved."""
    objective, sample = state.objective, state.sample
    unmoved = (objective.gradient(sample) == 0) & (sample.x == objective.x0)
    return not state.progress.nit or bool(
        (unmoved if objective.box is None else unmoved & ~objective.box.fixed).any()
    )


def _doubt_of_gradient(state: State, met: Ending | None, untested: bool) -> Decision | None:
    objective, differences = state.objective, state.objective.inexact
    if differences is None:
        mismatch = (untested or state.stall or state.progress.suspect) and gradient_mismatch(state)
        return (unmeasured_noise(state) or mismatch) if mismatch else None  # noise can mimic a wrong gradient
    if met and not (untested or (met.reason == "gtol" and differences.automatic)):
        return None
    return undefined_slope(state) if objective.is_fitted(state.sample) else Refine()


def _last_newton_step(
    state: State, rule: StoppingRule, model: Model, trial: Sample, dead: Mask
) -> Jump | None:
    """The step to `trial`, if it gains digits of x though nothing material in f."""
    if model.inverse is None or not is_lower(state, trial, 0.0 if state.objective.inexact else -state.noise):
        return None
    gradient = state.view(trial).jac
    step = model.inverse @ gradient
    if not (left := 0.5 * float(gradient @ step)) < 0.5 * model.gain:
        return None
    if left > _DEGENERATE * model.gain and is_lower(state, beyond := probe(state, model.step / _DEGENERATE)):
        return Jump(beyond, "negative_curvature")
    if rule.explicit:  # the tolerance may be met now
        return Jump(trial, "reset")
    return Jump(trial, "newton_step", verdict(state, left, has_converged(state, left, step), dead))


def _saddle_point(state: State) -> Ending:
    return Ending(
        "saddle_point",
        f"The iterates settled on a saddle point or a maximum, with f = {state.sample.value:.6g}: f curves "
        "down in one direction, and x is a lower point. Use modified_newton, or start again from x.",
    )
