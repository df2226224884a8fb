"""Shanno's conjugate gradient direction, behind `cg_wolfe`."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from .._linalg.pairs import Pairs
from .._support.types import Vector
from ._base_matrix import BaseMatrix
from ._conjugate_gradient import POWELL_OVERLAP
from ._point import Point, Step
from ._protocol import DirectionRun
from ._saved import Field, secant_memory
from ._secant import (
    check_size,
    checked_operator,
    curvature_correction,
    flat_growth,
    has_curvature,
)

# Rounding delays the end of a conjugate sequence well beyond n steps.
_STEPS_PER_VARIABLE = 5


@dataclass(frozen=True, kw_only=True)
class ShannoCG:
    """Conjugate gradients in memoryless BFGS form, with Beale's restarts (Shanno, 1978).

    The direction is two BFGS updates of a preconditioner: by the step at the last restart, and
    by the latest step. With exact searches on a quadratic this is linear CG. With inexact ones it still
    descends, and has a natural length, so most iterations take one trial. The pairs are corrected with the
    values of f. The preconditioner is a diagonal that each restart adapts or, with few variables, the inverse
    of a measured Hessian. Below 5,000 variables, a direction that would leap far is shortened.

    Parameters
    ----------
    preconditioner : array_like, sparse array or LinearOperator, optional
        An approximation of the inverse Hessian, or its diagonal, in place of the adaptive one.
    """

    preconditioner: Any = field(default=None, hash=False)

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
    saved: ClassVar[tuple[Field, ...]] = (*secant_memory(2), Field("steps", "steps", int))

    def __init__(self, settings: ShannoCG, point: Point) -> None:
        self.base = BaseMatrix(point, settings.preconditioner, adaptive=True, keeps_span=False)
        self.pairs = Pairs(2, point.x.size)
        self.steps = 0

    def propose(self, point: Point) -> Vector:
        return self.base.first_trial(point, self.pairs.descent(point.jac, point.free, self.base))

    def update(self, step: Step) -> None:
        if not has_curvature(step):
            self.base.scale *= flat_growth(step)
            self.pairs.keep(0)
            return
        factor, gradient = curvature_correction(step), step.new.jac
        weighed = self.base.weigh(gradient)
        overlaps = abs(weighed.dot(step.old.jac)) > POWELL_OVERLAP * weighed.dot(gradient)
        self.steps += 1
        if overlaps or not self.pairs.stored or self.steps > _STEPS_PER_VARIABLE * gradient.size:
            step.new.note("restart")
            self.base.fit(step.s, step.y, step.sy, step.yy, adapt=self.pairs.stored > 0)
            self.base.scale /= factor
            self.pairs.keep(0)
            self.steps = 0
        else:
            self.pairs.keep(1)
        self.pairs.learn(step.s, step.y, step.sy, factor, step.old, step.new)
