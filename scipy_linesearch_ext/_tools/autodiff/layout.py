"""Where each of several arrays lies in one real vector."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]

# Half precision has two or three digits, too few for a line search to tell which value is lower.
_REAL_TYPES = ("float32", "float64")
_COMPLEX_TYPES = ("complex64", "complex128")


def check_parameter_type(name: str, dtype: object) -> None:
    """Raise unless the parameter `name` can be varied. `dtype` is of NumPy, JAX or PyTorch."""
    if _type_name(dtype) not in (*_REAL_TYPES, *_COMPLEX_TYPES):
        raise TypeError(
            f"`{name}` must be real or complex in single or double precision, not {_type_name(dtype)}. "
            "Convert it, write 1.0 for 1, or leave it out if it is not to be varied."
        )


def check_value(value: Any, array_type: type) -> None:
    """Raise unless `value`, which the user's function returned, is one real number in an `array_type`."""
    array: Any = value
    if not isinstance(value, array_type):
        raise TypeError(
            f"`fun` must return a scalar {array_type.__name__} computed from its argument, "
            f"not a {type(value).__name__}."
        )
    if any(length != 1 for length in array.shape):
        raise ValueError(
            f"`fun` must return a scalar, not shape {tuple(array.shape)}. Sum the terms into one value."
        )
    if _type_name(array.dtype) not in _REAL_TYPES:
        raise TypeError(
            f"`fun` must return a real number in single or double precision, not {_type_name(array.dtype)}."
        )


def _type_name(dtype: object) -> str:
    return str(dtype).removeprefix("torch.")


class Layout:
    """The arrays follow each other, each in C order. A complex entry is its real, then its imaginary part."""

    def __init__(self, arrays: Sequence[Array]) -> None:
        self._forms = [(array.shape, array.dtype, array.real.dtype) for array in arrays]
        self._ends = np.cumsum([0, *(_as_reals(array).size for array in arrays)]).tolist()
        self.size: int = self._ends[-1]
        if not self.size:
            raise ValueError("`params` holds no numbers: give at least one to vary.")
        real_types = sorted({real for _, _, real in self._forms}, key=lambda dtype: dtype.itemsize)
        self.narrowest, self.widest = real_types[0], real_types[-1]

    def vector(self, given: ArrayLike, name: str) -> Array:
        """A checked copy of the argument `name`."""
        array = np.atleast_1d(given)
        if array.shape != (self.size,):
            raise ValueError(f"`{name}` must have shape ({self.size},), like `x0`, not {array.shape}.")
        if array.dtype.kind not in "fiu":
            raise TypeError(f"`{name}` must hold real numbers, like `x0`, not {array.dtype}.")
        return array.astype(self.widest)

    def split(self, vector: Array) -> list[Array]:
        """The arrays in `vector`, as copies in their own shapes and types."""
        return [
            vector[first:last].astype(real).view(dtype).reshape(shape)
            for first, last, (shape, dtype, real) in zip(
                self._ends, self._ends[1:], self._forms, strict=False
            )
        ]

    def join(self, arrays: Sequence[Array], dtype: np.dtype[Any]) -> Array:
        """The vector that holds `arrays`."""
        return np.concatenate([_as_reals(array) for array in arrays], dtype=dtype)


def _as_reals(array: Array) -> Array:
    return np.ravel(array).view(array.real.dtype)
