"""When a fit claims success: by the default rule, or by the user's tolerances as SciPy means them."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._linalg.vectors import largest_magnitude
from .._objective.residuals import ResidualObjective
from .._policies.state import State
from .._policies.stopping import tolerance_met
from .._support.endings import Ending
from .._support.types import EPSILON, Vector
from ..directions import Step

# A fit is slow when nothing material was gained in this many steps, plus this share of all steps.
SLOW_STEPS, _SLOW_SHARE = 6, 0.04
# A gain below the first share of the cost is at most 1e-5 √m standard errors, for m residuals. It is not
# worth having if the step is below the second share of x too, which leaves six digits as they are.
_SMALL_GAIN, _SMALL_STEP = 1e-10, 5e-7
# A parameter near zero has no such digits. Its steps end at a gain of this share, which values cannot
# confirm.
_LEAST_GAIN = 1e-14
# This share of the first cost is zero. Any larger, and data in joules could not be fitted from a start at 1.
ZERO_SHARE = EPSILON**4


def objective_of(state: State) -> ResidualObjective:
    """The objective of a fit."""
    objective = state.context.objective
    assert isinstance(objective, ResidualObjective)
    return objective


def is_exact(state: State) -> bool:
    """Whether the residuals are zero, as far as rounding lets them be."""
    objective = objective_of(state)
    objective.adopt(state.sample)
    return state.sample.value <= objective.residual_rounding**2


def has_converged(state: State, gain: float, step: Vector) -> bool:
    """Whether a `step` with this `gain` is not worth taking. A cost has no constant, so it sets the scale."""
    objective, x, cost = objective_of(state), state.sample.x, state.sample.value
    if gain <= max(_LEAST_GAIN * cost, objective.residual_rounding**2):
        return True
    if gain <= _SMALL_GAIN * cost:
        return not np.count_nonzero(np.abs(step) > _SMALL_STEP * np.abs(x))
    # Where residuals and parameters head for zero together, rounding sets no limit.
    is_zero = cost <= ZERO_SHARE * objective.start_value
    return is_zero and bool((np.abs(step) <= EPSILON * state.context.radii(x)).all())


class FitRule:
    """Stops when the next step is not worth taking, or when the cost has all but stopped falling."""

    explicit: ClassVar[bool] = False

    def after_step(self, state: State, step: Step | None) -> Ending | None:
        progress = state.progress
        if progress.slow_steps >= SLOW_STEPS + _SLOW_SHARE * progress.nit:
            return Ending("settled")
        return Ending("converged") if is_exact(state) or not np.count_nonzero(state.point.jac) else None

    def before_search(self, state: State, gain: float, direction: Vector, length: float) -> Ending | None:
        is_blind = objective_of(state).calls.differences is not None and gain <= state.noise
        return Ending("converged") if is_blind or has_converged(state, gain, direction) else None

    def at_limit(self, state: State, limit: Ending) -> Ending:
        return limit


@dataclass(frozen=True, kw_only=True)
class FitTolerances:
    """The tests that the user asked for; any one of them ends the fit, and so does the limit of rounding.

    `by_angle` gives `gtol` the meaning that it has for SciPy's method "lm".
    """

    ftol: float | None = None
    xtol: float | None = None
    gtol: float | None = None
    by_angle: bool

    explicit: ClassVar[bool] = True

    def after_step(self, state: State, step: Step | None) -> Ending | None:
        if self.gtol is not None and (norm := self._gradient_norm(state)) < self.gtol:
            return tolerance_met("the gradient norm", norm, "gtol", self.gtol)
        if not state.point.jac.any():
            return Ending("rounding_limit")
        if step is None:
            return None
        if self.ftol is not None:
            # As in MINPACK the model must promise no more either, or a poor step would pass for the last.
            share = max(abs(step.old.fun - step.new.fun), -0.5 * step.sg / min(step.length, 1)) / step.old.fun
            if share < self.ftol:
                return tolerance_met("the relative decrease of the cost", share, "ftol", self.ftol)
        if self.xtol is not None:
            share = float(np.linalg.norm(step.s) / (self.xtol + np.linalg.norm(step.new.x)))
            if share < self.xtol:
                return tolerance_met("the relative step", share, "xtol", self.xtol)
        return None

    def before_search(self, state: State, gain: float, direction: Vector, length: float) -> Ending | None:
        objective = objective_of(state)
        least = objective.residual_rounding**2 if objective.calls.differences is None else state.noise
        return Ending("rounding_limit") if gain <= least else None

    def at_limit(self, state: State, limit: Ending) -> Ending:
        return limit  # no step is left to take, and a step of zero passes SciPy's tests

    def _gradient_norm(self, state: State) -> float:
        if not self.by_angle:
            return optimality(state, state.sample.x, state.context.gradient(state.sample))
        norms = objective_of(state).linearization(state.sample).norms * math.sqrt(2 * state.sample.value)
        return largest_magnitude(np.where(norms > 0, state.point.jac / norms, 0.0))


def optimality(state: State, x: Vector, gradient: Vector) -> float:
    """The largest entry of the gradient, times the distance to the bound downhill if there is one."""
    if (box := state.objective.box) is not None:
        distances = np.where(gradient > 0, x - box.lower, box.upper - x)
        gradient = np.where(distances == 0, 0.0, gradient * np.where(distances < np.inf, distances, 1.0))
    return largest_magnitude(gradient)
