"""When to claim success: by the default rule, or by the user's tolerances as SciPy means them."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal, Protocol

import numpy as np

from .._endings import Ending
from .._linalg.vectors import largest_magnitude
from .._objective.point import Step
from .._state import State
from .._types import Vector

# f is a parabola about its minimum, so a gain of this share of the yardstick is six digits of x.
CONVERGED = 1e-12
# A gain of this share changes no conclusion that anyone draws from a fit.
IMMATERIAL = 1e-7
# A start near the minimum leaves no decrease to speak of, so this share of the measured extent stands in.
_WARM_START_SHARE = 1e-6
# Gains are compared with the part of f that falls to this many variables. Among more, all that one of them
# contributes could pass for immaterial.
_MOST_TERMS = 10_000
# Convergence is slow when that is all that was gained in this many steps, plus this share of all steps.
_SLOW_STEPS, _SLOW_SHARE = 1, 0.04


def yardstick(state: State) -> float:
    """What gains are compared with: |f|, or the decrease so far if a constant makes |f| larger."""
    objective = state.context.objective
    least = 0.0 if objective.curvature is None else _WARM_START_SHARE * objective.curvature.extent
    size = min(max(state.progress.decrease, least), objective.extent(state.sample.value))
    return size if objective.calls.n <= _MOST_TERMS else size * _MOST_TERMS / objective.calls.n


def is_immaterial(state: State, gain: float) -> bool:
    """Whether `gain` is not worth having. Most steps fail a bound that is quicker than the yardstick."""
    return gain <= IMMATERIAL * (abs(state.sample.value) + 1) and gain <= IMMATERIAL * yardstick(state)


def has_converged(state: State, gain: float, step: Vector) -> bool:
    """Whether a `step` to the minimizer, with this `gain`, leaves six digits of x as they are.

    Either the gain shows that, which holds for any origin of x, or it is immaterial and the step shows it.
    """
    sample = state.sample
    if 0 < gain <= CONVERGED * min(state.progress.decrease, abs(sample.value)):
        return True
    if not is_immaterial(state, gain) and gain > state.noise:
        return False
    reach = state.objective.reach(sample.x)
    sizes = np.maximum(np.abs(sample.x), reach)
    if gain > state.noise:  # digits that x has had from the start, as a date has, do not count
        way = np.abs(sample.x - state.objective.x0)
        np.minimum(sizes, np.maximum(way, reach if state.objective.curvature else way.mean()), out=sizes)
    return largest_magnitude(step / sizes) <= math.sqrt(CONVERGED)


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
        if self.gtol is not None and (norm := self._gradient_norm(state)) <= self.gtol:
            return _met("the gradient norm", norm, "gtol", self.gtol)
        if self.gtol is None and not state.point.jac.any():
            return Ending("converged", "Converged: the gradient is exactly zero.")
        if step is None:
            return None
        if self.ftol is not None:
            old, new = step.old.fun, step.new.fun
            if (share := abs(old - new) / max(abs(old), abs(new), 1.0)) <= self.ftol:
                return _met("the relative decrease of f", share, "ftol", self.ftol)
        if self.xtol is not None and (mean := float(np.abs(step.s).mean())) <= self.xtol:
            return _met("the mean change of x", mean, "xtol", self.xtol)
        if self.xrtol is not None:
            share = float(np.linalg.norm(step.s) / (self.xrtol + np.linalg.norm(step.new.x)))
            if share <= self.xrtol:
                return _met("the relative step", share, "xrtol", self.xrtol)
        return None

    def before_search(self, state: State, gain: float, direction: Vector, length: float) -> Ending | None:
        return None

    def at_limit(self, state: State, limit: Ending) -> Ending:
        if limit.reason == "nonsmooth" and self.ftol is not None:
            return Ending(
                "ftol", f"Converged: no step lowers f by more than ftol = {self.ftol:.3g}. {limit.message}"
            )
        if not limit.success or self.gtol is None or (self.ftol, self.xtol, self.xrtol) != (None, None, None):
            return limit  # no step is left to take, and a step of zero passes these tests
        return Ending(
            "tolerance_unreachable",
            f"The gradient norm is {self._gradient_norm(state):.3g}, above gtol = {self.gtol:.3g}, but x is "
            f"as good as rounding and noise in f ({state.noise:.3g}) allow. Raise the tolerance, or "
            "give none.",
        )

    def _gradient_norm(self, state: State) -> float:
        gradient, box, x = state.point.jac, state.objective.box, state.point.x
        if box is not None:
            gradient = np.clip(gradient, x - box.upper, x - box.lower)
        if self.norm == math.inf:
            return largest_magnitude(gradient)
        return float(np.linalg.norm(gradient, self.norm))


def _met(
    subject: str, measured: float, name: Literal["gtol", "ftol", "xtol", "xrtol"], tolerance: float
) -> Ending:
    return Ending(name, f"Converged: {subject} is {measured:.3g}, within {name} = {tolerance:.3g}.")
