"""Newton's direction, unmodified."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._linalg.factorize import is_finite
from .._objective import convert
from .._support.types import EPSILON, Operator, Vector, is_sparse
from .._support.validation import check_flag
from ._point import Point, Step
from ._protocol import NoDirection

_REMEDY = "Use modified_newton, which is safe on any Hessian."
# The relative error that a few operations leave in an entry of the Hessian or of its factors.
_ENTRY_ROUNDING = 4 * EPSILON
# An indefinite Hessian has directions of zero curvature too, but keeps more than this share of their image.
_CANCELLED = math.sqrt(EPSILON)


@dataclass(frozen=True, kw_only=True)
class Newton:
    r"""Solves :math:`Gd = -g` for a dense or sparse Hessian G.

    A Hessian that is singular to working precision ends the run, and a saddle point is reported, not left.

    Parameters
    ----------
    solver : callable, optional
        ``solver(G, b)`` returns the solution of ``G @ d = b``, or raises `numpy.linalg.LinAlgError`.
    require_descent : bool
        Whether a direction that points uphill ends the run. If not, a fixed step takes it. Any other
        search fails, and the run looks for a lower point as after any failed search.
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
    if _is_null_vector(matrix, solution, right):
        raise np.linalg.LinAlgError
    return solution


def _is_null_vector(matrix: Operator, vector: Vector, image: Vector) -> bool:
    """Whether `matrix` all but annihilates `vector`, and its curvature along it is lost in rounding.

    Rounding rarely leaves a singular matrix a pivot of exactly zero. Unlike a condition number, this test
    does not depend on the units of x.
    """
    sizes = np.abs(vector)
    terms = sizes.dot(abs(matrix) @ sizes)
    return bool(
        abs(vector.dot(image)) < _ENTRY_ROUNDING * terms and sizes.dot(np.abs(image)) < _CANCELLED * terms
    )
