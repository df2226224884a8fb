"""Hold each variable still until the caller's derivatives ask for it to move.

Packages pin a variable by zeroing its gradient, as statsmodels' MixedLM and PyTorch's `padding_idx` do. A
method that follows derivatives alone never moves it. Ours also probe values of f, so they would.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._support.types import Mask, Operator, Vector
from .reading import entries, is_implicit


class HeldVariables:
    """The caller's functions, called with each held variable at its start, wherever the solver has put it.

    A variable is held while its gradient has been exactly zero at every point, and no matrix of the caller's
    couples it to a free variable. To the solver, f does not depend on it.
    """

    def __init__(
        self,
        fun: Callable[..., Any],
        jac: Callable[..., Any],
        hess: Any = None,
        hessp: Any = None,
        hess_inv0: Operator = None,
    ) -> None:
        self._fun, self._jac, self._hess, self._hessp, self._hess_inv0 = fun, jac, hess, hessp, hess_inv0
        self.start: Any = None
        # The mask is replaced and never changed in place, since `_held_at` shares it.
        self._held: Any = np.False_
        self._has_gradient = False
        # For the hash of a point, the variables that were put back there. A later release must not change
        # what the point stands for, because the solver has stored its value.
        self._held_at: dict[int, Mask] = {}

    def resume_at(self, x: Vector, actual: Vector) -> None:
        """Go on with a run whose point `x` stood for the point `actual`."""
        self.start, self._held = actual, x != actual

    def fun(self, x: Any, *args: Any) -> Any:
        return self._fun(self._admit(x), *args)

    def jac(self, x: Any, *args: Any) -> Any:
        point = self._admit(x)
        if self._has_gradient and not self._held.any():
            return self._jac(point, *args)
        gradient = self._jac(point.copy(), *args)
        if self._has_gradient:
            self._release(gradient)
        else:
            self._has_gradient = True
            self._held = (point == self.start) & (entries(gradient) == 0)
            self._release_coupled(self._hess_inv0)
        return gradient

    def hess(self, x: Any, *args: Any) -> Any:
        matrix = self._hess(self._admit(x), *args)
        self._release_coupled(matrix)
        return matrix

    def hessp(self, x: Any, p: Any, *args: Any) -> Any:
        product = self._hessp(self._admit(x), p * ~self._held, *args)
        self._release(product)
        return product

    def actual(self, x: Any) -> Any:
        """The point at which the caller's functions were called for the solver's point `x`."""
        held = self._held_at.get(hash(x.tobytes())) if self._held_at else None
        return x if held is None else np.where(held, self.start, x)

    def correct(self, result: OptimizeResult) -> None:
        """Put the actual points into a final or an intermediate result."""
        result["x"] = self.actual(result.x)
        if "allvecs" in result:
            result["allvecs"] = [self.actual(x) for x in result["allvecs"]]

    def _admit(self, x: Any) -> Any:
        if self.start is None:
            self.start = x.copy()
        if self._held.any() and (self._held & (x != self.start)).any():
            self._held_at.setdefault(hash(x.tobytes()), self._held)
        return self.actual(x)

    def _release(self, derivative: Any) -> bool:
        """Free the variables for which `derivative` is not zero, and tell whether there were any."""
        if not self._held.any():
            return False
        slopes = entries(derivative)
        # Neither NaN nor a vector of infinities, as from outside the domain of f, says what may move.
        freed = self._held & (np.abs(slopes) > 0) & np.isfinite(slopes).any()
        if freed.any():
            self._held = self._held & ~freed
        return bool(freed.any())

    def _release_coupled(self, matrix: Operator) -> None:
        """Free the variables that a step with `matrix` moves along with the free ones."""
        # Anything but a square matrix is a diagonal, or a mistake that the method reports.
        if not self._held.any() or np.shape(matrix) != (self._held.size, self._held.size):
            return
        operator = matrix if is_implicit(matrix) else entries(matrix).reshape(np.shape(matrix))
        # Unlike equal weights, these do not cancel in a row such as (1, -2, 1).
        weights = np.random.default_rng(0).uniform(1, 2, self._held.size)
        with np.errstate(all="ignore"):
            while self._release(operator @ (weights * ~self._held)):
                pass
