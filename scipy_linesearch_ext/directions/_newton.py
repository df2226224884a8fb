"""Newton's direction, unmodified."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._objective import convert
from .._objective.convert import Operator, is_sparse
from .._objective.point import Point, Step
from .._types import EPSILON, Vector
from .._validation import check_flag
from ._factorize import is_finite
from ._protocol import NoDirection

_REMEDY = "Use modified_newton, which is safe on any Hessian."
# The relative error that a few operations leave in an entry of the Hessian or of its factors.
_ROUNDING = 4 * EPSILON


@dataclass(frozen=True, kw_only=True)
class Newton:
    r"""Solves :math:`Gd = -g` for a dense or sparse Hessian G.

    A Hessian that is singular to working precision ends the run, and a saddle point is reported, not left.

    Parameters
    ----------
    solver : callable, optional
        ``solver(G, b)`` returns the solution of ``G @ d = b``, or raises `numpy.linalg.LinAlgError`.
    require_descent : bool
        Whether a direction that points uphill ends the run. If not, a fixed step takes it, and any
        other search falls back on steepest descent for that iteration.
    """

    solver: Callable[[Any, Vector], Any] | None = None
    require_descent: bool = False

    hessian_use: ClassVar[str] = "matrix"
    leaves_saddles: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.solver is not None and not callable(self.solver):
            raise TypeError(f"`solver` must be a function solver(G, b) or None, not {self.solver!r}.")
        check_flag("require_descent", self.require_descent)

    def start(self, point: Point) -> Self:
        """Begin a run; there is nothing to remember."""
        return self

    def propose(self, point: Point) -> Vector:
        """The Newton step."""
        hessian = point.hessian()
        if not is_finite(hessian):
            raise NoDirection(f"The Hessian is not finite. {_REMEDY}")
        try:
            if self.solver is None:
                raw = _solve(hessian, -point.jac)
            else:
                raw = self.solver(hessian.copy(), -point.jac)
        except np.linalg.LinAlgError:
            raw = np.full(point.x.size, np.nan)
        direction = convert.vector(raw, point.x.size, "The solution that `solver` returns")
        if not np.isfinite(direction).all():
            raise NoDirection(f"The Hessian is singular, so there is no Newton step. {_REMEDY}")
        if self.require_descent and (slope := direction.dot(point.jac)) > 0:
            raise NoDirection(
                f"The Newton step is an ascent direction (slope {slope:.3g} > 0), because the Hessian is "
                f"not positive definite. {_REMEDY}"
            )
        return direction

    def update(self, step: Step) -> None:
        """Nothing is learnt."""


def _solve(matrix: Operator, right: Vector) -> Any:
    solution: Any
    if is_sparse(matrix):
        try:
            solution = splu(sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A").solve(right)
        except RuntimeError as error:
            raise np.linalg.LinAlgError from error
    else:
        solution = np.linalg.solve(matrix, right)
    # Rounding rarely leaves a pivot of exactly zero. The solution is noise if the right side is lost in
    # the rounding of the left; unlike a condition number, this test does not depend on the units of x.
    weights = np.abs(solution)
    if weights.dot(np.abs(right)) < _ROUNDING * weights.dot(abs(matrix) @ weights):
        raise np.linalg.LinAlgError
    return solution
