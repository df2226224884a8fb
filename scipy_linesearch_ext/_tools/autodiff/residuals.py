"""Residuals in JAX or PyTorch, as the callables that `least_squares` takes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .functions import AutodiffFunctions
from .layout import Array


@dataclass(frozen=True)
class _WeightedSum:
    """The sum of the residuals, each times a weight.

    Its derivative by the weights is the residuals, and a product with its Hessian is one with the Jacobian.
    So whatever can differentiate a scalar twice gives a column of the Jacobian in one pass.
    """

    residuals: Callable[[Any], Any]

    def __call__(self, pair: tuple[Any, Any]) -> Any:
        params, weights = pair
        return (weights * self.residuals(params).reshape(-1)).sum()


class AutodiffResiduals:
    """What `from_jax` and `from_torch` return with ``residuals=True``.

    Attributes
    ----------
    x0 : ndarray, shape (n,)
        The parameters as one real vector, in their precision. A complex entry takes two places.
    """

    def __init__(
        self, convert: Callable[[Any, Any], AutodiffFunctions], fun: Callable[[Any], Any], params: Any
    ) -> None:
        self._plain = convert(fun, params)
        self.x0 = self._plain.x0
        start = self.unflatten(self.x0)
        values = fun(start)
        if not hasattr(values, "reshape") or isinstance(values, np.ndarray):
            raise TypeError(
                f"`fun` must return the residuals in one array of its library, not a {type(values).__name__}."
            )
        # The weights take the type and the device of the residuals. Their values play no part.
        weights = values.reshape(-1)
        self._weighted = convert(_WeightedSum(fun), (start, weights))
        self._zeros = np.zeros(self._weighted.x0.size - self.x0.size)

    def fun(self, x: ArrayLike) -> Array:
        """The residuals at `x`, as a vector in the precision in which they were computed."""
        return self._weighted.jac(self._padded(x))[self.x0.size :]

    def jac(self, x: ArrayLike) -> Array:
        """The Jacobian at `x`, from one product for each parameter."""
        point, n = self._padded(x), self.x0.size
        self._weighted._unclaimed = {}  # the data that the function reads may have changed
        return np.transpose([self._weighted.hessp(point, self._padded(unit))[n:] for unit in np.eye(n)])

    def unflatten(self, x: ArrayLike) -> Any:
        """The parameters that `x` stands for, with the structure, shapes, types and devices of `params`."""
        return self._plain.unflatten(x)

    def _padded(self, x: ArrayLike) -> Array:
        return np.concatenate([self._plain._layout.vector(x, "x"), self._zeros])
