"""A dense approximation of the inverse Hessian: its start, its steps and its held variables."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from .._linalg.factorize import is_finite, positive_definite_solver
from .._linalg.symmetric import SymmetricMatrix
from .._support.types import Indices, Matrix, Operator, Vector, is_sparse
from .._support.validation import check_choice
from ..first_steps import Constant, FirstStep, Interpolated
from ._point import Point, Step
from ._saved import Field
from ._secant import as_matrix, check_size, checked_operator, scaled_diagonal


@dataclass(frozen=True, kw_only=True)
class DenseSettings:
    """The settings that every dense quasi-Newton direction has."""

    initial: Literal["identity", "scaled", "hessian"] = "identity"
    hess_inv0: Any = field(default=None, hash=False)

    stores_matrix: ClassVar[bool] = True
    _definite: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_choice("initial", self.initial, ("identity", "scaled", "hessian"))
        checked = checked_operator(self.hess_inv0, "hess_inv0", definite=self._definite)
        object.__setattr__(self, "hess_inv0", checked)

    @property
    def first_step(self) -> FirstStep:
        """Unit steps, unless the identity leaves the first directions without a scale."""
        return Interpolated() if self.initial == "identity" and self.hess_inv0 is None else Constant()

    @property
    def hessian_use(self) -> str | None:
        """Only the start can need the Hessian."""
        return "matrix" if self.initial == "hessian" and self.hess_inv0 is None else None

    def check_size(self, n: int) -> None:
        """Raise unless the settings fit `n` variables."""
        check_size(self.hess_inv0, n, "hess_inv0")

    def starting_inverse(self, point: Point) -> Matrix:
        """The inverse Hessian to start from."""
        if self.hess_inv0 is not None:
            return as_matrix(self.hess_inv0, "hess_inv0", definite=self._definite)
        if self.initial == "hessian" and (inverse := _shifted_inverse(point.hessian())) is not None:
            return inverse
        return np.eye(point.x.size) if self.initial == "identity" else np.diag(scaled_diagonal(point))


class DenseInverseRun:
    """Steps along ``-H g``. Subclasses say how H learns.

    A variable that becomes held is eliminated from H, which leaves the inverse of the free variables'
    Hessian, at O(n^2) per variable. It keeps its diagonal entry for when it is set free.
    """

    saved: ClassVar[tuple[Field, ...]] = (
        Field("inverse_hessian", "inverse.entries", float, ("n", "n")),
        Field("unscaled", "unscaled", bool),
        Field("coupled", "coupled", bool, ("n",)),
    )

    def __init__(self, settings: DenseSettings, point: Point, first: Matrix | None = None) -> None:
        self.inverse = SymmetricMatrix(settings.starting_inverse(point) if first is None else first)
        started_diagonal = first is None and settings.hess_inv0 is None and settings.initial != "hessian"
        self.unscaled = started_diagonal and settings.initial == "scaled"
        self.coupled = np.full(point.x.size, not started_diagonal)

    def propose(self, point: Point) -> Vector:
        direction = self.inverse.dot(point.jac)
        if point.free is not None and (held := np.flatnonzero(self.coupled & ~point.free)).size:
            rows = self.inverse.full()[held]
            direction -= _solve(rows[:, held], direction[held]) @ rows
        return np.negative(direction, out=direction)

    def update(self, step: Step) -> None:
        free = step.old.free
        if free is not None:
            self._eliminate(np.flatnonzero(self.coupled & ~free))
            self.coupled = free.copy()
        self.learn(step)

    def learn(self, step: Step) -> None:
        """Make H meet the secant equation."""
        raise NotImplementedError

    def hess_inv(self) -> Matrix:
        return self.inverse.full()

    def _eliminate(self, held: Indices) -> None:
        if not held.size:
            return
        rows = self.inverse.full()[held]
        block = rows[:, held]
        # Two at a time, which keeps BLAS from starting threads.
        solved = -_solve(block, rows)
        for first in range(0, held.size, 2):
            self.inverse.update(1.0, rows[first : first + 2], solved[first : first + 2])
        matrix = self.inverse.full()
        matrix[held] = matrix[:, held] = 0.0
        matrix[held, held] = block.diagonal()


def _shifted_inverse(hessian: Operator) -> Matrix | None:
    """The inverse of the Hessian, made positive definite; None if it or the Hessian is not finite."""
    with suppress(np.linalg.LinAlgError):
        if is_finite(hessian):
            solve, _ = positive_definite_solver(hessian.toarray() if is_sparse(hessian) else hessian)
            inverse = np.array(solve(np.eye(hessian.shape[0])), order="C")
            if is_finite(inverse) and (inverse.diagonal() > 0).all():
                return inverse
    return None


def _solve(matrix: Matrix, right: Matrix) -> Matrix:
    try:
        return np.asarray(np.linalg.solve(matrix, right))
    except np.linalg.LinAlgError:  # no coupling can be trusted; holding the variables is all that is left
        return np.zeros_like(right)
