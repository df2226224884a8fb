"""What the definition of a test function must supply.

Values and gradients use analytic operations only, so that they can be differentiated by a complex step.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._support.types import Matrix, Vector
from ._polished_minima import POLISHED_MINIMA
from ._problem import Minimum

# Maps (j, k), j <= k, to the derivative of every residual by x_j and x_k. Absent pairs are zero.
SecondDerivatives: TypeAlias = dict[tuple[int, int], ArrayLike]


@dataclass(frozen=True)
class Sizes:
    """The numbers of variables that a function is defined for."""

    standard: int
    least: int = 1
    most: int | None = None
    multiple_of: int = 1

    @classmethod
    def only(cls, n: int) -> "Sizes":
        return cls(n, least=n, most=n)

    def __contains__(self, n: int) -> bool:
        return n >= self.least and (self.most is None or n <= self.most) and n % self.multiple_of == 0

    def __str__(self) -> str:
        if self.least == self.most:
            return str(self.least)
        if self.multiple_of > 1:
            return f"a positive multiple of {self.multiple_of}"
        return f"at least {self.least}" if self.most is None else f"from {self.least} to {self.most}"


class Function(ABC):
    """A test function of `n` variables."""

    name: ClassVar[str]
    sizes: ClassVar[Sizes]
    settings: ClassVar[tuple[str, ...]] = ()

    def __init__(self, n: int) -> None:
        self.n = n

    @abstractmethod
    def start(self) -> ArrayLike: ...

    @abstractmethod
    def value(self, x: Vector) -> ArrayLike: ...

    @abstractmethod
    def gradient(self, x: Vector) -> Vector: ...

    @abstractmethod
    def hessian(self, x: Vector) -> Matrix: ...

    def derived_minima(self) -> list[Minimum]:
        """The minima that follow from a formula and so need no table."""
        return []

    def minima(self) -> tuple[Minimum, ...]:
        polished = [Minimum(fun, x) for fun, x in POLISHED_MINIMA.get((self.name, self.n), [])]
        return tuple(sorted(self.derived_minima() + polished, key=lambda minimum: minimum.fun))


class SumOfSquares(Function):
    """f = Σ r_i², differentiated through its residuals r."""

    @abstractmethod
    def residuals(self, x: Vector) -> Vector: ...

    @abstractmethod
    def jacobian(self, x: Vector) -> Matrix: ...

    @abstractmethod
    def weighted_hessians(self, x: Vector, weights: Vector) -> Matrix:
        """Σ w_i ∇²r_i."""

    def weighted_gradients(self, x: Vector, weights: Vector) -> Vector:
        """Σ w_i ∇r_i. Scalable functions override this to avoid forming the Jacobian."""
        return weights @ self.jacobian(x)

    def value(self, x: Vector) -> ArrayLike:
        residuals = self.residuals(x)
        return residuals @ residuals

    def gradient(self, x: Vector) -> Vector:
        return 2 * self.weighted_gradients(x, self.residuals(x))

    def hessian(self, x: Vector) -> Matrix:
        jacobian = self.jacobian(x)
        half = jacobian.T @ jacobian + self.weighted_hessians(x, self.residuals(x))
        return half + half.T  # Twice `half`, and symmetric to the last bit.


class SmallSumOfSquares(SumOfSquares):
    """A sum of squares in so few variables that its second derivatives can be listed."""

    @abstractmethod
    def second_derivatives(self, x: Vector) -> SecondDerivatives: ...

    def weighted_hessians(self, x: Vector, weights: Vector) -> Matrix:
        total = np.zeros((self.n, self.n))
        for (j, k), derivatives in self.second_derivatives(x).items():
            total[j, k] = total[k, j] = np.sum(weights * np.asarray(derivatives))
        return total


def columns(*entries: ArrayLike) -> Matrix:
    """The matrix with these columns; a scalar fills its column."""
    return np.stack(np.broadcast_arrays(*entries), axis=1)


def one_to(last: int) -> Vector:
    """1, 2, ..., `last`, as floats so that products of them cannot wrap around."""
    return np.arange(1, last + 1, dtype=np.float64)
