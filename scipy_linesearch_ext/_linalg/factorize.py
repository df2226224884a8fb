"""Factorizations of dense and sparse symmetric matrices, shifted until they are positive definite."""

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np
from scipy import sparse
from scipy.linalg import blas, cho_solve
from scipy.sparse.linalg import splu

from .._support.types import Mask, Matrix, Operator, Vector, is_sparse

Solver: TypeAlias = Callable[[Vector], Vector]
_Factor = TypeVar("_Factor")

# The least shift of Nocedal and Wright's Algorithm 3.3.
DEFAULT_BETA = 1e-3
# A sparse matrix's least eigenvalue is found to this factor, down to this share of Gershgorin's bound:
# at most six factorizations.
_SHIFT_ACCURACY = 1.5
_SMALLEST_SHIFT = 1e-9
# Inverse iteration shifts by this multiple of the least eigenvalue, which then leads the others by half at
# worst.
_SAFE_SHIFT, _INVERSE_ITERATIONS = 1.1, 30


def cholesky_solve(lower: Matrix, right: Vector) -> Vector:
    """Solve ``lower @ lower.T @ x = right``."""
    if right.ndim == 2:
        return np.asarray(cho_solve((lower, True), right, check_finite=False))
    # trsv never starts SciPy's threads, which would fight with NumPy's.
    upper = np.asfortranarray(lower.T)
    return np.asarray(blas.dtrsv(upper, blas.dtrsv(upper, right, trans=1)))


def shifted(matrix: Operator, shift: float | Vector) -> Operator:
    """`matrix` with `shift` added to its diagonal."""
    if is_sparse(matrix):
        return matrix + sparse.diags_array(np.full(matrix.shape[0], shift))
    matrix = matrix.copy()
    matrix[np.diag_indices_from(matrix)] += shift
    return matrix


def is_finite(matrix: Operator) -> bool:
    """Whether every entry is finite."""
    return bool(np.isfinite(matrix.data if is_sparse(matrix) else matrix).all())


def definite_solver(matrix: Operator) -> Solver | None:
    """A solver for `matrix` if it is positive definite."""
    if not is_sparse(matrix):
        lower = _cholesky(matrix)
        return None if lower is None else partial(cholesky_solve, lower)
    # SciPy has no sparse Cholesky; LU without pivoting has a positive diagonal in the same cases.
    options: Any = {"SymmetricMode": True}
    try:
        lu = splu(sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    except RuntimeError:  # exactly singular
        return None
    solve: Solver = lu.solve
    return solve if np.array_equal(lu.perm_r, lu.perm_c) and (lu.U.diagonal() > 0).all() else None


def least_eigenvalue(matrix: Operator) -> float:
    """The least eigenvalue of a matrix that is not positive definite; if sparse, a close lower bound."""
    if not is_sparse(matrix):
        return float(np.linalg.eigvalsh(matrix)[0])
    # Bisect the shift that makes it definite, on a logarithmic scale. Unlike Lanczos this is not slowed
    # by clustered eigenvalues. Gershgorin's bound is a shift that suffices.
    diagonal = matrix.diagonal()
    enough = float((abs(matrix).sum(axis=1) - np.abs(diagonal) - diagonal).max())
    too_little = max(-float(diagonal.min()), _SMALLEST_SHIFT * enough)
    while math.inf > enough > _SHIFT_ACCURACY * too_little > 0:
        middle = math.sqrt(enough) * math.sqrt(too_little)
        too_little, enough = (
            (too_little, middle) if definite_solver(shifted(matrix, middle)) else (middle, enough)
        )
    return -enough


def least_eigenvector(matrix: Operator, chosen: Mask, vector: Vector) -> Vector | None:
    """That of the `chosen` rows and columns, unless they are positive definite. Overwrites `vector`."""
    indices = np.flatnonzero(chosen)
    block = matrix if chosen.all() else matrix[indices][:, indices]
    if not (indices.size and is_finite(block)) or definite_solver(block):
        return None
    if not (solve := definite_solver(shifted(block, -_SAFE_SHIFT * least_eigenvalue(block)))):
        return None
    for _ in range(_INVERSE_ITERATIONS):
        vector[indices] = solve(vector[indices])
        vector /= np.linalg.norm(vector)
    return vector


def positive_definite_solver(matrix: Operator, beta: float = DEFAULT_BETA) -> tuple[Solver, float]:
    """A solver for ``matrix + shift * I`` and the shift, by Algorithm 3.3.

    Raises `numpy.linalg.LinAlgError` if no finite shift will do.
    """
    return _first_definite(matrix, beta, definite_solver)


def positive_definite_factor(matrix: Matrix) -> tuple[Matrix, float]:
    """The lower Cholesky factor of ``matrix + shift * I`` and the shift, by Algorithm 3.3."""
    return _first_definite(matrix, DEFAULT_BETA * float(np.abs(matrix.diagonal()).min()), _cholesky)


def _first_definite(
    matrix: Operator, beta: float, factorize: Callable[[Operator], _Factor | None]
) -> tuple[_Factor, float]:
    beta = max(beta, sys.float_info.min)  # doubling zero would never end
    least = float(matrix.diagonal().min())
    shift = 0.0 if least > 0 else beta - least
    while shift < math.inf:
        if (factor := factorize(shifted(matrix, shift) if shift else matrix)) is not None:
            return factor, shift
        shift = max(2 * shift, beta)
    raise np.linalg.LinAlgError("No finite shift makes the matrix positive definite.")


def _cholesky(matrix: Matrix) -> Matrix | None:
    try:
        return np.asarray(np.linalg.cholesky(matrix), dtype=float)
    except np.linalg.LinAlgError:
        return None
