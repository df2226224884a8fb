"""Shanno's conjugate gradient direction, behind `cg_wolfe`."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from .._objective.point import Point, Step
from .._types import Vector
from ._conjugate_gradient import POWELL_OVERLAP
from ._pairs import Pairs
from ._protocol import DirectionRun
from ._secant import (
    apply,
    check_size,
    checked_operator,
    curvature_correction,
    flat_growth,
    has_curvature,
    scaled_diagonal,
    update_diagonal,
)

# Rounding delays the end of a conjugate sequence well beyond n steps.
_STEPS_PER_VARIABLE = 5


@dataclass(frozen=True, kw_only=True)
class ShannoCG:
    """Conjugate gradients in memoryless BFGS form, with Beale's restarts (Shanno, 1978).

    The direction is two BFGS updates of a diagonal preconditioner: by the step at the last restart, and
    by the latest step. With exact searches on a quadratic this is linear CG. With inexact ones it still
    descends, and has a natural length, so most iterations take one trial. The pairs are corrected with the
    values of f, and each restart adapts the preconditioner.

    Parameters
    ----------
    preconditioner : array_like, sparse array or LinearOperator, optional
        An approximation of the inverse Hessian, or its diagonal, in place of the adaptive one.
    """

    preconditioner: Any = field(default=None, repr=False, hash=False)

    c2: ClassVar[float] = 0.4  # SciPy's choice for CG, and the cheapest in calls of f here too

    def __post_init__(self) -> None:
        object.__setattr__(self, "preconditioner", checked_operator(self.preconditioner, "preconditioner"))

    def check_size(self, n: int) -> None:
        """Raise unless the settings fit `n` variables."""
        check_size(self.preconditioner, n, "preconditioner")

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _ShannoRun(self, point)


class _ShannoRun:
    def __init__(self, settings: ShannoCG, point: Point) -> None:
        self._given = settings.preconditioner
        self.pairs = Pairs(2, point.x.size)
        self.diagonal = scaled_diagonal(point) if self._given is None else np.ones(1)
        self.steps = 0

    def propose(self, point: Point) -> Vector:
        return self.pairs.descent(point.jac, point.free, self._precondition)

    def update(self, step: Step) -> None:
        if not has_curvature(step):
            self.diagonal *= flat_growth(step)
            self.pairs.keep(0)
            return
        factor, gradient = curvature_correction(step), step.new.jac
        scaled = self._precondition(gradient.copy())
        overlaps = abs(scaled.dot(step.old.jac)) > POWELL_OVERLAP * scaled.dot(gradient)
        self.steps += 1
        if overlaps or not self.pairs.stored or self.steps > _STEPS_PER_VARIABLE * gradient.size:
            step.new.note("restart")
            if self._given is None and self.pairs.stored:
                update_diagonal(self.diagonal, step.s, step.y, step.sy)
            self.diagonal *= step.sy / (factor * step.y.dot(self._precondition(step.y.copy())))
            self.pairs.keep(0)
            self.steps = 0
        else:
            self.pairs.keep(1)
        self.pairs.learn(step, factor)

    def _precondition(self, vector: Vector) -> Vector:
        if self._given is not None:
            vector = apply(self._given, vector)
        vector *= self.diagonal
        return vector
