"""Newton's direction from a Hessian that is modified until it is positive definite."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from scipy import sparse

from .._linalg.factorize import (
    DEFAULT_BETA,
    definite_solver,
    is_finite,
    least_eigenvalue,
    positive_definite_solver,
    shifted,
)
from .._linalg.vectors import largest_magnitude
from .._support.types import Operator, Vector, is_sparse
from .._support.validation import check_choice, check_flag, check_number
from ._point import Point, Step
from ._protocol import DirectionRun
from ._saved import STEP_CONTROL, Field
from ._secant import fallback_descent
from ._step_control import StepControl

# Levenberg and Marquardt's customary margin above the least eigenvalue.
_DEFAULT_FLOOR = 1e-5
# The adaptive shift is at least this share of the largest entry, which keeps half of the digits.
_RELATIVE_FLOOR = 1e-8
# It mirrors the least eigenvalue, so negative curvature gives a step of the length that it suggests.
_MIRROR = 2.0


@dataclass(frozen=True, kw_only=True)
class ModifiedNewton:
    r"""Newton's direction, made to descend on any Hessian G, dense or sparse.

    Where G or the step is not finite, that iteration takes a scaled steepest descent step.

    Parameters
    ----------
    modification : {"cholesky", "shift", "clip", "adaptive"}
        ``"cholesky"``
            :math:`G + \tau I`, with :math:`\tau` doubled from `beta` until Cholesky's factorization
            succeeds (Nocedal and Wright, Algorithm 3.3).
        ``"shift"``
            Levenberg–Marquardt: :math:`\tau = -\lambda_{\min} +` `floor` if G is not positive definite.
            For a sparse G, :math:`\lambda_{\min}` is overestimated in magnitude, by up to a half.
        ``"clip"``
            The eigenvalues are clipped to [`floor`, `ceiling`]. Needs a dense G.
        ``"adaptive"``
            :math:`\tau = -2\lambda_{\min}` in scaled variables, so no setting depends on units. Such a
            step is at most twice the previous one, and Newton steps that keep falling short are stretched.
    beta, floor, ceiling : float
        See `modification`.
    leaves_saddles : bool
        Whether to go on along negative curvature from a saddle point or a maximum, or to report it.
    """

    modification: Literal["cholesky", "shift", "clip", "adaptive"] = "cholesky"
    beta: float = DEFAULT_BETA
    floor: float = _DEFAULT_FLOOR
    ceiling: float = math.inf
    leaves_saddles: bool = True

    hessian_use: ClassVar[str] = "matrix"

    def __post_init__(self) -> None:
        check_choice("modification", self.modification, ("cholesky", "shift", "clip", "adaptive"))
        check_number("beta", self.beta, above=0, below=math.inf)
        check_number("floor", self.floor, above=0, below=math.inf)
        check_number("ceiling", self.ceiling, at_least=self.floor)
        check_flag("leaves_saddles", self.leaves_saddles)
        users = {"beta": ("cholesky",), "floor": ("shift", "clip"), "ceiling": ("clip",)}
        for name, modifications in users.items():
            if self.modification not in modifications and getattr(self, name) != getattr(
                ModifiedNewton, name
            ):
                raise ValueError(f"`{name}` has no effect unless `modification` is one of {modifications}.")

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _ModifiedNewtonRun(self)


class _ModifiedNewtonRun:
    saved: ClassVar[tuple[Field, ...]] = STEP_CONTROL

    def __init__(self, settings: ModifiedNewton) -> None:
        self._settings = settings
        self.control = StepControl() if settings.modification == "adaptive" else None

    def propose(self, point: Point) -> Vector:
        hessian = point.hessian()
        # Entries near either end of the floating-point range overflow in the shift or in the solution.
        with suppress(np.linalg.LinAlgError):
            if is_finite(hessian):
                direction = self._modified(point, hessian)
                if -math.inf < direction.dot(point.jac) <= 0 and direction.any():
                    return direction
        return fallback_descent(point)

    def update(self, step: Step) -> None:
        if self.control:
            self.control.update(step)

    def _modified(self, point: Point, hessian: Operator) -> Vector:
        settings = self._settings
        if settings.modification == "clip":
            return self._clipped(point, hessian)
        if settings.modification == "cholesky":
            solver, shift = positive_definite_solver(hessian, settings.beta)
            if shift:
                point.note("hessian_shift")
            return -solver(point.jac)
        if solve := definite_solver(hessian):
            direction = -solve(point.jac)
            return self.control.fit(point, direction, definite=True) if self.control else direction
        point.note("hessian_shift")
        if self.control is None:
            return -_shifted_solve(hessian, -least_eigenvalue(hessian) + settings.floor, point.jac)
        scales = point.scales()
        scaling = sparse.diags_array(scales) if is_sparse(hessian) else None
        scaled = hessian * np.outer(scales, scales) if scaling is None else scaling @ hessian @ scaling
        floor = _RELATIVE_FLOOR * (abs(scaled).max() or largest_magnitude(scales * point.jac) or 1.0)
        shift = max(-_MIRROR * least_eigenvalue(scaled), floor)
        return self.control.fit(
            point, -scales * _shifted_solve(scaled, shift, scales * point.jac), definite=False
        )

    def _clipped(self, point: Point, hessian: Operator) -> Vector:
        if is_sparse(hessian):
            raise ValueError(
                "modification='clip' needs every eigenvalue, so `hess` must return a dense matrix. For a "
                "sparse one, choose another modification."
            )
        values, vectors = np.linalg.eigh(hessian)
        clipped = np.clip(values, self._settings.floor, self._settings.ceiling)
        if not np.array_equal(clipped, values):
            point.note("hessian_shift")
        return np.asarray(-vectors @ (point.jac @ vectors / clipped))


def _shifted_solve(matrix: Operator, shift: float, right: Vector) -> Vector:
    """Solve with ``matrix + shift * I``, shifted further if rounding leaves that indefinite."""
    return positive_definite_solver(shifted(matrix, shift), abs(shift))[0](right)
