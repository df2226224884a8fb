"""Type aliases and constants that every layer uses."""

import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
# A dense array, a sparse array or a LinearOperator: they share `@` and `shape`, but no static type.
Operator: TypeAlias = Any

EPSILON = sys.float_info.epsilon


def is_sparse(operator: Operator) -> bool:
    """SciPy's test, without its narrowing to a static type that has no methods."""
    return sparse.issparse(operator)
