"""The one check before success, whether a stopping test has proposed it or searches can go no further.

It is a list of steps, each of which returns a decision or lets the next one look. A tolerance of the user's
that is met says itself what is close enough, and so has a shorter list.
"""

from collections.abc import Callable
from functools import cached_property

from .._measuring.gradients import can_refine, is_fitted
from .._measuring.record import RESIDUAL_SHARE, Measurements
from .._objective.objective import Sample
from .._support.endings import Ending
from .._support.types import EPSILON, Mask
from ..directions._protocol import Declarations
from .decisions import Decision, Jump, LookAgain, Refine
from .diagnosis import (
    diagnose,
    gradient_jump,
    gradient_mismatch,
    impossible_curvature,
    is_steep,
    lower_down_steepest_variable,
    many_kinks,
    repeated_kinks,
    unresolved_variable,
)
from .kinks import kink_ending, settle_kink
from .model import Model, measure_model
from .plateaus import leave_plateau, lower_far_away, without_effect
from .probes import is_lower, lower_along
from .recovery import recover, undefined_slope, unmeasured_noise
from .saddles import beyond_inflection, way_down
from .state import State
from .stopping import IMMATERIAL, StoppingRule, has_converged, material_gain
from .verdict import verdict

# A Newton step that leaves this share of its gain is nearing a point without curvature.
_DEGENERATE = 1e-2
# Down a power or an exponential to zero, each Newton step takes more than half off f, and the same Hessian
# then promises more than this share of the rest.
_VANISHING_SHARE = 0.1


class Findings:
    """What one check has found so far. Each item is worked out when a step first asks for it."""

    def __init__(self, state: State, rule: StoppingRule, declared: Declarations, *, may_step: bool) -> None:
        # This gives way to a copy with more measurements; the run's own state stays as it is.
        self.state = state
        self.rule, self.declared, self.may_step = rule, declared, may_step
        self.best_before_probes = state.objective.best

    @cached_property
    def is_untested(self) -> bool:
        """Steps test the gradient and the curvature, but say nothing of a variable that never moved."""
        objective, sample = self.state.objective, self.state.sample
        unmoved = (self.state.context.gradient(sample) == 0) & (sample.x == objective.x0)
        if objective.box is not None:
            unmoved &= ~objective.box.fixed
        return bool(unmoved.any() or (not self.state.progress.nit and self.state.point.jac.any()))

    @cached_property
    def model(self) -> Model:
        model, measured = measure_model(self.state)
        self.state = self.state.knowing(measured)
        return model

    @cached_property
    def has_six_digits(self) -> bool:
        model = self.model
        return has_converged(self.state, model.gain, model.step)

    @cached_property
    def newton_trial(self) -> Sample | None:
        """Where Newton's step leads, unless the model shows that it is not needed."""
        if self.has_six_digits and not self.rule.explicit:
            return None
        return lower_along(self.state, self.model.step, -2 * self.model.gain, 2 * self.model.gain)

    @cached_property
    def dead(self) -> Mask:
        model = self.model
        return without_effect(self.state, model)

    @cached_property
    def left_after_newton_step(self) -> float | None:
        """The gain that is promised from the end of Newton's step, if that step is worth taking."""
        trial, state = self.newton_trial, self.state
        if trial is None or self.model.inverse is None:
            return None
        # A true gradient can vouch for a step whose gain is lost in the noise.
        return (
            self.left_at(trial)
            if is_lower(state, trial, 0.0 if state.objective.inexact else -state.noise)
            else None
        )

    def left_at(self, trial: Sample) -> float:
        """The gain that the whole Hessian promises from `trial`."""
        assert self.model.inverse is not None
        gradient = self.state.view(trial).jac
        return 0.5 * float(gradient @ self.model.inverse @ gradient)


def check(
    state: State, rule: StoppingRule, declared: Declarations, *, may_step: bool
) -> tuple[Decision, Measurements]:
    """The decision of the first step that has one, and what has been measured on the way."""
    found = Findings(state, rule, declared, may_step=may_step)
    is_met = rule.explicit and state.claim is not None and state.claim.reason != "rounding_limit"
    for step in _TOLERANCE_STEPS if is_met else _STEPS:
        if decision := step(found):
            return decision, found.state.context.measured
    raise AssertionError("The last step always decides.")


def _compare_gradient_with_values(found: Findings) -> Decision | None:
    state = found.state
    if state.objective.inexact or not (found.is_untested or state.stall or state.progress.suspect):
        return None
    mismatch = gradient_mismatch(state)
    return mismatch and (unmeasured_noise(state) or mismatch)  # noise can mimic a wrong gradient


def _refit_differences(found: Findings) -> Decision | None:
    state = found.state
    if state.objective.inexact is None:
        return None
    is_too_coarse = found.rule.explicit and state.claim and state.claim.reason == "rounding_limit"
    if not is_fitted(state.context, state.sample) or (
        is_too_coarse and can_refine(state.context, state.sample)
    ):
        return Refine()
    return undefined_slope(state)


def _settle_many_kinks(found: Findings) -> Decision | None:
    if kinks := many_kinks(found.state):
        return _at_kink(found, kinks)
    # Restarts have gone on lowering f, so this kink does not meet `ftol` unless it proves to be a minimum.
    failure = repeated_kinks(found.state)
    return failure and _minimum_at_kink_or(found, gradient_jump(found.state) or failure)


def _follow_weak_variables(found: Findings) -> Decision | None:
    model = found.model
    lower = lower_far_away(found.state, model)
    return Jump(lower, "rescaled") if lower else None


def _tell_small_from_zero(found: Findings) -> Decision | None:
    """Gains are judged leniently while f seems to head for zero. The whole Hessian can show otherwise."""
    model, state = found.model, found.state
    value = abs(state.sample.value)
    is_lenient = (
        max(state.noise, EPSILON * min(1.0, state.progress.decrease)) < value < state.context.size(value)
    )
    if not is_lenient or model.inverse is None or model.gain <= max(IMMATERIAL * value, state.noise):
        return None
    if (trial := found.newton_trial) is None:
        return None
    if is_lower(state, trial, 0.0):
        left, rest = found.left_at(trial), abs(trial.value)
        if left <= IMMATERIAL * rest or (rest < 0.5 * value and left > _VANISHING_SHARE * rest):
            return None
    found.state = state.knowing(state.context.measured._replace(size_at_zero=RESIDUAL_SHARE * value))
    return None if is_lower(state, trial) else LookAgain()


def _try_newton_step(found: Findings) -> Decision | None:
    trial = found.newton_trial
    return Jump(trial, "reset") if trial and is_lower(found.state, trial) else None


def _leave_saddle(found: Findings) -> Decision | None:
    model = found.model
    if not (lower := way_down(found.state, model)):
        return None
    if found.declared.leaves_saddles:
        return Jump(lower, "negative_curvature")
    return Ending(
        "saddle_point",
        f"The iterates settled on a saddle point or a maximum, with f = {found.state.sample.value:.6g}: f "
        "curves down in one direction, and x is a lower point. Use modified_newton, or start again from x.",
    )


def _pass_inflection(found: Findings) -> Decision | None:
    """Near a minimum f is a parabola. If the last step or Newton's shows that it is none, look further on."""
    model, state = found.model, found.state
    left = found.left_after_newton_step
    is_parabola = not state.progress.suspect and (left is None or left <= _DEGENERATE * model.gain)
    beyond = None if is_parabola else beyond_inflection(state, model)
    return Jump(beyond, "negative_curvature") if beyond else None


def _return_to_best(found: Findings) -> Decision | None:
    return _back_to(found.state, found.state.objective.best)


def _explain_failed_promise(found: Findings) -> Decision | None:
    """Searches have stalled, or the model promises what f does not give, or is too steep for a minimum."""
    model, state = found.model, found.state
    if not (state.stall or not model.gain <= material_gain(state) or is_steep(state, model)):
        return None
    cause = recover(state) or diagnose(state) or impossible_curvature(state, model)
    cause = cause or lower_down_steepest_variable(state)
    return _at_kink(found, cause) if isinstance(cause, Ending) and cause.reason == "nonsmooth" else cause


def _refuse_spike(found: Findings) -> Decision | None:
    model = found.model
    return unresolved_variable(found.state, model)


def _leave_plateau(found: Findings) -> Decision | None:
    dead = found.dead
    return leave_plateau(found.state, dead)


def _take_last_newton_step(found: Findings) -> Decision | None:
    """The step gains nothing material in f, but it may gain digits of x."""
    model, trial, state = found.model, found.newton_trial, found.state
    left = found.left_after_newton_step if found.may_step else None
    if trial is None or model.inverse is None or left is None or not left < 0.5 * model.gain:
        return None
    if found.rule.explicit:  # the tolerance may be met now
        return Jump(trial, "reset")
    converged = has_converged(state, left, model.inverse @ state.view(trial).jac)
    return Jump(trial, "newton_step", verdict(state, left, converged, found.dead))


def _name_the_ending(found: Findings) -> Decision:
    model, state = found.model, found.state
    # A few products can refute a claim of six digits, but not establish one.
    is_shown = model.inverse is not None or state.claim is None or state.claim.reason == "converged"
    return found.rule.at_limit(
        state, verdict(state, model.gain, found.has_six_digits and is_shown, found.dead)
    )


def _refit_differences_for_gtol(found: Findings) -> Decision | None:
    """Only `gtol` rests on the gradient, and then only if the differences can resolve it."""
    state, differences = found.state, found.state.objective.inexact
    by_gradient = state.claim is not None and state.claim.reason == "gtol"
    if differences is None or not (found.is_untested or (by_gradient and differences.automatic)):
        return None
    return _refit_differences(found)


def _leave_untested_saddle(found: Findings) -> Decision | None:
    """Steps keep clear of saddle points, unless they are Newton's or a variable has taken none."""
    is_exposed = found.is_untested or not found.state.progress.nit or found.declared.hessian_use
    return _leave_saddle(found) if is_exposed else None


def _return_to_best_iterate(found: Findings) -> Decision | None:
    """A tolerance does not care for the small gain of a probe."""
    return _back_to(found.state, found.best_before_probes)


def _accept_tolerance(found: Findings) -> Decision | None:
    return found.state.claim


def _back_to(state: State, best: Sample) -> Jump | None:
    return Jump(best, "back_to_best") if is_lower(state, best) else None


def _at_kink(found: Findings, nonsmooth: Ending) -> Decision:
    met = found.rule.at_limit(found.state, nonsmooth)
    return met if met.success else _minimum_at_kink_or(found, nonsmooth)


def _minimum_at_kink_or(found: Findings, failure: Ending) -> Decision:
    if not (settled := settle_kink(found.state)):
        return failure
    sample, is_minimum = settled
    ending = found.rule.at_limit(found.state, kink_ending(sample)) if is_minimum else failure
    return ending if sample is found.state.sample or not found.may_step else Jump(sample, "kink", ending)


_Step = Callable[[Findings], Decision | None]
_STEPS: tuple[_Step, ...] = (
    _compare_gradient_with_values,
    _refit_differences,
    _settle_many_kinks,
    _tell_small_from_zero,
    _try_newton_step,
    _leave_saddle,
    _return_to_best,
    _explain_failed_promise,
    _refuse_spike,
    _leave_plateau,
    _follow_weak_variables,
    _pass_inflection,
    _take_last_newton_step,
    _name_the_ending,
)
_TOLERANCE_STEPS: tuple[_Step, ...] = (
    _compare_gradient_with_values,
    _refit_differences_for_gtol,
    _leave_untested_saddle,
    _return_to_best_iterate,
    _accept_tolerance,
)
