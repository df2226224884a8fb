"""Differences for a sparse Jacobian: columns that share no row are moved in the same call."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._support.types import Indices, Matrix, Operator, Vector


class ColumnGroups:
    """The groups of Curtis, Powell and Reid (1974) for a pattern of nonzeros.

    `rows` and `columns` locate the nonzeros, in the order of the entries that `matrix` takes.
    """

    def __init__(self, pattern: Operator) -> None:
        self._pattern: Operator = sparse.csr_array(pattern != 0)
        self.shape: tuple[int, int] = self._pattern.shape
        self.rows: Indices = np.repeat(np.arange(self.shape[0]), np.diff(self._pattern.indptr))
        self.columns: Indices = self._pattern.indices.astype(np.intp, copy=False)
        self._groups = _first_fit(self._pattern.tocsc())
        self.count = int(self._groups.max()) + 1

    def displaced(self, x: NDArray[Any], nodes: NDArray[Any]) -> Iterator[NDArray[Any]]:
        """For each group, the copy of `x` in which its variables are replaced by their `nodes`."""
        return (np.where(self._groups == group, nodes, x) for group in range(self.count))

    def entries(self, values: Matrix) -> Vector:
        """For each nonzero, its row's value in its group's call. `values` has a row for each group."""
        return values[self._groups[self.columns], self.rows]

    def matrix(self, entries: Vector) -> Operator:
        """The sparse matrix with these nonzeros."""
        return sparse.csr_array((entries, self._pattern.indices, self._pattern.indptr), shape=self.shape)


def _first_fit(pattern: Operator) -> Indices:
    """Give each column of a CSC pattern the first group that has none of its rows."""
    starts, rows = pattern.indptr.tolist(), pattern.indices.tolist()
    # Each row keeps the groups that have it as the bits of an integer.
    taken, groups = [0] * pattern.shape[0], []
    for start, end in pairwise(starts):
        own, used = rows[start:end], 0
        for row in own:
            used |= taken[row]
        bit = ~used & (used + 1)
        for row in own:
            taken[row] |= bit
        groups.append(bit.bit_length() - 1)
    return np.array(groups)
