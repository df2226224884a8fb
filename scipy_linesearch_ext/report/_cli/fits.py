"""Four everyday fits to simulated data, written as a user would write them.

Each solution comes from a formula, a root finder or a least-squares solver, so that no method in the
demonstration sets the mark that it is judged by.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, least_squares, root
from scipy.special import expit

from ..._support.types import Vector


class Fit(NamedTuple):
    """A function to minimize, with its start, its minimizer, and its gradient if it has one."""

    title: str
    fun: Callable[[Vector], float]
    x0: Vector
    solution: Vector
    jac: Callable[[Vector], Vector] | None = None


def decay(rng: np.random.Generator) -> Fit:
    """Counts that fall exponentially to a background."""
    seconds = np.linspace(0, 3600, 60)

    def model(p: Vector) -> Vector:
        amplitude, rate, background = p
        expected: Vector = amplitude * np.exp(-rate * seconds) + background
        return expected

    truth = np.array([5e4, 1.2e-3, 300])
    counts = rng.poisson(model(truth))
    title = "Radioactive decay in counts and seconds: least squares, no gradient"
    return _sum_of_squares(title, lambda p: model(p) - counts, np.array([4e4, 1e-3, 100]), truth)


def enzyme(rng: np.random.Generator) -> Fit:
    """Reaction rates that saturate with the concentration of substrate."""
    molar = np.geomspace(1e-5, 1e-2, 12)

    def model(p: Vector) -> Vector:
        top_rate, half_saturation = p
        rates: Vector = top_rate * molar / (half_saturation + molar)
        return rates

    truth = np.array([2e-6, 4e-4])
    measured = model(truth) + rng.normal(0, 4e-8, molar.size)
    title = "Michaelis-Menten kinetics in mol/L: least squares, no gradient"
    return _sum_of_squares(title, lambda p: model(p) - measured, np.array([1e-6, 1e-3]), truth)


def lifetimes(rng: np.random.Generator) -> Fit:
    """Times to failure. The likelihood is NaN where the shape or the scale is negative."""
    years = 0.2 * rng.weibull(1.5, 200)

    def fun(p: Vector) -> float:
        shape, scale = p
        ratios = years / scale
        return float(np.sum(ratios**shape - np.log(shape / scale) - (shape - 1) * np.log(ratios)))

    def profile_score(shape: float) -> float:
        return float(np.average(np.log(years), weights=years**shape) - np.log(years).mean() - 1 / shape)

    shape = brentq(profile_score, 0.1, 10)
    solution = np.array([shape, np.mean(years**shape) ** (1 / shape)])
    return Fit("Weibull lifetimes: maximum likelihood, no gradient, no bounds", fun, np.ones(2), solution)


def logistic(rng: np.random.Generator) -> Fit:
    """A convex and well-scaled fit, which any method should manage."""
    truth = np.array([1.0, -2.0, 0.5, 0.0, 1.5])
    features = rng.standard_normal((300, truth.size))
    labels = rng.random(len(features)) < expit(features @ truth)

    def fun(p: Vector) -> float:
        logits = features @ p
        return float(np.mean(np.logaddexp(0, logits) - labels * logits))

    def jac(p: Vector) -> Vector:
        gradient: Vector = (expit(features @ p) - labels) @ features / len(features)
        return gradient

    title = "Logistic regression on standardized features: maximum likelihood, with its gradient"
    return Fit(title, fun, np.zeros(truth.size), root(jac, truth).x, jac)


def _sum_of_squares(title: str, residuals: Callable[[Vector], Vector], x0: Vector, truth: Vector) -> Fit:
    def in_true_units(shares: Vector) -> Vector:
        return residuals(shares * truth) / np.linalg.norm(residuals(truth))

    # Only the length of its steps ends this run, and a complex step gives it exact derivatives.
    found = least_squares(in_true_units, np.ones(truth.size), jac="cs", ftol=None, gtol=None)
    return Fit(title, lambda p: float(np.sum(residuals(p) ** 2)), x0, found.x * truth)


FITS = (decay, enzyme, lifetimes, logistic)
