"""Products and in-place updates of a symmetric matrix whose lower triangle holds the truth.

NumPy and SciPy each bring a BLAS thread pool. When an objective wakes one and the solver the other, they
fight for the cores and an iteration takes ten times as long. So the work is cut into panels of rows,
each too small for BLAS to start threads, and small enough to stay in the cache.
"""

import numpy as np
from scipy.linalg import blas

from .._types import Indices, Matrix, Vector

# OpenBLAS starts threads for symv from 200 rows, and for a rank-two gemm from 131,072 elements.
_PANEL_ROWS = 128
_PANEL_ELEMENTS = 120_000


def _panels(n: int) -> list[tuple[int, int]]:
    rows = max(1, min(_PANEL_ROWS, _PANEL_ELEMENTS // n))
    return [(top, min(top + rows, n)) for top in range(0, n, rows)]


def product(matrix: Matrix, vector: Vector) -> Vector:
    """``matrix @ vector``."""
    n = len(vector)
    if n <= _PANEL_ROWS:
        return np.asarray(blas.dsymv(1.0, matrix.T, vector))
    out = np.empty(n)
    for top, bottom in _panels(n):
        strip, part = matrix[top:bottom, :top], vector[top:bottom]
        out[top:bottom] = blas.dsymv(1.0, matrix[top:bottom, top:bottom].T, part) + strip @ vector[:top]
        out[:top] += part @ strip
    return out


def update(matrix: Matrix, scale: float, left: Matrix, right: Matrix) -> None:
    """``matrix = scale * matrix + left.T @ right`` in place, for a C-ordered matrix."""
    n = len(matrix)
    if n <= _PANEL_ROWS:
        blas.dgemm(1.0, right.T, left.T, scale, matrix.T, 0, 1, 1)  # positions: keywords cost a microsecond
        return
    for top, bottom in _panels(n):
        blas.dgemm(1.0, right.T, left[:, top:bottom].T, scale, matrix[top:bottom].T, 0, 1, 1)


def rows(matrix: Matrix, indices: Indices) -> Matrix:
    """``matrix[indices]``."""
    return np.where(np.arange(len(matrix)) <= indices[:, np.newaxis], matrix[indices], matrix.T[indices])


def mirrored(matrix: Matrix) -> Matrix:
    """Copy the lower triangle into the upper one, in place."""
    for row in range(1, len(matrix)):
        matrix[:row, row] = matrix[row, :row]
    return matrix
