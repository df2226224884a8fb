"""Whether the square of a sparse matrix can be factored in memory proportional to the nonzeros."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .._support.types import Operator

# A square, or its factor, may have this many entries for each nonzero; or this many in all, which is 40 MB.
_FILL_PER_NONZERO, _FREE_FILL = 50, 5_000_000
# A variable with this many times the usual number of neighbours is shared, as in a fit of many curves.
_SHARED = 10


def sparse_square(matrix: Operator) -> Operator | None:
    """``matrix.T @ matrix`` for a CSR matrix, unless that or its Cholesky factor would fill in too much.

    The factor stays within the envelope of an ordering that narrows the band and puts shared variables last.
    """
    n, most = matrix.shape[1], max(_FILL_PER_NONZERO * matrix.nnz, _FREE_FILL)
    if min(n * n, (np.diff(matrix.indptr).astype(float) ** 2).sum()) > most:
        return None
    square: Operator = sparse.csr_array(matrix.T @ matrix)
    neighbours = np.diff(square.indptr)
    local = np.flatnonzero(neighbours <= _SHARED * max(1.0, float(np.median(neighbours))))
    order = local[reverse_cuthill_mckee(square[local][:, local], symmetric_mode=True)]
    ordered, first = square[order][:, order].tocoo(), np.arange(local.size)
    np.minimum.at(first, ordered.row, ordered.col)
    envelope = (np.arange(local.size) - first).sum() + (n - local.size) * n
    return square if envelope <= most else None
