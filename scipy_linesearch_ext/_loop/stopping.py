"""When to stop: what a stopping rule is, and the user's tolerances as SciPy means them."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._objective.point import Step
from .._objective.sizes import largest_magnitude
from .course import Course
from .endings import Ending


class StoppingRule(Protocol):
    """Claims convergence; the loop confirms the claim before it becomes the ending."""

    def after_step(self, course: Course, step: Step) -> Ending | None:
        """The claim, if any, after an accepted step."""
        ...

    def at_point(self, course: Course) -> Ending | None:
        """The claim, if any, at the start or after the gradient has been computed anew."""
        ...

    def at_limit(self, course: Course, limit: Ending) -> Ending:
        """The ending when rounding or noise allows no more progress."""
        ...


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """The tests that the user asked for; any one of them ends the run."""

    gtol: float | None = None
    norm: float = math.inf
    ftol: float | None = None
    xtol: float | None = None
    xrtol: float | None = None

    def after_step(self, course: Course, step: Step) -> Ending | None:
        if claim := self.at_point(course):
            return claim
        if self.ftol is not None:
            old, new = step.old.fun, step.new.fun
            if (share := abs(old - new) / max(abs(old), abs(new), 1.0)) <= self.ftol:
                return Ending("ftol", _met("the relative decrease of f", share, "ftol", self.ftol))
        if self.xtol is not None and (mean := float(np.abs(step.s).mean())) <= self.xtol:
            return Ending("xtol", _met("the mean change of x", mean, "xtol", self.xtol))
        if self.xrtol is not None:
            share = float(np.linalg.norm(step.s) / (self.xrtol + np.linalg.norm(step.new.x)))
            if share <= self.xrtol:
                return Ending("xrtol", _met("the relative step", share, "xrtol", self.xrtol))
        return None

    def at_point(self, course: Course) -> Ending | None:
        if self.gtol is None:
            return vanished(course)
        norm = self._gradient_norm(course)
        return (
            Ending("gtol", _met("the gradient norm", norm, "gtol", self.gtol)) if norm <= self.gtol else None
        )

    def at_limit(self, course: Course, limit: Ending) -> Ending:
        if (self.ftol, self.xtol, self.xrtol) != (None, None, None):
            return limit  # no step is left to take, and a step of zero passes these tests
        return Ending(
            "tolerance_unreachable",
            f"The gradient norm is {self._gradient_norm(course):.3g}, above gtol = {self.gtol:.3g}, but x is "
            f"as good as rounding and noise in f ({course.noise:.3g}) allow. Raise the tolerance, or "
            "give none.",
        )

    def _gradient_norm(self, course: Course) -> float:
        gradient, box, x = course.point.jac, course.objective.box, course.point.x
        if box is not None:
            gradient = np.clip(gradient, x - box.upper, x - box.lower)
        if self.norm == math.inf:
            return largest_magnitude(gradient)
        return float(np.linalg.norm(gradient, self.norm))


def _met(subject: str, measured: float, name: str, tolerance: float) -> str:
    return f"Converged: {subject} is {measured:.3g}, within {name} = {tolerance:.3g}."


def vanished(course: Course) -> Ending | None:
    return None if course.point.jac.any() else Ending("converged", "Converged: the gradient is exactly zero.")
