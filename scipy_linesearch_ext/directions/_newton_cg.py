"""Truncated Newton: linear conjugate gradients on the Newton equation, with Hessian products only."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np

from .._linalg.conjugate_gradients import ConjugateGradients
from .._support.types import EPSILON, Vector
from .._support.validation import check_flag, check_number
from ._point import Point, Step
from ._protocol import DirectionRun
from ._saved import STEP_CONTROL, Field
from ._secant import apply, check_size, checked_operator, fallback_descent, scaled_diagonal
from ._step_control import StepControl

# Rounding delays the end of linear CG well beyond n steps; this is SciPy's limit too.
_INNER_STEPS_PER_VARIABLE = 20
# Nocedal and Wright's largest forcing term, and tighter ones that save calls of f: the tightest where
# products call none of the user's code.
_TEXTBOOK_FORCING, _PRODUCT_FORCING, _MATRIX_FORCING = 0.5, 0.1, 1e-3
# Products, differenced ones above all, cannot deliver a smaller residual.
_LEAST_FORCING = math.sqrt(EPSILON)


@dataclass(frozen=True, kw_only=True)
class NewtonCG:
    r"""Truncated Newton, which needs no matrix (Nocedal and Wright, Algorithm 7.1).

    Linear CG solves :math:`Gd = -g` until the residual has fallen by
    :math:`\min(\eta, \sqrt{\|g\| / \|g_0\|})`, or until it meets negative curvature.

    Parameters
    ----------
    forcing : float, optional
        :math:`\eta`. By default 0.5; if `adaptive`, 0.1, or 0.001 when `hess` gives a matrix.
    preconditioner : array_like, sparse array or LinearOperator, optional
        An approximation of the inverse Hessian, or its diagonal.
    adaptive : bool
        Whether to follow negative curvature rather than stop at it, to control the step's length as
        `ModifiedNewton` does, and to precondition by the variables' scales.
    """

    forcing: float | None = None
    preconditioner: Any = field(default=None, hash=False)
    adaptive: bool = False

    hessian_use: ClassVar[str] = "products"

    def __post_init__(self) -> None:
        if self.forcing is not None:
            check_number("forcing", self.forcing, above=0, below=1)
        check_flag("adaptive", self.adaptive)
        object.__setattr__(self, "preconditioner", checked_operator(self.preconditioner, "preconditioner"))

    def check_size(self, n: int) -> None:
        """Raise unless the settings fit `n` variables."""
        check_size(self.preconditioner, n, "preconditioner")

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _NewtonCGRun(self, point)


class _NewtonCGRun:
    saved: ClassVar[tuple[Field, ...]] = (*STEP_CONTROL, Field("first_gradient_norm", "first_norm", float))

    def __init__(self, settings: NewtonCG, point: Point) -> None:
        self._settings = settings
        self.first_norm = np.linalg.norm(point.jac)
        self.control = StepControl() if settings.adaptive else None

    def propose(self, point: Point) -> Vector:
        direction, definite = self._solve(point)
        if not math.isfinite(direction.dot(point.jac)):  # a curvature near zero overflows the step
            direction, definite = fallback_descent(point), False
        return self.control.fit(point, direction, definite=definite) if self.control else direction

    def update(self, step: Step) -> None:
        if self.control:
            self.control.update(step)

    def _solve(self, point: Point) -> tuple[Vector, bool]:
        """The truncated solution, and whether all curvature met was positive."""
        direction = np.zeros(point.x.size)
        solver = ConjugateGradients(-point.jac, self._preconditioner(point))
        goal = self._forcing(point) ** 2 * solver.size
        for count in range(_INNER_STEPS_PER_VARIABLE * direction.size):
            conjugate, size = solver.direction, solver.size
            if not size > goal:
                break
            image = point.hessp(conjugate)
            curvature = float(conjugate.dot(image))
            if not 0 < curvature < math.inf:
                point.note("negative_curvature")
                if self.control and -math.inf < curvature < 0:
                    return direction + size / -curvature * conjugate, False
                if not count or (self.control and curvature == 0):
                    direction += point.cautious_step(conjugate) * conjugate
                return direction, False
            direction += size / curvature * conjugate
            solver.advance(image, curvature)
        return direction, True

    def _preconditioner(self, point: Point) -> Callable[[Vector], Vector] | None:
        given = self._settings.preconditioner
        if given is not None:
            return lambda vector: point.restrict(apply(given, vector))
        return partial(np.multiply, scaled_diagonal(point)) if self.control else None

    def _forcing(self, point: Point) -> float:
        largest = self._settings.forcing
        if largest is None and self.control:
            largest = _PRODUCT_FORCING if point.hessian(assemble=False) is None else _MATRIX_FORCING
        progress = math.sqrt(np.linalg.norm(point.jac) / self.first_norm)
        return min(largest or _TEXTBOOK_FORCING, max(progress, _LEAST_FORCING))
