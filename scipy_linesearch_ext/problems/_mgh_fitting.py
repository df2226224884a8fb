"""The Moré–Garbow–Hillstrom problems that fit a model at sample points. Numbers are the paper's."""

import numpy as np
from numpy.typing import ArrayLike

from .._support.types import Matrix, Vector
from . import _mgh_data as data
from ._function import SecondDerivatives, Sizes, SmallSumOfSquares, SumOfSquares, columns, one_to
from ._problem import Minimum


class JennrichSampson(SmallSumOfSquares):
    """Problem 6, with 10 residuals."""

    name = "jennrich_sampson"
    sizes = Sizes.only(2)
    _T = one_to(10)

    def start(self) -> ArrayLike:
        return [0.3, 0.4]

    def residuals(self, x: Vector) -> Vector:
        t = self._T
        return np.asarray(2 + 2 * t - np.exp(t * x[0]) - np.exp(t * x[1]))

    def jacobian(self, x: Vector) -> Matrix:
        t = self._T
        return columns(-t * np.exp(t * x[0]), -t * np.exp(t * x[1]))

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        t = self._T
        return {(0, 0): -(t**2) * np.exp(t * x[0]), (1, 1): -(t**2) * np.exp(t * x[1])}


class Bard(SmallSumOfSquares):
    """Problem 8."""

    name = "bard"
    sizes = Sizes.only(3)
    _U = one_to(15)
    _V = 16 - _U
    _W = np.minimum(_U, _V)

    def start(self) -> ArrayLike:
        return [1, 1, 1]

    def residuals(self, x: Vector) -> Vector:
        return np.asarray(data.BARD - x[0] - self._U / (self._V * x[1] + self._W * x[2]))

    def jacobian(self, x: Vector) -> Matrix:
        v, w = self._V, self._W
        slope = self._U / (v * x[1] + w * x[2]) ** 2
        return columns(-1, slope * v, slope * w)

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        v, w = self._V, self._W
        bend = -2 * self._U / (v * x[1] + w * x[2]) ** 3
        return {(1, 1): bend * v**2, (1, 2): bend * v * w, (2, 2): bend * w**2}

    def derived_minima(self) -> list[Minimum]:
        # As x2 and x3 tend to minus infinity the model becomes a constant.
        return [Minimum(float(np.sum((data.BARD - data.BARD.mean()) ** 2)), None)]


def _bell(t: Vector, height: float, sharpness: float, centre: float) -> Vector:
    return height * np.exp(-sharpness * (t - centre) ** 2)


def _bell_jacobian(t: Vector, height: float, sharpness: float, centre: float) -> Matrix:
    shift, unit = t - centre, _bell(t, 1, sharpness, centre)
    return columns(unit, -height * shift**2 * unit, 2 * height * sharpness * shift * unit)


def _bell_second_derivatives(t: Vector, height: float, sharpness: float, centre: float) -> SecondDerivatives:
    shift, unit = t - centre, _bell(t, 1, sharpness, centre)
    exponent = sharpness * shift**2
    return {
        (0, 1): -(shift**2) * unit,
        (0, 2): 2 * sharpness * shift * unit,
        (1, 1): height * shift**4 * unit,
        (1, 2): 2 * height * shift * (1 - exponent) * unit,
        (2, 2): 2 * height * sharpness * (2 * exponent - 1) * unit,
    }


class Gaussian(SmallSumOfSquares):
    """Problem 9. Its bell has the sharpness x2 / 2."""

    name = "gaussian"
    sizes = Sizes.only(3)
    _T = (8 - one_to(15)) / 2
    _TO_BELL = np.array([1, 0.5, 1])

    def start(self) -> ArrayLike:
        return [0.4, 1, 0]

    def residuals(self, x: Vector) -> Vector:
        return np.asarray(_bell(self._T, *(self._TO_BELL * x)) - data.GAUSSIAN)

    def jacobian(self, x: Vector) -> Matrix:
        return np.asarray(_bell_jacobian(self._T, *(self._TO_BELL * x)) * self._TO_BELL)

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        factor = self._TO_BELL
        bell = _bell_second_derivatives(self._T, *(factor * x))
        return {(j, k): factor[j] * factor[k] * entry for (j, k), entry in bell.items()}


class Meyer(SmallSumOfSquares):
    """Problem 10."""

    name = "meyer"
    sizes = Sizes.only(3)
    _T = 45 + 5 * one_to(16)

    def start(self) -> ArrayLike:
        return [0.02, 4000, 250]

    def residuals(self, x: Vector) -> Vector:
        return np.asarray(x[0] * np.exp(x[1] / (self._T + x[2])) - data.MEYER)

    def jacobian(self, x: Vector) -> Matrix:
        a, b, c = x
        inverse = 1 / (self._T + c)
        growth = np.exp(b * inverse)
        return columns(growth, a * inverse * growth, -a * b * inverse**2 * growth)

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        a, b, c = x
        inverse = 1 / (self._T + c)
        growth = np.exp(b * inverse)
        return {
            (0, 1): inverse * growth,
            (0, 2): -b * inverse**2 * growth,
            (1, 1): a * inverse**2 * growth,
            (1, 2): -a * inverse**2 * (1 + b * inverse) * growth,
            (2, 2): a * b * inverse**3 * (2 + b * inverse) * growth,
        }


class Gulf(SmallSumOfSquares):
    """Problem 11, with 99 residuals: a 100th would not be twice differentiable at the minimum.

    The residuals are exp(-q) - t, and are differentiated through log q.
    """

    name = "gulf"
    sizes = Sizes.only(3)
    _T = one_to(99) / 100
    _Y = 25 + (-50 * np.log(_T)) ** (2 / 3)

    def start(self) -> ArrayLike:
        return [5, 2.5, 0.15]

    def _distance(self, x: Vector) -> Vector:
        gap = self._Y - x[1]
        return np.asarray(np.where(gap.real < 0, -gap, gap))  # Unlike abs, this survives a complex step.

    def _q(self, x: Vector) -> Vector:
        return np.asarray(self._distance(x) ** x[2] / x[0])

    def _log_q_jacobian(self, x: Vector) -> Matrix:
        return columns(-1 / x[0], -x[2] / (self._Y - x[1]), np.log(self._distance(x)))

    def residuals(self, x: Vector) -> Vector:
        return np.exp(-self._q(x)) - self._T

    def jacobian(self, x: Vector) -> Matrix:
        q = self._q(x)
        return -(q * np.exp(-q))[:, None] * self._log_q_jacobian(x)

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        q, gap, first = self._q(x), self._Y - x[1], self._log_q_jacobian(x).T
        second = {(0, 0): 1 / x[0] ** 2, (1, 1): -x[2] / gap**2, (1, 2): -1 / gap}
        return {
            (j, k): q * np.exp(-q) * ((q - 1) * first[j] * first[k] - second.get((j, k), 0))
            for j in range(3)
            for k in range(j, 3)
        }

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, [50, 25, 1.5])]


class Box3D(SmallSumOfSquares):
    """Problem 12, with 10 residuals."""

    name = "box_3d"
    sizes = Sizes.only(3)
    _T = one_to(10) / 10
    _Y = np.exp(-_T) - np.exp(-10 * _T)

    def start(self) -> ArrayLike:
        return [0, 10, 20]

    def residuals(self, x: Vector) -> Vector:
        t = self._T
        return np.asarray(np.exp(-t * x[0]) - np.exp(-t * x[1]) - x[2] * self._Y)

    def jacobian(self, x: Vector) -> Matrix:
        t = self._T
        return columns(-t * np.exp(-t * x[0]), t * np.exp(-t * x[1]), -self._Y)

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        t = self._T
        return {(0, 0): t**2 * np.exp(-t * x[0]), (1, 1): -(t**2) * np.exp(-t * x[1])}

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, [1, 10, 1])]


class KowalikOsborne(SmallSumOfSquares):
    """Problem 15."""

    name = "kowalik_osborne"
    sizes = Sizes.only(4)
    _U = data.KOWALIK_OSBORNE_INPUTS

    def start(self) -> ArrayLike:
        return [0.25, 0.39, 0.415, 0.39]

    def _fraction(self, x: Vector) -> tuple[Vector, Vector]:
        u = self._U
        return u * (u + x[1]), u * (u + x[2]) + x[3]

    def residuals(self, x: Vector) -> Vector:
        top, bottom = self._fraction(x)
        return np.asarray(data.KOWALIK_OSBORNE - x[0] * top / bottom)

    def jacobian(self, x: Vector) -> Matrix:
        u, (top, bottom) = self._U, self._fraction(x)
        slope = x[0] * top / bottom**2
        return columns(-top / bottom, -x[0] * u / bottom, slope * u, slope)

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        u, (top, bottom) = self._U, self._fraction(x)
        bend = -2 * x[0] * top / bottom**3
        return {
            (0, 1): -u / bottom,
            (0, 2): u * top / bottom**2,
            (0, 3): top / bottom**2,
            (1, 2): x[0] * u**2 / bottom**2,
            (1, 3): x[0] * u / bottom**2,
            (2, 2): bend * u**2,
            (2, 3): bend * u,
            (3, 3): bend,
        }


class BrownDennis(SmallSumOfSquares):
    """Problem 16, with 20 residuals."""

    name = "brown_dennis"
    sizes = Sizes.only(4)
    _T = one_to(20) / 5

    def start(self) -> ArrayLike:
        return [25, 5, -5, -1]

    def _misfits(self, x: Vector) -> tuple[Vector, Vector]:
        t = self._T
        return x[0] + t * x[1] - np.exp(t), x[2] + np.sin(t) * x[3] - np.cos(t)

    def residuals(self, x: Vector) -> Vector:
        first, second = self._misfits(x)
        return first**2 + second**2

    def jacobian(self, x: Vector) -> Matrix:
        first, second = self._misfits(x)
        return 2 * columns(first, first * self._T, second, second * np.sin(self._T))

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        t, sine = self._T, np.sin(self._T)
        return {(0, 0): 2, (0, 1): 2 * t, (1, 1): 2 * t**2, (2, 2): 2, (2, 3): 2 * sine, (3, 3): 2 * sine**2}


class Osborne1(SmallSumOfSquares):
    """Problem 17."""

    name = "osborne_1"
    sizes = Sizes.only(5)
    _T = 10 * (one_to(33) - 1)

    def start(self) -> ArrayLike:
        return [0.5, 1.5, -1, 0.01, 0.02]

    def _decays(self, x: Vector) -> Matrix:
        return np.exp(-np.outer(x[3:], self._T))

    def residuals(self, x: Vector) -> Vector:
        return np.asarray(data.OSBORNE_1 - x[0] - x[1:3] @ self._decays(x))

    def jacobian(self, x: Vector) -> Matrix:
        t, (first, second) = self._T, self._decays(x)
        return columns(-1, -first, -second, t * x[1] * first, t * x[2] * second)

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        t, (first, second) = self._T, self._decays(x)
        return {
            (1, 3): t * first,
            (2, 4): t * second,
            (3, 3): -(t**2) * x[1] * first,
            (4, 4): -(t**2) * x[2] * second,
        }


class BiggsExp6(SmallSumOfSquares):
    """Problem 18, with 13 residuals."""

    name = "biggs_exp6"
    sizes = Sizes.only(6)
    _T = one_to(13) / 10
    _Y = np.exp(-_T) - 5 * np.exp(-10 * _T) + 3 * np.exp(-4 * _T)

    def start(self) -> ArrayLike:
        return [1, 2, 1, 1, 1, 1]

    def _decays(self, x: Vector) -> Matrix:
        return np.exp(-np.outer(x[[0, 1, 4]], self._T))

    def residuals(self, x: Vector) -> Vector:
        return np.asarray(np.array([x[2], -x[3], x[5]]) @ self._decays(x) - self._Y)

    def jacobian(self, x: Vector) -> Matrix:
        t, (first, second, third) = self._T, self._decays(x)
        return columns(-t * x[2] * first, t * x[3] * second, first, -second, -t * x[5] * third, third)

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        t, (first, second, third) = self._T, self._decays(x)
        return {
            (0, 0): t**2 * x[2] * first,
            (0, 2): -t * first,
            (1, 1): -(t**2) * x[3] * second,
            (1, 3): t * second,
            (4, 4): t**2 * x[5] * third,
            (4, 5): -t * third,
        }

    def derived_minima(self) -> list[Minimum]:
        return [Minimum(0.0, [1, 10, 1, 5, 4, 3])]


class Osborne2(SmallSumOfSquares):
    """Problem 19: a decay and three bells."""

    name = "osborne_2"
    sizes = Sizes.only(11)
    _T = (one_to(65) - 1) / 10
    # Where each bell's height, sharpness and centre are in x.
    _BELLS = ([1, 5, 8], [2, 6, 9], [3, 7, 10])

    def start(self) -> ArrayLike:
        return [1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5]

    def residuals(self, x: Vector) -> Vector:
        bells = sum(_bell(self._T, *x[bell]) for bell in self._BELLS)
        return np.asarray(x[0] * np.exp(-self._T * x[4]) + bells - data.OSBORNE_2)

    def jacobian(self, x: Vector) -> Matrix:
        t, decay = self._T, np.exp(-self._T * x[4])
        jacobian = np.empty((t.size, self.n), dtype=x.dtype)
        jacobian[:, [0, 4]] = columns(decay, -t * x[0] * decay)
        for bell in self._BELLS:
            jacobian[:, bell] = _bell_jacobian(t, *x[bell])
        return jacobian

    def second_derivatives(self, x: Vector) -> SecondDerivatives:
        t, decay = self._T, np.exp(-self._T * x[4])
        derivatives: SecondDerivatives = {(0, 4): -t * decay, (4, 4): t**2 * x[0] * decay}
        for bell in self._BELLS:
            for (j, k), entry in _bell_second_derivatives(t, *x[bell]).items():
                derivatives[bell[j], bell[k]] = entry
        return derivatives


class Watson(SumOfSquares):
    """Problem 20: fit a polynomial p to p' - p² = 1, p(0) = 0."""

    name = "watson"
    sizes = Sizes(6, least=2, most=31)

    def __init__(self, n: int) -> None:
        super().__init__(n)
        t, degrees = one_to(29)[:, None] / 29, np.arange(n)
        self._powers: Matrix = t**degrees
        self._slopes: Matrix = degrees * t ** (degrees - 1)

    def start(self) -> ArrayLike:
        return np.zeros(self.n)

    def residuals(self, x: Vector) -> Vector:
        return np.append(self._slopes @ x - (self._powers @ x) ** 2 - 1, [x[0], x[1] - x[0] ** 2 - 1])

    def jacobian(self, x: Vector) -> Matrix:
        last_rows = np.eye(2, self.n, dtype=x.dtype)
        last_rows[1, 0] = -2 * x[0]
        return np.vstack([self._slopes - 2 * (self._powers @ x)[:, None] * self._powers, last_rows])

    def weighted_hessians(self, x: Vector, weights: Vector) -> Matrix:
        total = -2 * (self._powers.T * weights[:-2]) @ self._powers
        total[0, 0] -= 2 * weights[-1]
        return total
