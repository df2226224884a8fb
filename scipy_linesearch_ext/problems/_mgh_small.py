"""The Moré–Garbow–Hillstrom problems with a fixed handful of residuals. Numbers are the paper's."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._support.types import Matrix, Vector
from ._function import SecondDerivatives, Sizes, SmallSumOfSquares, columns
from ._problem import Minimum


class FreudensteinRoth(SmallSumOfSquares):
    """Problem 2."""

    name = "freudenstein_roth"
    sizes = Sizes.only(2)

    def start(self) -> ArrayLike:
        return [0.5, -2]

    def residuals(self, x: Vector) -> Vector:
        a, b = x
        return np.array([a - 13 + ((5 - b) * b - 2) * b, a - 29 + ((b + 1) * b - 14) * b])

    def jacobian(self, x: Vector) -> Matrix:
        b = x[1]
        return columns(1, [(10 - 3 * b) * b - 2, (3 * b + 2) * b - 14])

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        return {(1, 1): [10 - 6 * x[1], 6 * x[1] + 2]}

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, [5, 4])]


class PowellBadlyScaled(SmallSumOfSquares):
    """Problem 3."""

    name = "powell_badly_scaled"
    sizes = Sizes.only(2)

    def start(self) -> ArrayLike:
        return [0, 1]

    def residuals(self, x: Vector) -> Vector:
        return np.array([1e4 * x[0] * x[1] - 1, np.exp(-x).sum() - 1.0001])

    def jacobian(self, x: Vector) -> Matrix:
        return np.array([1e4 * x[::-1], -np.exp(-x)])

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        return {(0, 0): [0, np.exp(-x[0])], (0, 1): [1e4, 0], (1, 1): [0, np.exp(-x[1])]}


class BrownBadlyScaled(SmallSumOfSquares):
    """Problem 4."""

    name = "brown_badly_scaled"
    sizes = Sizes.only(2)

    def start(self) -> ArrayLike:
        return [1, 1]

    def residuals(self, x: Vector) -> Vector:
        return np.array([x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2])

    def jacobian(self, x: Vector) -> Matrix:
        return np.array([[1, 0], [0, 1], [x[1], x[0]]])

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        return {(0, 1): [0, 0, 1]}

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, [1e6, 2e-6])]


class Beale(SmallSumOfSquares):
    """Problem 5."""

    name = "beale"
    sizes = Sizes.only(2)

    def start(self) -> ArrayLike:
        return [1, 1]

    def residuals(self, x: Vector) -> Vector:
        a, b = x
        return np.array([1.5 - a * (1 - b), 2.25 - a * (1 - b**2), 2.625 - a * (1 - b**3)])

    def jacobian(self, x: Vector) -> Matrix:
        a, b = x
        return columns([b - 1, b**2 - 1, b**3 - 1], [a, 2 * a * b, 3 * a * b**2])

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        a, b = x
        return {(0, 1): [1, 2 * b, 3 * b**2], (1, 1): [0, 2 * a, 6 * a * b]}

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, [3, 0.5])]


class HelicalValley(SmallSumOfSquares):
    """Problem 7."""

    name = "helical_valley"
    sizes = Sizes.only(3)
    _RISE_PER_RADIAN = 100 / math.tau

    def start(self) -> ArrayLike:
        return [-1, 0, 0]

    def residuals(self, x: Vector) -> Vector:
        a, b, height = x
        # The angle runs from -π/2 to 3π/2, unlike arctan2's. Adding 0 turns -0.0 into 0.0.
        angle = np.arctan(b / (a + 0.0)) + (math.pi if a.real < 0 else 0)
        radius = np.sqrt(a**2 + b**2)
        return np.array([10 * height - self._RISE_PER_RADIAN * angle, 10 * (radius - 1), height])

    def jacobian(self, x: Vector) -> Matrix:
        a, b, _ = x
        radius = np.sqrt(a**2 + b**2)
        turn = self._RISE_PER_RADIAN / radius**2
        return np.array([[turn * b, -turn * a, 10], [10 * a / radius, 10 * b / radius, 0], [0, 0, 1]])

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        a, b, _ = x
        radius = np.hypot(a, b)
        turn, stretch = self._RISE_PER_RADIAN / radius**4, 10 / radius**3
        return {
            (0, 0): [-2 * turn * a * b, stretch * b**2, 0],
            (0, 1): [turn * (a**2 - b**2), -stretch * a * b, 0],
            (1, 1): [2 * turn * a * b, stretch * a**2, 0],
        }

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, [1, 0, 0])]


class Wood(SmallSumOfSquares):
    """Problem 14."""

    name = "wood"
    sizes = Sizes.only(4)
    _WEIGHTS = np.sqrt([100, 1, 90, 1, 10, 0.1])

    def start(self) -> ArrayLike:
        return [-3, -1, -3, -1]

    def residuals(self, x: Vector) -> Vector:
        a, b, c, d = x
        return np.asarray(self._WEIGHTS * np.array([b - a**2, 1 - a, d - c**2, 1 - c, b + d - 2, b - d]))

    def jacobian(self, x: Vector) -> Matrix:
        a, _, c, _ = x
        return self._WEIGHTS[:, None] * columns(
            [-2 * a, -1, 0, 0, 0, 0], [1, 0, 0, 0, 1, 1], [0, 0, -2 * c, -1, 0, 0], [0, 0, 1, 0, 1, -1]
        )

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        return {(0, 0): self._WEIGHTS * [-2, 0, 0, 0, 0, 0], (2, 2): self._WEIGHTS * [0, 0, -2, 0, 0, 0]}

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, np.ones(4))]
