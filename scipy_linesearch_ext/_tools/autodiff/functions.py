"""An objective of several arrays, with its derivatives, as functions of one NumPy vector."""

from importlib import import_module
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .layout import Array, Layout


class Backend(Protocol):
    """A library that differentiates. A complex derivative is df/dRe + i df/dIm."""

    def value_and_gradient(self, arrays: list[Array]) -> tuple[Array, list[Array]]:
        """Both, from one pass."""

    def hessian_product(self, arrays: list[Array], directions: list[Array]) -> list[Array]:
        """The derivative of the gradient along `directions`."""

    def nest(self, arrays: list[Array]) -> Any:
        """The arrays in the form of the user's parameters."""


def import_extra(library: str) -> Any:
    """The module `library`, which the extra of the same name installs."""
    try:
        return import_module(library)
    except ImportError as error:
        raise ImportError(f"This function needs the extra `{library}`: pip install {library}") from error


class AutodiffFunctions:
    """What `from_jax` and `from_torch` return.

    Attributes
    ----------
    x0 : ndarray, shape (n,)
        The parameters as one real vector, in their precision. A complex entry takes two places.
    """

    def __init__(self, backend: Backend, start: list[Array]) -> None:
        self._backend, self._layout = backend, Layout(start)
        self.x0 = self._layout.join(start, self._layout.widest)
        self._unclaimed: dict[tuple[str, bytes], Any] = {}

    def fun(self, x: ArrayLike) -> np.floating[Any]:
        """The objective at `x`, in the precision in which it was computed."""
        value: np.floating[Any] = self._claim("fun", x)
        return value

    def jac(self, x: ArrayLike) -> Array:
        """The gradient at `x`. With `fun` at the same point, before or after, it costs one pass."""
        gradient: Array = self._claim("jac", x)
        return gradient

    def hessp(self, x: ArrayLike, p: ArrayLike) -> Array:
        """The product of the Hessian at `x` with the vector `p`."""
        layout = self._layout
        arrays, directions = layout.split(layout.vector(x, "x")), layout.split(layout.vector(p, "p"))
        return layout.join(self._backend.hessian_product(arrays, directions), layout.narrowest)

    def hess(self, x: ArrayLike) -> Array:
        """The Hessian at `x`, from n products."""
        columns = np.array([self.hessp(x, unit) for unit in np.eye(self._layout.size)])
        symmetric: Array = (columns + columns.T) / 2
        return symmetric

    def unflatten(self, x: ArrayLike) -> Any:
        """The parameters that `x` stands for, with the structure, shapes, types and devices of `params`."""
        return self._backend.nest(self._layout.split(self._layout.vector(x, "x")))

    def _claim(self, wanted: str, x: ArrayLike) -> Any:
        """Each half of a pass is handed out once, so a later run sees data that have changed since."""
        layout = self._layout
        point = layout.vector(x, "x")
        place = point.tobytes()
        if (found := self._unclaimed.pop((wanted, place), None)) is not None:
            return found
        value, gradient = self._backend.value_and_gradient(layout.split(point))
        # The narrowest type tells the solver how precise a mixture of types is.
        halves = {("fun", place): value.flat[0], ("jac", place): layout.join(gradient, layout.narrowest)}
        found = halves.pop((wanted, place))
        self._unclaimed = halves
        return found
