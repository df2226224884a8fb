"""What the secant methods share: the test of a pair, and the user's starting matrix."""

import math
import sys
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._measuring.spectrum import spectrum
from .._objective import convert
from .._support.types import EPSILON, Matrix, Operator, Vector, is_sparse
from ._given_matrix import ROUNDING_ALLOWANCE, GivenMatrix, check_entries
from ._point import Point, Step, is_start, measured_curvature
from ._protocol import NoDirection

# Where f shows no upward curvature the next step may be this much longer, even under a search that
# only backtracks.
_FLAT_GROWTH = 2.0
# The reciprocal of a smaller curvature would overflow.
_LEAST_CURVATURE = sys.float_info.min / EPSILON
# Values correct a pair only while their noise is below this share of its curvature, and only this far:
# a cubic is a poor model of a long step.
_CORRECTION_NOISE = 1e-3
_LEAST_CORRECTION, _GREATEST_CORRECTION = 0.3, 3.0
# A direction that is flat at the start seldom stays so: it gets this share of the size of f as its curvature.
_LEAST_FIRST_CURVATURE = 1e-6


def has_curvature(step: Step, yhy: float = 1.0) -> bool:
    """Whether the pair, and y.Hy if that is needed, are safe to divide by; notes a skipped update if not."""
    if _LEAST_CURVATURE < step.sy < math.inf and _LEAST_CURVATURE < yhy < math.inf:
        return True
    step.new.note("skipped_update")
    return False


def flat_growth(step: Step) -> float:
    """The factor on the inverse Hessian after a step that it could not learn from."""
    return _FLAT_GROWTH if step.length >= 1 and step.sy <= 0 else 1.0


def curvature_correction(step: Step) -> float:
    """The factor on y that gives the curvature at the step's end, not its mean along the step.

    It comes from the cubic through both values and slopes (Zhang and Xu, 2001), and is 1 on a parabola.
    """
    if step.sy * _CORRECTION_NOISE < step.noise:
        return 1.0
    factor = 4 + 6 * (step.sg - (step.new.fun - step.old.fun)) / step.sy
    return min(max(factor, _LEAST_CORRECTION), _GREATEST_CORRECTION)


def scaled_diagonal(point: Point) -> Vector:
    """A diagonal inverse Hessian that suits the variables' scales and makes a unit step a cautious one."""
    diagonal, curvature = point.scales(), measured_curvature(point)
    largest = float(diagonal.max())
    diagonal /= largest
    diagonal *= diagonal
    length = point.cautious_step(diagonal * point.jac)
    if curvature is not None and curvature.x is point.x and curvature.size:
        length = min(length, largest * largest / (2 * curvature.size))  # each variable's own Newton step
    diagonal *= length
    return diagonal


def measured_inverse(point: Point) -> Matrix | None:
    """The inverse of the Hessian that the run has measured, if there is one.

    At the start, a Hessian that curves down is no guide. Later ones are measured where the steps have failed
    to learn the curvature, and are the best that there is.
    """
    curvature = measured_curvature(point)
    if curvature is None or curvature.matrix is None or not curvature.size:
        return None
    free = np.full(point.x.size, True) if point.free is None else point.free
    eigen, floor = spectrum(curvature, free), _LEAST_FIRST_CURVATURE * curvature.size
    if not is_start(point):
        floor = 0.0
    elif (eigen.curvatures < -floor).any():
        return None
    inverse = eigen.inverse(point.jac, 1.0, floor)
    inverse[~free, ~free] = curvature.scales[~free] ** 2 / (2 * curvature.size)
    return inverse


def fallback_descent(point: Point) -> Vector:
    """Scaled steepest descent, noted in the trace, for when a matrix gives no usable direction."""
    point.note("steepest_descent")
    return -scaled_diagonal(point) * point.jac


def checked_operator(raw: Any, name: str, *, definite: bool = True) -> Operator:
    """A `GivenMatrix` of a diagonal or a symmetric matrix; or None or a LinearOperator, as it is."""
    if raw is None or isinstance(raw, LinearOperator):
        return raw
    if callable(raw):
        raise TypeError(f"`{name}` cannot be a bare function: wrap it in scipy.sparse.linalg.LinearOperator.")
    if isinstance(raw, GivenMatrix) and (raw.definite or not definite):
        return raw
    return GivenMatrix(raw.entries if isinstance(raw, GivenMatrix) else raw, name, definite=definite)


def check_size(operator: Operator, n: int, name: str) -> None:
    """Raise unless `operator`, if there is one, fits `n` variables."""
    if operator is not None and operator.shape not in ((n,), (n, n)):
        raise ValueError(f"`{name}` must have shape ({n}, {n}) or ({n},) to fit x0, not {operator.shape}.")


def apply(operator: Operator, vector: Vector) -> Vector:
    """A fresh product of a checked operator and a vector. Ends the run if it shows a lack of definiteness."""
    image = _product(operator, vector)
    # Diagonals and dense matrices have been checked in full; the rest can be judged only by products.
    if isinstance(operator, LinearOperator) or is_sparse(operator.entries):
        curvature = vector.dot(image)
        if not curvature > 0 and vector.any() and np.isfinite(vector).all():
            rounding = ROUNDING_ALLOWANCE * np.abs(vector).dot(np.abs(image))
            if not (image.any() and curvature >= -rounding):
                raise NoDirection(
                    "The `hess_inv0` or `preconditioner` that was given is not positive definite: v @ P @ v "
                    f"is {curvature:.3g} for some v. Correct it, or leave it out."
                )
    return image


def as_matrix(operator: Operator, name: str, *, definite: bool) -> Matrix:
    """A fresh dense matrix of a checked operator."""
    if isinstance(operator, GivenMatrix):
        return operator.dense()
    matrix = np.array([_product(operator, unit) for unit in np.eye(operator.shape[0])])
    check_entries(matrix, name, definite=definite)
    return matrix


def _product(operator: Operator, vector: Vector) -> Vector:
    if isinstance(operator, GivenMatrix):
        return operator.dot(vector)
    return convert.vector(operator.matvec(vector.copy()), vector.size, "The operator's product")
