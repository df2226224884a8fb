"""Moré–Garbow–Hillstrom problems 32 to 34: linear least squares, here with m = 2n residuals."""

import numpy as np
from numpy.typing import ArrayLike

from .._support.types import Matrix, Vector
from ._function import Function, Sizes, one_to
from ._problem import Minimum


class _Linear(Function):
    sizes = Sizes(10)

    @property
    def m(self) -> int:
        return 2 * self.n

    def start(self) -> ArrayLike:
        return np.ones(self.n)


class LinearFullRank(_Linear):
    """Problem 32. Its Jacobian has orthonormal columns, so the squares add up to m - n + |x + 1|²."""

    name = "linear_full_rank"

    def value(self, x: Vector) -> ArrayLike:
        return self.m - self.n + (x + 1) @ (x + 1)

    def gradient(self, x: Vector) -> Vector:
        return 2 * (x + 1)

    def hessian(self, x: Vector) -> Matrix:
        return 2 * np.eye(self.n)

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(float(self.m - self.n), np.full(self.n, -1))]


class LinearRank1(_Linear):
    """Problem 33. The residuals are u (v·x) - 1."""

    name = "linear_rank_1"

    def _factors(self) -> tuple[Vector, Vector]:
        return one_to(self.m), one_to(self.n)

    def value(self, x: Vector) -> ArrayLike:
        u, v = self._factors()
        residuals = u * (v @ x) - 1
        return residuals @ residuals

    def gradient(self, x: Vector) -> Vector:
        u, v = self._factors()
        return 2 * (u @ (u * (v @ x) - 1)) * v

    def hessian(self, x: Vector) -> Matrix:
        u, v = self._factors()
        return 2 * (u @ u) * np.outer(v, v)

    def derived_minima(self) -> list[Minimum]:
        u, v = self._factors()
        best_product = u.sum() / (u @ u)
        # A whole hyperplane is optimal; this is its point nearest the origin.
        return [Minimum(float(self.m - best_product * u.sum()), best_product / (v @ v) * v)]


class LinearRank1ZeroEdges(LinearRank1):
    """Problem 34: the first and last rows and columns of the Jacobian are zero."""

    name = "linear_rank_1_zero_edges"
    sizes = Sizes(10, least=3)

    def _factors(self) -> tuple[Vector, Vector]:
        u, v = one_to(self.m) - 1, one_to(self.n)
        u[-1] = v[0] = v[-1] = 0
        return u, v
