"""Linear algebra on stacks of small matrices, with the stack along the last axis.

NumPy's own stacked routines call LAPACK once for each matrix, and raise for all if one is singular. Here a
matrix that is not positive definite gives NaN, and leaves the others alone.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Stack: TypeAlias = NDArray[np.float64]


def cholesky(matrices: Stack) -> Stack:
    """The lower Cholesky factors."""
    lower = np.zeros_like(matrices)
    for j in range(len(matrices)):
        column = matrices[j:, j] - np.einsum("ijk,jk->ik", lower[j:, :j], lower[j, :j])
        lower[j:, j] = column / np.sqrt(column[0])
    return lower


def solve_lower(lower: Stack, vectors: Stack) -> Stack:
    """The solutions of ``lower @ solution = vector``."""
    solutions = vectors.copy()
    for j in range(len(lower)):
        solutions[j] /= lower[j, j]
        solutions[j + 1 :] -= lower[j + 1 :, j] * solutions[j]
    return solutions


def solve_upper(lower: Stack, vectors: Stack) -> Stack:
    """The solutions of ``lower.T @ solution = vector``."""
    return solve_lower(lower[::-1, ::-1].swapaxes(0, 1), vectors[::-1])[::-1]


def inverse(lower: Stack) -> Stack:
    """The inverses of the matrices that have these Cholesky factors."""
    units = np.broadcast_to(np.eye(len(lower))[..., np.newaxis], lower.shape)
    roots = solve_lower(lower[:, :, np.newaxis], units)
    return np.asarray(np.einsum("lik,ljk->ijk", roots, roots))


def diagonal(matrices: Stack) -> Stack:
    """The diagonals, as a view that may be written to."""
    return np.asarray(np.einsum("iik->ik", matrices))


def times(matrices: Stack, vectors: Stack) -> Stack:
    """The product of each matrix with its vector."""
    return np.asarray(np.einsum("ijk,jk->ik", matrices, vectors))


def dot(left: Stack, right: Stack) -> Stack:
    """The inner product of each pair of vectors."""
    return np.asarray(np.einsum("ik,ik->k", left, right))


def row_squares(rows: Stack) -> Stack:
    """The sum of squares of each row, for arrays that have the curves along their first axis."""
    return np.asarray(np.einsum("km,km->k", rows, rows))


def rows_of(array: NDArray[Any], indices: NDArray[np.intp]) -> NDArray[Any]:
    """The rows at these increasing indices, not to be written to: adjacent ones are not copied."""
    if indices.size and indices[-1] - indices[0] == indices.size - 1:
        return array[indices[0] : indices[-1] + 1]
    return array.take(indices, axis=0)


def pick(stack: NDArray[Any], indices: NDArray[np.intp]) -> NDArray[Any]:
    """The members at these increasing indices, not to be written to: all of them are the stack itself.

    Plain indexing would put the members along the slowest axis in memory.
    """
    return stack if indices.size == stack.shape[-1] else stack.take(indices, axis=-1)


def put(stack: Stack, indices: NDArray[np.intp], members: Stack) -> None:
    """Replace the members at these increasing indices. Most often that is all of them, which is quicker."""
    if indices.size == stack.shape[-1]:
        stack[...] = members
        return
    for entry in np.ndindex(stack.shape[:-1]):  # indexing a vector is several times as fast
        stack[entry][indices] = members[entry]
