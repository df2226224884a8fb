"""Moré–Garbow–Hillstrom problems 26 to 31: systems of n nonlinear equations in n unknowns."""

import numpy as np
from numpy.typing import ArrayLike

from .._support.types import Matrix, Vector
from ._function import Sizes, SumOfSquares, one_to
from ._problem import Minimum


def _previous(v: Vector) -> Vector:
    return np.append(0, v[:-1])


def _following(v: Vector) -> Vector:
    return np.append(v[1:], 0)


def _products_of_the_others(factors: Vector | Matrix) -> Matrix:
    """Along the last axis, and without dividing, since a factor may be zero."""
    before, after = np.ones_like(factors), np.ones_like(factors)
    before[..., 1:] = np.cumprod(factors[..., :-1], axis=-1)
    after[..., :-1] = np.cumprod(factors[..., :0:-1], axis=-1)[..., ::-1]
    return before * after


class Trigonometric(SumOfSquares):
    """Problem 26."""

    name = "trigonometric"
    sizes = Sizes(10)

    def start(self) -> ArrayLike:
        return np.full(self.n, 1 / self.n)

    def residuals(self, x: Vector) -> Vector:
        versine = 2 * np.sin(x / 2) ** 2  # 1 - cos x, which would cancel near the start.
        return np.asarray(versine.sum() + one_to(self.n) * versine - np.sin(x))

    def jacobian(self, x: Vector) -> Matrix:
        return np.sin(x) + np.diag(one_to(self.n) * np.sin(x) - np.cos(x))

    def weighted_gradients(self, x: Vector, weights: Vector) -> Vector:
        return np.asarray((weights.sum() + weights * one_to(self.n)) * np.sin(x) - weights * np.cos(x))

    def weighted_hessians(self, x: Vector, weights: Vector) -> Matrix:
        return np.diag((weights.sum() + weights * one_to(self.n)) * np.cos(x) + weights * np.sin(x))

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, np.zeros(self.n))]


class BrownAlmostLinear(SumOfSquares):
    """Problem 27."""

    name = "brown_almost_linear"
    sizes = Sizes(10)
    # With fewer variables, f has a slope or negative curvature at the paper's point with f = 1.
    _LEAST_SIZE_WITH_PLATEAU = 4

    def start(self) -> ArrayLike:
        return np.full(self.n, 0.5)

    def residuals(self, x: Vector) -> Vector:
        return np.append(x[:-1] - 1 + (x - 1).sum(), x.prod() - 1)

    def jacobian(self, x: Vector) -> Matrix:
        return np.vstack([1 + np.eye(self.n - 1, self.n), _products_of_the_others(x)])

    def weighted_gradients(self, x: Vector, weights: Vector) -> Vector:
        return np.asarray(
            np.append(weights[:-1], 0) + weights[:-1].sum() + weights[-1] * _products_of_the_others(x)
        )

    def weighted_hessians(self, x: Vector, weights: Vector) -> Matrix:
        diagonal = np.eye(self.n, dtype=bool)
        return np.where(diagonal, 0, weights[-1] * _products_of_the_others(np.where(diagonal, 1, x)))

    def derived_minima(self) -> list[Minimum]:
        minima = [Minimum(0.0, np.ones(self.n))]
        if self.n >= self._LEAST_SIZE_WITH_PLATEAU:
            minima.append(Minimum(1.0, np.append(np.zeros(self.n - 1), self.n + 1)))
        return minima


class _SolvableSystem(SumOfSquares):
    """Has a root for every n, though no formula gives it."""

    sizes = Sizes(10)

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, None)]


class _OnGrid(_SolvableSystem):
    """A discretisation of u'' = (u + t + 1)³ / 2, u(0) = u(1) = 0."""

    def __init__(self, n: int) -> None:
        super().__init__(n)
        self._h = 1 / (n + 1)
        self._t = one_to(n) / (n + 1)

    def start(self) -> ArrayLike:
        return self._t * (self._t - 1)

    def _source(self, x: Vector) -> Vector:
        return (x + self._t + 1) ** 3 / 2

    def _source_slope(self, x: Vector) -> Vector:
        return 1.5 * (x + self._t + 1) ** 2

    def _source_curvature(self, x: Vector) -> Vector:
        return 3 * (x + self._t + 1)


class DiscreteBoundaryValue(_OnGrid):
    """Problem 28."""

    name = "discrete_boundary_value"

    def residuals(self, x: Vector) -> Vector:
        return 2 * x - _previous(x) - _following(x) + self._h**2 * self._source(x)

    def jacobian(self, x: Vector) -> Matrix:
        return np.diag(2 + self._h**2 * self._source_slope(x)) - np.eye(self.n, k=-1) - np.eye(self.n, k=1)

    def weighted_gradients(self, x: Vector, weights: Vector) -> Vector:
        return (2 + self._h**2 * self._source_slope(x)) * weights - _previous(weights) - _following(weights)

    def weighted_hessians(self, x: Vector, weights: Vector) -> Matrix:
        return np.diag(self._h**2 * self._source_curvature(x) * weights)


class DiscreteIntegralEquation(_OnGrid):
    """Problem 29."""

    name = "discrete_integral_equation"

    def _integrate(self, v: Vector) -> Vector:
        """The product with the symmetric kernel h min(s, t) (1 - max(s, t)), by running sums."""
        t = self._t
        beyond = _following(np.cumsum(((1 - t) * v)[::-1])[::-1])
        return self._h * ((1 - t) * np.cumsum(t * v) + t * beyond)

    def residuals(self, x: Vector) -> Vector:
        return x + self._integrate(self._source(x))

    def jacobian(self, x: Vector) -> Matrix:
        t = self._t
        kernel = self._h * np.minimum.outer(t, t) * (1 - np.maximum.outer(t, t))
        return np.asarray(np.eye(self.n) + kernel * self._source_slope(x))

    def weighted_gradients(self, x: Vector, weights: Vector) -> Vector:
        return weights + self._source_slope(x) * self._integrate(weights)

    def weighted_hessians(self, x: Vector, weights: Vector) -> Matrix:
        return np.diag(self._source_curvature(x) * self._integrate(weights))


class BroydenTridiagonal(_SolvableSystem):
    """Problem 30."""

    name = "broyden_tridiagonal"

    def start(self) -> ArrayLike:
        return np.full(self.n, -1)

    def residuals(self, x: Vector) -> Vector:
        return (3 - 2 * x) * x - _previous(x) - 2 * _following(x) + 1

    def jacobian(self, x: Vector) -> Matrix:
        return np.diag(3 - 4 * x) - np.eye(self.n, k=-1) - 2 * np.eye(self.n, k=1)

    def weighted_gradients(self, x: Vector, weights: Vector) -> Vector:
        return (3 - 4 * x) * weights - _following(weights) - 2 * _previous(weights)

    def weighted_hessians(self, x: Vector, weights: Vector) -> Matrix:
        return np.diag(-4 * weights)


class BroydenBanded(_SolvableSystem):
    """Problem 31."""

    name = "broyden_banded"
    # The diagonals that couple a residual to other variables.
    _BAND = (-5, -4, -3, -2, -1, 1)

    def start(self) -> ArrayLike:
        return np.full(self.n, -1)

    def _band_sum(self, v: Vector, *, transposed: bool = False) -> Vector:
        reach = max(map(abs, self._BAND))
        padded, total = np.pad(v, reach), np.zeros_like(v)
        for offset in self._BAND:
            first = reach - offset if transposed else reach + offset
            total += padded[first : first + self.n]
        return total

    def residuals(self, x: Vector) -> Vector:
        return x * (2 + 5 * x**2) + 1 - self._band_sum(x * (1 + x))

    def jacobian(self, x: Vector) -> Matrix:
        band = sum(np.eye(self.n, k=offset) for offset in self._BAND)
        return np.diag(2 + 15 * x**2) - band * (1 + 2 * x)

    def weighted_gradients(self, x: Vector, weights: Vector) -> Vector:
        return (2 + 15 * x**2) * weights - (1 + 2 * x) * self._band_sum(weights, transposed=True)

    def weighted_hessians(self, x: Vector, weights: Vector) -> Matrix:
        return np.diag(30 * x * weights - 2 * self._band_sum(weights, transposed=True))
