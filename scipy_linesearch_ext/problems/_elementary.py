"""The chained Rosenbrock function, the sphere and a quadratic."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._support.types import Matrix, Vector
from .._support.validation import check_number
from ._function import Function, Sizes, one_to
from ._problem import Minimum

# With fewer variables, (1, ..., 1) is the only minimum of the chained Rosenbrock function.
_LEAST_SIZE_WITH_LOCAL_MINIMUM = 4
# The local minimizer's distance from 1 halves with each component, so later ones round to 1.
_COMPONENTS_UNLIKE_ONE = 64
# From (-1, 1, ..., 1), Newton's method reaches rounding level in under half as many steps for every n.
_NEWTON_STEPS = 24


class Rosenbrock(Function):
    """Problem 1 for n = 2, and chained as in `scipy.optimize.rosen` beyond."""

    name = "rosenbrock"
    sizes = Sizes(2, least=2)

    def start(self) -> ArrayLike:
        return np.where(np.arange(self.n) % 2 == 0, -1.2, 1.0)

    def value(self, x: Vector) -> ArrayLike:
        valley, offset = x[1:] - x[:-1] ** 2, 1 - x[:-1]
        return 100 * (valley @ valley) + offset @ offset

    def gradient(self, x: Vector) -> Vector:
        valley = x[1:] - x[:-1] ** 2
        gradient = np.zeros_like(x)
        gradient[:-1] = -400 * x[:-1] * valley - 2 * (1 - x[:-1])
        gradient[1:] += 200 * valley
        return gradient

    def hessian(self, x: Vector) -> Matrix:
        hessian = np.zeros((self.n, self.n))
        i = np.arange(self.n - 1)
        hessian[i, i] = 1200 * x[:-1] ** 2 - 400 * x[1:] + 2
        hessian[i + 1, i + 1] += 200
        hessian[i, i + 1] = hessian[i + 1, i] = -400 * x[:-1]
        return hessian

    def derived_minima(self) -> list[Minimum]:
        minima = [Minimum(0.0, np.ones(self.n))]
        if self.n >= _LEAST_SIZE_WITH_LOCAL_MINIMUM:
            minima.append(self._local_minimum())
        return minima

    def _local_minimum(self) -> Minimum:
        x = np.ones(self.n)
        x[0] = -1
        head = x[:_COMPONENTS_UNLIKE_ONE]
        short = Rosenbrock(head.size)
        for _ in range(_NEWTON_STEPS):
            head -= np.linalg.solve(short.hessian(head), short.gradient(head))
        return Minimum(np.asarray(short.value(head)).item(), x)


class Sphere(Function):
    """f = x·x."""

    name = "sphere"
    sizes = Sizes(2)

    def start(self) -> ArrayLike:
        return np.ones(self.n)

    def value(self, x: Vector) -> ArrayLike:
        return x @ x

    def gradient(self, x: Vector) -> Vector:
        return 2 * x

    def hessian(self, x: Vector) -> Matrix:
        return 2 * np.eye(self.n)

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, np.zeros(self.n))]


class Quadratic(Function):
    """f = ½ xᵀQΛQx. The reflection Q couples the variables, yet takes only O(n) to apply."""

    name = "quadratic"
    sizes = Sizes(10, least=2)
    settings = ("condition",)

    def __init__(self, n: int, condition: float = 100.0) -> None:
        super().__init__(n)
        condition = check_number("condition", condition, at_least=1, below=math.inf)
        self._eigenvalues: Vector = condition ** np.linspace(0, 1, n)
        # With this normal, the start has a component along every eigenvector.
        self._normal = one_to(n) / np.linalg.norm(one_to(n))

    def _reflect(self, x: Vector) -> Vector:
        return x - 2 * (self._normal @ x) * self._normal

    def start(self) -> ArrayLike:
        return np.ones(self.n)

    def value(self, x: Vector) -> ArrayLike:
        return self._eigenvalues @ self._reflect(x) ** 2 / 2

    def gradient(self, x: Vector) -> Vector:
        return self._reflect(self._eigenvalues * self._reflect(x))

    def hessian(self, x: Vector) -> Matrix:
        scaled = self._eigenvalues * self._normal
        coupling = np.outer(self._normal, 2 * ((self._normal @ scaled) * self._normal - scaled))
        return np.diag(self._eigenvalues) + (coupling + coupling.T)

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, np.zeros(self.n))]
