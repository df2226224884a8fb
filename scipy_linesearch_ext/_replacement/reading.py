"""Look at what the caller's functions return. The method itself converts it, and reports what is wrong."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from .._support.types import is_sparse


def entries(returned: Any) -> NDArray[Any]:
    """The numbers in a scalar, list, array, data frame or tensor, as a vector in their own precision."""
    # A tensor that records gradients refuses to become an array.
    array = np.asarray(returned.detach() if hasattr(returned, "detach") else returned).ravel()
    return array if array.dtype.kind in "fc" else array.astype(float)


def is_implicit(matrix: Any) -> bool:
    """Whether `matrix` shows its entries only in products."""
    return isinstance(matrix, LinearOperator) or is_sparse(matrix)
