"""The linear model of residuals at one point."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import aslinearoperator

from .._support.types import Matrix, Operator, Vector, is_sparse

# An operator's column norms are estimated from this many products, which leaves errors of about a quarter.
_NORM_PRODUCTS = 8
# LAPACK factors this many columns at a time if it has the workspace.
_BLOCK = 64
# Up to this many products, the whole square of a matrix is quicker than its diagonal alone.
_FEW_PRODUCTS = 10_000


class Linearization:
    """Near its point, the cost changes as half of ``|matrix @ step + target|²`` does.

    Without a robust loss, `matrix` is the Jacobian and `target` the residuals. With one, `roots` has the
    square roots of the weights of the rows. `norms` has the norm of each column, and `errors` that of its
    error. A dense matrix is factored as QR, of which the `triangle` R and the `projection` Qᵀtarget are kept.
    """

    def __init__(self, jacobian: Operator, target: Vector, roots: Vector | None = None) -> None:
        self.jacobian, self.target, self.roots = jacobian, target, roots
        self.is_dense = isinstance(jacobian, np.ndarray)
        self.matrix = matrix = jacobian if roots is None else scale_rows(jacobian, roots)
        self.errors: Vector | None = None
        if not self.is_dense:
            self.gradient: Vector = np.asarray(matrix.T @ target, dtype=float)
            self.norms = column_norms(matrix)
            return
        m, n = matrix.shape
        joined = np.empty((n + 1, m))
        joined[:n], joined[n] = matrix.T, target
        rows = min(m, n)
        factored = lapack.dgeqrf(joined.T, _BLOCK * (n + 1), True)[0][:rows] * _upper(rows, n + 1)
        self.triangle: Matrix = factored[:, :n]
        self.projection: Vector = factored[:, n]
        self.gradient, self.norms = target.dot(matrix), np.hypot.reduce(self.triangle, initial=0.0)


@lru_cache(maxsize=4)
def _upper(rows: int, columns: int) -> Matrix:
    """Ones in the upper triangle. For a few parameters, building them takes longer than the factorization."""
    return np.asfortranarray(np.triu(np.ones((rows, columns))))


def column_norms(matrix: Operator) -> Vector:
    """The norm of each column of a dense or a CSR matrix, or an estimate for an operator."""
    if isinstance(matrix, np.ndarray):
        is_small = matrix.size * matrix.shape[1] <= _FEW_PRODUCTS
        squares = matrix.T.dot(matrix).diagonal() if is_small else np.einsum("ij,ij->j", matrix, matrix)
    elif is_sparse(matrix):
        squares = np.bincount(matrix.indices, matrix.data * matrix.data, matrix.shape[1])
    else:
        draws = np.random.default_rng(0)
        images = (matrix.rmatvec(draws.standard_normal(matrix.shape[0])) for _ in range(_NORM_PRODUCTS))
        squares = sum(image * image for image in images) / _NORM_PRODUCTS
    return np.asarray(np.sqrt(squares))


def scale_rows(matrix: Operator, factors: Vector) -> Operator:
    """A dense or CSR matrix, or an operator, with each row multiplied by its factor."""
    if isinstance(matrix, np.ndarray):
        return matrix * factors[:, np.newaxis]
    if is_sparse(matrix):
        matrix = matrix.copy()
        matrix.data *= np.repeat(factors, np.diff(matrix.indptr))
        return matrix
    return aslinearoperator(sparse.diags_array(factors)) @ matrix
