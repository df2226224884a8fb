"""An objective of several arrays, with its derivatives, as functions of one NumPy vector."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .layout import Array, Layout

Product: TypeAlias = Callable[[list[Array]], list[Array]]


class Backend(Protocol):
    """A library that differentiates. A complex derivative is df/dRe + i df/dIm."""

    def value_and_gradient(self, arrays: list[Array]) -> tuple[Array, list[Array]]:
        """Both, from one pass."""

    def hessian(self, arrays: list[Array]) -> Product:
        """The function that gives the derivative of the gradient at `arrays` along any directions."""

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
        # What the last call has left for the next one at its point: from `fun` the gradient, and from `hessp`
        # the product. Any other call discards it, since the data that the function reads may have changed.
        self._unclaimed: dict[tuple[str, bytes], Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_unclaimed": {}}  # a product cannot be pickled

    def fun(self, x: ArrayLike) -> np.floating[Any]:
        """The objective at `x`, in the precision in which it was computed."""
        point = self._layout.vector(x, "x")
        value, gradient = self._pass(point)
        self._unclaimed = {("jac", point.tobytes()): gradient}
        return value

    def jac(self, x: ArrayLike) -> Array:
        """The gradient at `x`. Straight after `fun` at the same point, it costs nothing."""
        point = self._layout.vector(x, "x")
        gradient: Array | None = self._take("jac", point)
        return self._pass(point)[1] if gradient is None else gradient

    def hessp(self, x: ArrayLike, p: ArrayLike) -> Array:
        """The product of the Hessian at `x` with the vector `p`."""
        layout = self._layout
        point, directions = layout.vector(x, "x"), layout.split(layout.vector(p, "p"))
        product = self._take("hessp", point) or self._backend.hessian(layout.split(point))
        self._unclaimed = {("hessp", point.tobytes()): product}
        return layout.join(product(directions), layout.narrowest)

    def hess(self, x: ArrayLike) -> Array:
        """The Hessian at `x`, from n products."""
        self._unclaimed = {}
        columns = np.array([self.hessp(x, unit) for unit in np.eye(self._layout.size)])
        self._unclaimed = {}
        symmetric: Array = (columns + columns.T) / 2
        return symmetric

    def unflatten(self, x: ArrayLike) -> Any:
        """The parameters that `x` stands for, with the structure, shapes, types and devices of `params`."""
        self._unclaimed = {}
        return self._backend.nest(self._layout.split(self._layout.vector(x, "x")))

    def _take(self, wanted: str, point: Array) -> Any:
        left, self._unclaimed = self._unclaimed, {}
        return left.pop((wanted, point.tobytes()), None)

    def _pass(self, point: Array) -> tuple[np.floating[Any], Array]:
        layout, self._unclaimed = self._layout, {}
        value, gradient = self._backend.value_and_gradient(layout.split(point))
        # The narrowest type tells the solver how precise a mixture of types is.
        return value.flat[0], layout.join(gradient, layout.narrowest)
