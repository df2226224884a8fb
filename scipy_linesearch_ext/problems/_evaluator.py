"""The public face of a test function: checked input, silent overflow."""

from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._support.types import Matrix, Vector
from ._function import Function


@dataclass(frozen=True)
class Evaluator:
    """Its bound methods are a problem's `fun`, `jac` and `hess`; unlike closures, they can be pickled."""

    function: Function

    def fun(self, x: ArrayLike) -> float:
        """The objective at `x`."""
        with np.errstate(all="ignore"):
            value = cast(float, self.function.value(self._point(x)))
        # SciPy orders the values of a complex step, which NumPy's complex type allows and Python's does not.
        return value if np.iscomplexobj(value) else float(value)

    def jac(self, x: ArrayLike) -> Vector:
        """The gradient at `x`."""
        with np.errstate(all="ignore"):
            return self.function.gradient(self._point(x))

    def hess(self, x: ArrayLike) -> Matrix:
        """The dense Hessian at `x`."""
        if np.iscomplexobj(x):
            raise TypeError("`hess` takes a real `x`; only `fun` and `jac` allow a complex step.")
        with np.errstate(all="ignore"):
            return self.function.hessian(self._point(x))

    def _point(self, x: ArrayLike) -> Vector:
        # Complex input stays complex, for SciPy's jac="cs" and hess="cs".
        point: Vector = np.asarray(x, dtype=complex if np.iscomplexobj(x) else float)
        if point.shape != (self.function.n,):
            raise ValueError(
                f"`x` must have shape ({self.function.n},) for this {self.function.name!r} problem, "
                f"not {point.shape}."
            )
        return point
