"""Moré–Garbow–Hillstrom problems 21 to 25 and 35, which take any number of variables."""

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebval, chebvander
from numpy.typing import ArrayLike

from .._support.types import Matrix, Vector
from ._function import Function, Sizes, SumOfSquares, one_to
from ._problem import Minimum

# The weight of the terms that both penalty functions add to their constraint.
_PENALTY_WEIGHT = 1e-5


def _interleave(*parts: Vector) -> Vector:
    return np.stack(parts, axis=1).ravel()


def _block_diagonal(n: int, size: int, upper_entries: dict[tuple[int, int], ArrayLike]) -> Matrix:
    """The symmetric matrix whose diagonal blocks have these entries, given for all blocks at once."""
    matrix, corner = np.zeros((n, n)), np.arange(0, n, size)
    for (j, k), entry in upper_entries.items():
        matrix[corner + j, corner + k] = matrix[corner + k, corner + j] = entry
    return matrix


class ExtendedRosenbrock(Function):
    """Problem 21: independent copies of problem 1."""

    name = "extended_rosenbrock"
    sizes = Sizes(10, least=2, multiple_of=2)

    def start(self) -> ArrayLike:
        return np.tile([-1.2, 1], self.n // 2)

    def value(self, x: Vector) -> ArrayLike:
        a, b = x.reshape(-1, 2).T
        valley, offset = b - a**2, 1 - a
        return 100 * (valley @ valley) + offset @ offset

    def gradient(self, x: Vector) -> Vector:
        a, b = x.reshape(-1, 2).T
        valley = b - a**2
        return _interleave(-400 * a * valley - 2 * (1 - a), 200 * valley)

    def hessian(self, x: Vector) -> Matrix:
        a, b = x.reshape(-1, 2).T
        return _block_diagonal(self.n, 2, {(0, 0): 1200 * a**2 - 400 * b + 2, (0, 1): -400 * a, (1, 1): 200})

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, np.ones(self.n))]


class ExtendedPowellSingular(Function):
    """Problem 22: independent copies of problem 13."""

    name = "extended_powell_singular"
    sizes = Sizes(12, least=4, multiple_of=4)

    def start(self) -> ArrayLike:
        return np.tile([3, -1, 0, 1], self.n // 4)

    def _combinations(self, x: Vector) -> tuple[Vector, Vector, Vector, Vector]:
        a, b, c, d = x.reshape(-1, 4).T
        return a + 10 * b, c - d, b - 2 * c, a - d

    def value(self, x: Vector) -> ArrayLike:
        p, q, r, s = self._combinations(x)
        return p @ p + 5 * (q @ q) + r**2 @ r**2 + 10 * (s**2 @ s**2)

    def gradient(self, x: Vector) -> Vector:
        p, q, r, s = self._combinations(x)
        by_p, by_q, by_r, by_s = 2 * p, 10 * q, 4 * r * r**2, 40 * s * s**2
        return _interleave(by_p + by_s, 10 * by_p + by_r, by_q - 2 * by_r, -by_q - by_s)

    def hessian(self, x: Vector) -> Matrix:
        _, _, r, s = self._combinations(x)
        in_r, in_s = 12 * r**2, 120 * s**2
        entries: dict[tuple[int, int], ArrayLike] = {
            (0, 0): 2 + in_s,
            (0, 1): 20,
            (0, 3): -in_s,
            (1, 1): 200 + in_r,
            (1, 2): -2 * in_r,
            (2, 2): 10 + 4 * in_r,
            (2, 3): -10,
            (3, 3): 10 + in_s,
        }
        return _block_diagonal(self.n, 4, entries)

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, np.zeros(self.n))]


class PowellSingular(ExtendedPowellSingular):
    """Problem 13."""

    name = "powell_singular"
    sizes = Sizes.only(4)


class Penalty1(Function):
    """Problem 23."""

    name = "penalty_1"
    sizes = Sizes(10)

    def start(self) -> ArrayLike:
        return one_to(self.n)

    def value(self, x: Vector) -> ArrayLike:
        return _PENALTY_WEIGHT * ((x - 1) @ (x - 1)) + (x @ x - 0.25) ** 2

    def gradient(self, x: Vector) -> Vector:
        return 2 * _PENALTY_WEIGHT * (x - 1) + 4 * (x @ x - 0.25) * x

    def hessian(self, x: Vector) -> Matrix:
        return (2 * _PENALTY_WEIGHT + 4 * (x @ x - 0.25)) * np.eye(self.n) + 8 * np.outer(x, x)

    def derived_minima(self) -> list[Minimum]:
        # All components are equal where the gradient vanishes, to a root of this cubic.
        roots = np.roots([2 * self.n, 0, _PENALTY_WEIGHT - 0.5, -_PENALTY_WEIGHT])
        x = np.full(self.n, roots.real.max())
        return [Minimum(np.asarray(self.value(x)).item(), x)]


class Penalty2(Function):
    """Problem 24. Its data grow like exp(n / 10), so f overflows beyond about 3500 variables."""

    name = "penalty_2"
    sizes = Sizes(10)

    def start(self) -> ArrayLike:
        return np.full(self.n, 0.5)

    def _terms(self, x: Vector) -> tuple[Vector, Vector, Vector, Vector]:
        """exp(x / 10), the misfits of its neighbouring pairs and of its entries, the constraint's weights."""
        growth, target = np.exp(x / 10), np.exp(one_to(self.n) / 10)
        pairs = growth[1:] + growth[:-1] - (target[1:] + target[:-1])
        return growth, pairs, growth[1:] - np.exp(-0.1), one_to(self.n)[::-1]

    def _misfit_per_variable(self, pairs: Vector, singles: Vector) -> Vector:
        return np.asarray(np.append(0, pairs + singles) + np.append(pairs, 0))

    def value(self, x: Vector) -> ArrayLike:
        _, pairs, singles, weights = self._terms(x)
        misfit = _PENALTY_WEIGHT * (pairs @ pairs + singles @ singles)
        return np.asarray((x[0] - 0.2) ** 2 + misfit + (weights @ x**2 - 1) ** 2)

    def gradient(self, x: Vector) -> Vector:
        growth, pairs, singles, weights = self._terms(x)
        gradient = _PENALTY_WEIGHT / 5 * growth * self._misfit_per_variable(pairs, singles)
        gradient[0] += 2 * (x[0] - 0.2)
        return gradient + 4 * (weights @ x**2 - 1) * weights * x

    def hessian(self, x: Vector) -> Matrix:
        growth, pairs, singles, weights = self._terms(x)
        ones = np.ones(self.n - 1)
        appearances = self._misfit_per_variable(ones, ones)
        misfit = np.diag(growth * (appearances * growth + self._misfit_per_variable(pairs, singles)))
        neighbours = np.diag(growth[1:] * growth[:-1], 1)
        hessian = _PENALTY_WEIGHT / 50 * (misfit + neighbours + neighbours.T)
        hessian[0, 0] += 2
        constraint = np.diag(4 * (weights @ x**2 - 1) * weights) + 8 * np.outer(weights * x, weights * x)
        return hessian + constraint


class VariablyDimensioned(Function):
    """Problem 25."""

    name = "variably_dimensioned"
    sizes = Sizes(10)

    def start(self) -> ArrayLike:
        return 1 - one_to(self.n) / self.n

    def value(self, x: Vector) -> ArrayLike:
        total = one_to(self.n) @ (x - 1)
        return (x - 1) @ (x - 1) + total**2 + total**4

    def gradient(self, x: Vector) -> Vector:
        j = one_to(self.n)
        total = j @ (x - 1)
        return 2 * (x - 1) + (2 * total + 4 * total**3) * j

    def hessian(self, x: Vector) -> Matrix:
        j = one_to(self.n)
        return 2 * np.eye(self.n) + (2 + 12 * (j @ (x - 1)) ** 2) * np.outer(j, j)

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, np.ones(self.n))]


class Chebyquad(SumOfSquares):
    """Problem 35, with n residuals: the errors of an equal-weight quadrature with nodes x."""

    name = "chebyquad"
    sizes = Sizes(8)
    # Bernstein: an exact quadrature of this kind exists for these numbers of nodes only.
    _SIZES_WITH_EXACT_RULE = (1, 2, 3, 4, 5, 6, 7, 9)

    def start(self) -> ArrayLike:
        return one_to(self.n) / (self.n + 1)

    def residuals(self, x: Vector) -> Vector:
        integrals = np.zeros(self.n)
        integrals[1::2] = -1 / (one_to(self.n)[1::2] ** 2 - 1)
        return np.asarray(chebvander(2 * x - 1, self.n)[:, 1:].mean(axis=0) - integrals)

    def _derivative(self, x: Vector, coefficients: Vector | Matrix, order: int) -> Matrix:
        """A derivative of the Chebyshev series on [0, 1] with these coefficients, divided by n."""
        return np.asarray(chebval(2 * x - 1, chebder(coefficients, order, scl=2))) / self.n

    def jacobian(self, x: Vector) -> Matrix:
        return self._derivative(x, np.eye(self.n + 1)[:, 1:], order=1)

    def weighted_gradients(self, x: Vector, weights: Vector) -> Vector:
        return self._derivative(x, np.append(0, weights), order=1)

    def weighted_hessians(self, x: Vector, weights: Vector) -> Matrix:
        return np.diag(self._derivative(x, np.append(0, weights), order=2))

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, None)] if self.n in self._SIZES_WITH_EXACT_RULE else []
