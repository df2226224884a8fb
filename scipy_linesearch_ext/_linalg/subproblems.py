"""Damped least-squares steps: from singular values for a dense Jacobian, and by iterations for any other."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator

from .._support.types import EPSILON, Mask, Matrix, Operator, Vector, is_sparse
from .conjugate_gradients import ConjugateGradients
from .factorize import Solver, definite_solver, shifted
from .fill import sparse_square
from .linearization import Linearization

# A step may miss the length that it aims for by this share, as in Moré (1978). Newton's method on the
# damping converges from below, in two or three rounds.
_LENGTH_TOLERANCE, _DAMPING_ROUNDS = 0.1, 30
# The errors of a factorization, in roundings of the largest singular value.
_FACTOR_ROUNDINGS = 8.0
# A matrix clearly has full rank if its errors, times its inverse, stay below this.
_CLEAR_OF_ERRORS = 0.1
# Conjugate gradients get a preconditioner after this many iterations, which cost about as much as it does.
_PLAIN_ITERATIONS = 40
# In exact arithmetic n iterations suffice. Rounding can call for this many times as many.
_ITERATIONS_PER_VARIABLE = 10
# The preconditioner is shifted by this share of its diagonal, so that rounding leaves it positive definite.
_SHIFT = 1e-14


class DampedStep(NamedTuple):
    """A step in units of the scales, the damping that gives it, and the gain that the model promises."""

    step: Vector
    damping: float
    gain: float


class Subproblem(Protocol):
    """Minimizes ``|matrix @ (scales * step) + target|² + damping * |step|²``."""

    def within(self, length: float) -> DampedStep:
        """The step with the least damping that makes it no longer than about `length`."""
        ...

    def for_gradient(self, gradient: Vector, damping: float) -> Vector:
        """The step for another target, whose product with the scaled matrix is `gradient`."""
        ...

    def basis(self, damping: float) -> Matrix | None:
        """Steps, in rows, for which the damped square of the matrix is the identity; if they are known."""
        ...

    def condition(self) -> float:
        """About how much the scaled matrix's inverse magnifies; inf if it lacks full rank."""
        ...


@dataclass(frozen=True)
class Subproblems:
    """Builds the subproblem that suits a Jacobian, or that SciPy's name of a `solver` asks for."""

    solver: str | None = None
    # Whether the user has asked for scales from the exact norms of the columns.
    needs_columns: bool = False
    tolerance: float = 1e-6
    most_iterations: int | None = None

    def has_unused_settings(self, linear: Linearization) -> bool:
        """Whether the iterations were configured, but this Jacobian needs none."""
        is_configured = self.most_iterations is not None or self.tolerance != Subproblems.tolerance
        return is_configured and linear.is_dense and self.solver != "lsmr"

    def __call__(self, linear: Linearization, scales: Vector, shift: Vector | None = None) -> Subproblem:
        """A scale of zero holds its variable, after a move by `shift`."""
        if linear.is_dense and self.solver != "lsmr":
            if shift is None and np.count_nonzero(scales) == scales.size == len(linear.triangle):
                solution, is_singular = lapack.dtrtrs(linear.triangle, linear.projection)
                if not is_singular:
                    return Triangular(linear, scales, solution)
            return SingularValues(linear, scales, shift)
        if self.solver == "exact":
            raise ValueError("tr_solver='exact' needs a dense Jacobian. Leave `tr_solver` out.")
        if self.needs_columns and isinstance(linear.jacobian, LinearOperator):
            raise ValueError("x_scale='jac' needs the columns, which an operator lacks. Leave `x_scale` out.")
        return Iterations(linear, scales, shift, self.tolerance, self.most_iterations)


class Triangular:
    """The subproblem for a dense matrix with no held variable, whose undamped step is `solution`.

    Only a damped step needs singular values. Where the matrix lacks full rank, the undamped one is too long.
    """

    def __init__(self, linear: Linearization, scales: Vector, solution: Vector) -> None:
        self._linear, self._scales, self._undamped = linear, scales, -solution / scales
        self._singular: SingularValues | None = None

    def within(self, length: float) -> DampedStep:
        """The step with the least damping that makes it no longer than about `length`."""
        step, projection = self._undamped, self._linear.projection
        if self._singular is None and math.sqrt(step.dot(step)) <= (1 + _LENGTH_TOLERANCE) * length:
            return DampedStep(step, 0.0, 0.5 * float(projection.dot(projection)))
        return self._decomposed().within(length)

    def for_gradient(self, gradient: Vector, damping: float) -> Vector:
        """The step for another target, whose product with the scaled matrix is `gradient`."""
        basis = self.basis(damping)
        return np.asarray(-basis.dot(gradient).dot(basis))

    def basis(self, damping: float) -> Matrix:
        """Steps, in rows, for which the damped square of the matrix is the identity."""
        if self._singular is None and not damping:
            return np.asarray(lapack.dtrtri(self._linear.triangle)[0].T / self._scales)
        return self._decomposed().basis(damping)

    def condition(self) -> float:
        """About how much the scaled matrix's inverse magnifies; inf if it lacks full rank."""
        linear, basis = self._linear, self.basis(0.0)
        errors = _FACTOR_ROUNDINGS * EPSILON * linear.norms
        errors = self._scales * (errors if linear.errors is None else errors + linear.errors)
        condition = math.sqrt(np.vdot(basis, basis))
        is_clear = self._singular is None and condition * math.sqrt(errors.dot(errors)) < _CLEAR_OF_ERRORS
        return condition if is_clear else self._decomposed().condition()

    def _decomposed(self) -> "SingularValues":
        self._singular = self._singular or SingularValues(self._linear, self._scales)
        return self._singular


class SingularValues:
    """The subproblem for a dense matrix. A scale of zero holds its variable, after a move by `shift`.

    Directions in which the matrix is no larger than its errors are left out, and `rank` counts the others.
    """

    def __init__(self, linear: Linearization, scales: Vector, shift: Vector | None = None) -> None:
        triangle, target = linear.triangle, linear.projection
        left, values, right, failed = lapack.dgesdd(triangle * scales, full_matrices=False)
        if failed:  # divide and conquer fails to converge on rare matrices
            left, values, right, _ = lapack.dgesvd(triangle * scales, full_matrices=False)
        least = _FACTOR_ROUNDINGS * EPSILON * values[0]
        if linear.errors is not None:
            least = least + np.abs(right).dot(linear.errors * scales)
        kept: Mask = values > least
        self.rank, self._scales = int(np.count_nonzero(kept)), scales
        if self.rank < values.size:
            left, values, right = left[:, kept], values[kept], right[kept]
        self.values: Vector = values
        # The right singular vectors, in rows.
        self.vectors: Matrix = right
        self._targets: Vector = (target if shift is None else target + triangle.dot(shift)).dot(left)

    def within(self, length: float) -> DampedStep:
        """The step with the least damping that makes it no longer than about `length`."""
        values, targets, damping = self.values, self._targets, 0.0
        step = targets / values
        if (norm := math.hypot(*step.tolist())) <= (1 + _LENGTH_TOLERANCE) * length:
            return DampedStep(-step.dot(self.vectors), 0.0, 0.5 * float(targets.dot(targets)))
        squares = shifted_squares = values * values
        slopes = values * targets
        for _ in range(_DAMPING_ROUNDS):
            # The reciprocal of the length is nearly linear in the damping (Hebden, 1973).
            unit = step / norm
            damping += float((norm / length - 1) / unit.dot(unit / shifted_squares))
            step = slopes / (shifted_squares := squares + damping)
            if not (norm := math.hypot(*step.tolist())) > (1 + _LENGTH_TOLERANCE) * length:
                break
        return DampedStep(
            -step.dot(self.vectors), damping, 0.5 * (float(step.dot(slopes)) + damping * norm * norm)
        )

    def for_gradient(self, gradient: Vector, damping: float) -> Vector:
        """The step for another target, whose product with the scaled matrix is `gradient`."""
        return np.asarray(-(self.vectors.dot(gradient) / (self.values**2 + damping)).dot(self.vectors))

    def basis(self, damping: float) -> Matrix:
        """Steps, in rows, for which the damped square of the matrix is the identity."""
        return np.asarray((self.vectors.T / np.sqrt(self.values**2 + damping)).T)

    def condition(self) -> float:
        """How much the scaled matrix's inverse magnifies; inf if it does not determine a free variable."""
        is_deficient = self.rank < np.count_nonzero(self._scales)
        return math.inf if is_deficient else 1 / float(self.values.min(initial=1.0))


class Iterations:
    """The subproblem by conjugate gradients, which need only products with the matrix.

    A step ends where it leaves the trust region, as in Steihaug (1983). If the iterations are slow and the
    square of the matrix has a sparse factor, that serves as a preconditioner, and the damping is solved for.
    """

    def __init__(
        self, linear: Linearization, scales: Vector, shift: Vector | None, tolerance: float, most: int | None
    ) -> None:
        self._matrix, self._transpose, self._scales = linear.matrix, linear.matrix.T, scales
        moved = 0.0 if shift is None else self._transpose @ (self._matrix @ shift)
        self._gradient: Vector = scales * (linear.gradient + moved)
        self._tolerance, self._most = tolerance, most or _ITERATIONS_PER_VARIABLE * scales.size
        self._is_slow, self._condition = False, 1.0
        self._factored: tuple[float, Solver | None] = (math.nan, None)

    def within(self, length: float) -> DampedStep:
        """The step with the least damping that makes it no longer than about `length`."""
        step, damping = self._solve(self._gradient, 0.0, length), 0.0
        for _ in range(_DAMPING_ROUNDS):
            if not (norm := math.sqrt(step @ step)) > (1 + _LENGTH_TOLERANCE) * length:
                break
            damping += (norm / length - 1) * norm * norm / -step.dot(self._solve(step, damping))
            step = self._solve(self._gradient, damping)
        image = self._matrix @ (self._scales * step)
        slope, curvature = float(step @ self._gradient), float(image @ image)
        self._condition = norm / math.sqrt(curvature) if curvature > 0 else 1.0
        if not damping and norm > (1 - _LENGTH_TOLERANCE) * length:  # the damping that would end there
            damping = max(0.0, -(slope + curvature) / (norm * norm))
        return DampedStep(step, damping, -slope - 0.5 * curvature)

    def for_gradient(self, gradient: Vector, damping: float) -> Vector:
        """The step for another target, whose product with the scaled matrix is `gradient`."""
        return self._solve(gradient, damping)

    def basis(self, damping: float) -> None:
        """None, since it would be dense."""

    def condition(self) -> float:
        """A lower bound from the latest step; a fair one, since that lies mostly along weak directions."""
        return self._condition

    def _solve(self, gradient: Vector, damping: float, length: float = math.inf) -> Vector:
        if self._is_slow and self._square is not None and self._factored[0] != damping:
            diagonal = self._square.diagonal()
            shifts = np.where(diagonal > 0, damping + _SHIFT * diagonal, 1.0)
            self._factored = damping, definite_solver(shifted(self._square, shifts))
        solver, step = ConjugateGradients(-gradient, self._factored[1]), np.zeros(gradient.size)
        least = self._tolerance**2 * solver.size
        for count in range(self._most):
            if not solver.size > least:
                break
            if count == _PLAIN_ITERATIONS and not self._is_slow and self._square is not None:
                self._is_slow = True
                return self._solve(gradient, damping)
            heading = solver.direction
            image = self._matrix @ (self._scales * heading)
            if not (curvature := float(image @ image + (damping and damping * (heading @ heading)))) > 0:
                break
            further = step + solver.size / curvature * heading
            if not self._is_slow and further @ further > length * length:
                along, square = step @ heading, heading @ heading
                share = (math.sqrt(along * along + square * (length * length - step @ step)) - along) / square
                return np.asarray(step + share * heading)
            step, product = further, self._scales * (self._transpose @ image)
            solver.advance(product + damping * heading if damping else product, curvature)
        return step

    @cached_property
    def _square(self) -> Operator | None:
        if not is_sparse(self._matrix):
            return None
        return sparse_square(sparse.csr_array(self._matrix @ sparse.diags_array(self._scales)))


def unit_scales(linear: Linearization) -> Vector:
    """The scales that give each column the length 1, and hold the variables whose column is zero."""
    return np.where(linear.norms > 0, 1 / linear.norms, 0.0)
