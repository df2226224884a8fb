"""A symmetric matrix with fast products and in-place updates.

NumPy and SciPy each bring a BLAS thread pool. When an objective wakes one and the solver the other, they
fight for the cores and an iteration takes ten times as long. So the work is cut into panels of rows,
each too small for BLAS to start threads. A panel ends at the diagonal, which halves the work, and is
packed into the front of its own rows, so that BLAS can update it in place.
"""

import numpy as np
from scipy.linalg import blas

from .._support.types import Matrix, Vector

# OpenBLAS starts threads for symv from 200 rows, and for a rank-two gemm from 131,072 elements.
_PANEL_ROWS = 128
_PANEL_ELEMENTS = 120_000


class SymmetricMatrix:
    """Takes over a C-ordered square array. Only its lower triangle is ever read."""

    def __init__(self, array: Matrix) -> None:
        self.array = array
        self.packed = False

    def dot(self, vector: Vector) -> Vector:
        """The product with `vector`."""
        out: Vector
        if len(vector) <= _PANEL_ROWS:
            out = blas.dsymv(1.0, self.array.T, vector)
            return out
        out = np.empty(len(vector))
        for top, bottom, panel in self._panels():
            strip, part = panel[:, :top], vector[top:bottom]
            out[top:bottom] = blas.dsymv(1.0, panel[:, top:].T, part) + strip @ vector[:top]
            out[:top] += part @ strip
        return out

    def update(self, scale: float, left: Matrix, right: Matrix) -> None:
        """Become ``scale * self + left.T @ right``."""
        # Arguments go by position, as keywords cost a microsecond: no transpose, transpose, in place.
        if len(self.array) <= _PANEL_ROWS:
            blas.dgemm(1.0, right.T, left.T, scale, self.array.T, 0, 1, 1)
            return
        for top, bottom, panel in self._panels():
            blas.dgemm(1.0, right[:, :bottom].T, left[:, top:bottom].T, scale, panel.T, 0, 1, 1)

    def multiply(self, factor: float) -> None:
        """Become ``factor * self``."""
        for _, _, panel in self._panels() if factor != 1 else ():
            panel *= factor

    def full(self) -> Matrix:
        """The array itself, with both triangles filled in. Edits count until the next product or update."""
        for top, bottom, panel in self._panels():
            self._unpack(top, bottom, panel.copy())
        self.packed = False
        return self.array

    @property
    def entries(self) -> Matrix:
        """The full matrix, as it is saved."""
        return self.full()

    @entries.setter
    def entries(self, array: Matrix) -> None:
        self.array, self.packed = array, False

    def _unpack(self, top: int, bottom: int, panel: Matrix) -> None:
        block = panel[:, top:]
        self.array[top:bottom, :top] = panel[:, :top]
        self.array[:top, top:bottom] = panel[:, :top].T
        self.array[top:bottom, top:bottom] = np.where(np.tri(len(block), dtype=bool), block, block.T)

    def _panels(self) -> list[tuple[int, int, Matrix]]:
        n, flat, was_packed = len(self.array), self.array.reshape(-1), self.packed
        rows = max(1, min(_PANEL_ROWS, _PANEL_ELEMENTS // n))
        panels = []
        for top in range(0, n, rows):
            bottom = min(top + rows, n)
            panel = flat[top * n : top * n + (bottom - top) * bottom].reshape(-1, bottom)
            if not was_packed:
                panel[:] = self.array[top:bottom, :bottom].copy()
            panels.append((top, bottom, panel))
        self.packed = True
        return panels
