"""What the secant methods share: the test of a pair, and the user's starting matrix."""

import math
import sys
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._objective import convert
from .._objective.convert import Operator, is_sparse
from .._objective.point import Point, Step
from .._objective.sizes import largest_magnitude
from .._types import EPSILON, Matrix, Vector

# Where f shows no upward curvature the next step may be this much longer, even under a search that
# only backtracks.
_FLAT_GROWTH = 2.0
# Rounding makes a computed inverse this unsymmetric, or this indefinite, at worst; more is a mistake.
_ROUNDING_ALLOWANCE = math.sqrt(EPSILON)
# The reciprocal of a smaller curvature would overflow.
_LEAST_CURVATURE = sys.float_info.min / EPSILON
# Values correct a pair only while their noise is below this share of its curvature, and only this far:
# a cubic is a poor model of a long step.
_CORRECTION_NOISE = 1e-3
_LEAST_CORRECTION, _GREATEST_CORRECTION = 0.3, 3.0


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
    diagonal = point.scales()
    diagonal /= diagonal.max()
    diagonal *= diagonal
    diagonal *= point.cautious_step(diagonal * point.jac)
    return diagonal


def checked_operator(raw: Any, name: str) -> Operator:
    """A positive diagonal, a symmetric positive definite matrix or a LinearOperator; arrays are copied."""
    if raw is None or isinstance(raw, LinearOperator):
        return raw
    remedy = f"`{name}` must be symmetric and positive definite, or a vector of positive diagonal entries"
    if is_sparse(raw):
        matrix = convert.square_operator(raw, raw.shape[0], f"`{name}`")
        if not (np.isfinite(matrix.data).all() and (matrix.diagonal() > 0).all()):
            raise ValueError(f"{remedy}, but an entry is not finite or its diagonal is not positive.")
        return matrix
    array = np.atleast_1d(convert.real_array(raw, f"`{name}`")).astype(float)
    if array.shape not in ((len(array),), (len(array), len(array))) or not array.size:
        raise ValueError(f"{remedy}, but it has shape {array.shape}.")
    diagonal = array if array.ndim == 1 else array.diagonal()
    if not (np.isfinite(array).all() and (diagonal > 0).all()):
        raise ValueError(f"{remedy}, but an entry is not finite or its diagonal is not positive.")
    if array.ndim == 1:
        return array
    unit = array / np.sqrt(diagonal) / np.sqrt(diagonal)[:, np.newaxis]
    if largest_magnitude(unit - unit.T) > _ROUNDING_ALLOWANCE:
        raise ValueError(f"{remedy}, but it is not symmetric. Pass (H + H.T) / 2.")
    unit[np.diag_indices_from(unit)] += _ROUNDING_ALLOWANCE
    try:
        np.linalg.cholesky(unit)
    except np.linalg.LinAlgError:
        raise ValueError(f"{remedy}, but it has a negative eigenvalue.") from None
    return 0.5 * (array + array.T)


def check_size(operator: Operator, n: int, name: str) -> None:
    """Raise unless `operator`, if there is one, fits `n` variables."""
    if operator is not None and operator.shape not in ((n,), (n, n)):
        raise ValueError(f"`{name}` must have shape ({n}, {n}) or ({n},) to fit x0, not {operator.shape}.")


def apply(operator: Operator, vector: Vector) -> Vector:
    """A fresh product of a checked operator and a vector."""
    if isinstance(operator, LinearOperator):
        return convert.vector(operator.matvec(vector.copy()), vector.size, "The operator's product")
    return np.asarray(operator * vector if operator.ndim == 1 else operator @ vector)


def as_matrix(operator: Operator) -> Matrix:
    """A fresh dense matrix of a checked operator."""
    if isinstance(operator, LinearOperator):
        return np.array([apply(operator, unit) for unit in np.eye(operator.shape[0])])
    if is_sparse(operator):
        return np.array(operator.toarray(), order="C")
    return np.diag(operator) if operator.ndim == 1 else np.array(operator, order="C")
