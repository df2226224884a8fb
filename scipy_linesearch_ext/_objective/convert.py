"""Turn what users pass and return into float64 arrays of the right shape."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._support.types import Operator, Vector, is_sparse

_SPLIT_COMPLEX = "Treat real and imaginary parts separately."


def real_array(raw: Any, subject: str) -> NDArray[Any]:
    """`raw` as an array of real numbers, perhaps sharing its memory. `subject` names it in errors."""
    if hasattr(raw, "detach"):  # a tensor that records gradients refuses to become an array
        raw = raw.detach()
    if isinstance(raw, np.ma.MaskedArray) and np.ma.getmaskarray(raw).any():
        raw = np.where(raw.mask, np.nan, raw.data)  # what lies under a mask, often 0, is no value
    try:
        array = np.asarray(raw)
        if array.dtype == object and not any(item is None for item in array.flat):
            array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{subject} must be real numbers in a regular shape, not {raw!r:.80}.") from error
    if array.dtype.kind == "c":
        # Complex arithmetic leaves rounding errors in an imaginary part that is zero in theory.
        if (
            np.abs(array.imag) > np.sqrt(np.finfo(array.dtype).eps) * np.abs(array.real).max(initial=1)
        ).any():
            raise ValueError(f"{subject} must be real, not complex. {_SPLIT_COMPLEX}")
        return array.real
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{subject} must be made of real numbers, not {raw!r:.80}.")
    return array


def start_vector(x0: Any, name: str = "x0", *, finite: bool = True) -> tuple[Vector, np.dtype[Any]]:
    """A float64 copy of `x0`, and the type in which the user's functions expect their argument."""
    array = np.atleast_1d(real_array(x0, f"`{name}`"))
    if np.iscomplexobj(x0):  # a complex type asks for complex variables, even if they start real
        raise ValueError(f"`{name}` must be real, not complex. {_SPLIT_COMPLEX}")
    if array.ndim != 1:
        raise ValueError(f"`{name}` must have one dimension, not shape {array.shape}. Flatten it.")
    if not array.size:
        raise ValueError(f"`{name}` is empty: give at least one variable.")
    if finite:
        check_finite(array, name)
    return array.astype(float), array.dtype if is_short_float(array) else np.dtype(float)


def check_finite(array: NDArray[Any], name: str) -> None:
    """Raise unless every entry of the vector `name` is finite."""
    if not np.isfinite(array).all():
        index = int(np.argmin(np.isfinite(array)))
        raise ValueError(f"`{name}` must be finite, but {name}[{index}] is {array[index]}.")


def is_short_float(array: NDArray[Any]) -> bool:
    """Whether `array` has less precision than float64."""
    return array.dtype.kind == "f" and array.dtype.itemsize < np.dtype(float).itemsize


def precision(array: NDArray[Any]) -> float:
    """The relative rounding error of the entries of `array`, once they are float64."""
    return float(np.finfo(array.dtype if is_short_float(array) else float).eps)


def scalar_array(raw: Any) -> NDArray[Any]:
    """The value that `fun` returned, as an array of one element."""
    if raw is None:
        raise TypeError("`fun` returned None. It must return the value of the objective.")
    if isinstance(raw, tuple | list) and len(raw) == 2 and (isinstance(raw, tuple) or np.ndim(raw[1])):
        raise ValueError("`fun` must return a scalar, not a pair. For (value, gradient), pass jac=True.")
    array = real_array(raw, "The value that `fun` returns")
    if array.size != 1:
        raise ValueError(
            f"`fun` must return a scalar, not shape {array.shape}. Sum the terms into one value."
        )
    return array


def vector(raw: Any, n: int, subject: str) -> Vector:
    """A fresh float64 vector of length `n`, from that many numbers in any shape."""
    if type(raw) is np.ndarray and raw.shape == (n,) and raw.dtype.kind == "f":
        return raw.astype(float)
    array = real_array(raw, subject)
    if array.size != n:
        raise ValueError(f"{subject} must have shape ({n},), one entry per variable, not {array.shape}.")
    return array.astype(float).reshape(n)


def square_operator(raw: Any, n: int, subject: str) -> Operator:
    """A fresh dense or sparse n-by-n matrix, or the user's own LinearOperator."""
    operator: Operator
    if isinstance(raw, LinearOperator):
        operator = raw
    elif is_sparse(raw):
        operator = sparse.csr_array(raw, copy=True)
        operator.data = real_array(operator.data, subject).astype(float, copy=False)
    else:
        operator = np.atleast_2d(real_array(raw, subject)).astype(float)
    if operator.shape != (n, n):
        raise ValueError(f"{subject} must have shape ({n}, {n}), not {operator.shape}.")
    return operator
