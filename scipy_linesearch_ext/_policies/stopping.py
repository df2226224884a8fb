"""When to claim success: by the default rule, or by the user's tolerances as SciPy means them."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal, Protocol

import numpy as np

from .._linalg.vectors import largest_magnitude
from .._measuring.gradients import can_refine, gradient_errors, is_fitted
from .._measuring.record import RESIDUAL_SHARE
from .._support.endings import Ending
from .._support.types import Vector
from ..directions import Step
from .state import State

# f is a parabola about its minimum, so a gain of this share of its size is six digits of x.
CONVERGED = 1e-12
# A gain of this share changes no conclusion that anyone draws from a fit.
IMMATERIAL = 1e-7
# A start near the minimum leaves no decrease to speak of, so this share of the measured size stands in.
_WARM_START_SHARE = 1e-6
# Gains are compared with the part of f that falls to this many variables. Among more, all that one of them
# contributes could pass for immaterial.
_MOST_TERMS = 10_000
# Convergence is slow when nothing material was gained in this many steps, plus this share of all steps.
_SLOW_STEPS, _SLOW_SHARE = 1, 0.04
# A change in f counts from this many noise levels, since the level is known only roughly.
_VISIBLE_NOISE = 4.0


def negligible_gain(state: State) -> float:
    """The greatest gain that is not worth having.

    It is a share of the size of f, or of the decrease so far if that is less, since the rest of f may be a
    constant.
    """
    context, curvature, n = state.context, state.context.measured.curvature, state.sample.x.size
    least = 0.0 if curvature is None else _WARM_START_SHARE * curvature.size
    gain = IMMATERIAL * min(max(state.progress.decrease, least), context.size(state.sample.value))
    return gain if n <= _MOST_TERMS else gain * _MOST_TERMS / n


def material_gain(state: State) -> float:
    """The least change in f that is both visible and worth having."""
    return max(_VISIBLE_NOISE * state.noise, negligible_gain(state))


def telling_change(state: State) -> float:
    """The least change in f that allows a conclusion. A tiny f is mostly the rounding of larger terms."""
    return max(material_gain(state), IMMATERIAL * RESIDUAL_SHARE * min(1.0, state.progress.decrease))


def is_immaterial(state: State, gain: float) -> bool:
    """Whether `gain` is not worth having. Most steps fail the first test, which is quicker."""
    return gain <= IMMATERIAL * (abs(state.sample.value) + 1) and gain <= negligible_gain(state)


def is_zero(state: State) -> bool:
    """Whether all that is left of f is not worth having."""
    return abs(state.sample.value) <= IMMATERIAL * min(
        state.context.measured.size_at_zero / RESIDUAL_SHARE, state.progress.decrease
    )


def has_converged(state: State, gain: float, step: Vector) -> bool:
    """Whether a `step` to the minimizer, with this `gain`, leaves six digits of x as they are.

    Either the gain shows that, which holds for any origin of x, or it is immaterial and the step shows it.
    """
    context, sample = state.context, state.sample
    if 0 < gain <= CONVERGED * min(state.progress.decrease, abs(sample.value)):
        return True
    if not is_immaterial(state, gain) and gain > state.noise:
        return False
    scales = context.trusted_scales(sample.x)
    lengths = np.maximum(np.abs(sample.x), scales)
    if gain > state.noise:  # digits that x has had from the start, as a date has, do not count
        way = np.abs(sample.x - state.objective.x0)
        np.minimum(
            lengths, np.maximum(way, scales if context.measured.curvature else way.mean()), out=lengths
        )
    return largest_magnitude(step / lengths) <= math.sqrt(CONVERGED)


class StoppingRule(Protocol):
    """Claims success. The loop checks each claim before it becomes the ending."""

    # Whether the user has said what to aim for.
    explicit: ClassVar[bool]

    def after_step(self, state: State, step: Step | None) -> Ending | None:
        """The claim after a step or, without one, at the start or for a better gradient."""
        ...

    def before_search(self, state: State, gain: float, direction: Vector, length: float) -> Ending | None:
        """The claim when a step of this `length` along `direction` promises to lower f by `gain`."""
        ...

    def at_limit(self, state: State, limit: Ending) -> Ending:
        """What becomes of the ending `limit` of a run that can go no further."""
        ...


class DefaultRule:
    """Stops when the next step promises less than six digits of x, or when f has all but stopped falling."""

    explicit: ClassVar[bool] = False

    def after_step(self, state: State, step: Step | None) -> Ending | None:
        progress = state.progress
        if progress.slow_steps >= _SLOW_STEPS + _SLOW_SHARE * progress.nit:
            return Ending("settled")
        gradient = state.point.jac
        is_stationary = not (gradient[0] or gradient.any())
        return Ending("converged") if is_stationary or (step and state.sample.value == 0) else None

    def before_search(self, state: State, gain: float, direction: Vector, length: float) -> Ending | None:
        if not is_immaterial(state, gain) and gain > state.noise:
            return None
        blind = state.objective.inexact is not None and gain <= state.noise  # a true gradient could lead on
        return Ending("converged") if blind or has_converged(state, gain, length * direction) else None

    def at_limit(self, state: State, limit: Ending) -> Ending:
        return limit


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """The tests that the user asked for; any one of them ends the run."""

    gtol: float | None = None
    norm: float = math.inf
    ftol: float | None = None
    xtol: float | None = None
    xrtol: float | None = None

    explicit: ClassVar[bool] = True

    def after_step(self, state: State, step: Step | None) -> Ending | None:
        if self.gtol is not None and (norm := self._norm(state, state.point.jac)) <= self.gtol:
            # A claim has the differences refitted. From then on, their error counts too.
            error = self._gradient_error(state) if is_fitted(state.context, state.sample) else 0.0
            if norm + error <= self.gtol:
                return tolerance_met("the gradient norm", norm, "gtol", self.gtol)
        if self.gtol is None and not state.point.jac.any():
            return Ending("converged", "Converged: the gradient is exactly zero.")
        if step is None:
            return None
        if self.ftol is not None:
            old, new = step.old.fun, step.new.fun
            if (share := abs(old - new) / max(abs(old), abs(new), 1.0)) <= self.ftol:
                return tolerance_met("the relative decrease of f", share, "ftol", self.ftol)
        if self.xtol is not None and (mean := float(np.abs(step.s).mean())) <= self.xtol:
            return tolerance_met("the mean change of x", mean, "xtol", self.xtol)
        if self.xrtol is not None:
            share = float(np.linalg.norm(step.s) / (self.xrtol + np.linalg.norm(step.new.x)))
            if share <= self.xrtol:
                return tolerance_met("the relative step", share, "xrtol", self.xrtol)
        return None

    def before_search(self, state: State, gain: float, direction: Vector, length: float) -> Ending | None:
        stencil = state.context.measured.stencil
        if self.gtol is None or stencil is None or not state.objective.inexact or gain > state.noise:
            return None
        # Steps can follow differences below the noise in f, but not below their own error.
        blur = _VISIBLE_NOISE * self._gradient_error(state)
        is_lost = blur > self.gtol and self._norm(state, state.point.jac) <= blur
        is_coarse = stencil.order == 1 and can_refine(state.context, state.sample)
        return Ending("rounding_limit") if is_lost or is_coarse else None

    def at_limit(self, state: State, limit: Ending) -> Ending:
        if limit.reason == "nonsmooth" and self.ftol is not None:
            return Ending(
                "ftol", f"Converged: no step lowers f by more than ftol = {self.ftol:.3g}. {limit.message}"
            )
        if not limit.success or self.gtol is None or (self.ftol, self.xtol, self.xrtol) != (None, None, None):
            return limit  # no step is left to take, and a step of zero passes these tests
        doubt = f", give or take {error:.2g}" if (error := self._gradient_error(state)) else ""
        return Ending(
            "tolerance_unreachable",
            f"The gradient norm is {self._norm(state, state.point.jac):.3g}{doubt}, which does not meet "
            f"gtol = {self.gtol:.3g}. But x is as good as rounding and noise in f ({state.noise:.3g}) allow. "
            "Raise the tolerance, or give none.",
        )

    def _gradient_error(self, state: State) -> float:
        return self._norm(state, state.point.restrict(gradient_errors(state.context, state.sample)))

    def _norm(self, state: State, gradient: Vector) -> float:
        box, x = state.objective.box, state.point.x
        if box is not None:
            gradient = np.clip(gradient, x - box.upper, x - box.lower)
        if self.norm == math.inf:
            return largest_magnitude(gradient)
        return float(np.linalg.norm(gradient, self.norm))


def tolerance_met(
    subject: str, measured: float, name: Literal["gtol", "ftol", "xtol", "xrtol"], tolerance: float
) -> Ending:
    """The claim that the tolerance `name` is met."""
    return Ending(name, f"Converged: {subject} is {measured:.3g}, within {name} = {tolerance:.3g}.")
