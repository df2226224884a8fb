"""Curves to fit, and their best fits by plain Gauss-Newton steps with exact derivatives."""

from typing import Any, NamedTuple

import numpy as np


def line(x, a, b):
    return a + b * x


def decay(x, height, rate, floor):
    return height * np.exp(-rate * x) + floor


def peak(x, height, centre, width, floor):
    return floor + height * np.exp(-0.5 * ((x - centre) / width) ** 2)


def two_decays(x, a, k, b, m):
    return a * np.exp(-k * x) + b * np.exp(-m * x)


def scatter(size, seed=0):
    return np.random.RandomState(seed).standard_normal(size)


def exact_jacobian(function, p):
    steps = 1e-40 * np.where(p == 0, 1, np.abs(p))
    return np.transpose([function(p + 1j * move).imag for move in np.diag(steps)]) / steps


def best_fit(residuals, p):
    """The minimizer next to `p`, and the inverse of JᵀJ there."""
    p = np.array(p, float)
    for _ in range(50):
        jacobian = exact_jacobian(residuals, p)
        norms = np.linalg.norm(jacobian, axis=0)
        inverse = np.linalg.pinv(jacobian / norms) / norms[:, np.newaxis]
        p = p - inverse @ residuals(p)
    return p, inverse @ inverse.T


class Curve(NamedTuple):
    model: Any
    x: Any
    y: Any
    start: Any
    best: Any = None
    covariance: Any = None

    @classmethod
    def measured(cls, model, x, truth, start, error):
        curve = cls(model, x, model(x, *truth) + error * scatter(x.size), np.array(start, float))
        best, inverse = best_fit(curve.residuals, truth)
        variance = np.sum(curve.residuals(best) ** 2) / (x.size - best.size)
        return curve._replace(best=best, covariance=variance * inverse)

    @property
    def errors(self):
        return np.sqrt(self.covariance.diagonal())

    def residuals(self, p):
        return self.model(self.x, *p) - self.y

    def jacobian(self, p):
        return exact_jacobian(self.residuals, p)

    def distance(self, p):
        """From the best fit, in standard errors."""
        return np.max(np.abs(p - self.best) / self.errors)

    def covariance_error(self, covariance):
        return np.max(np.abs(covariance - self.covariance) / np.outer(self.errors, self.errors))


DECAY = Curve.measured(decay, np.linspace(0, 8, 40), [5, 0.7, 1], [1, 1, 0.5], 0.05)
PEAK = Curve.measured(peak, np.linspace(0, 10, 60), [3, 5, 1, 0.5], [2, 4.5, 1.5, 0.2], 0.05)
TWO_DECAYS = Curve.measured(two_decays, np.linspace(0, 10, 60), [1.5, 0.3, 3, 2.5], [1, 1, 1, 1], 0.01)


class Counted:
    """A function that keeps the points at which it is called."""

    def __init__(self, function):
        self.function, self.points = function, []

    def __call__(self, p):
        self.points.append(p.copy())
        return self.function(p)
