"""Families of problems with constraints. Each draws a `Design` whose least value is known independently.

The functions take complex arguments, so that complex steps give their derivatives.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.linalg import eigh
from scipy.optimize import brentq, linprog, nnls

from .task import Array


class Design(NamedTuple):
    """Minimize `fun` within the bounds, with ``equal(x) == 0`` and ``above(x) >= 0``."""

    fun: Callable[[Array], float]
    x0: Array
    minimizer: Array
    equal: Callable[[Array], Array] | None = None
    above: Callable[[Array], Array] | None = None
    lower: float = -np.inf
    upper: float = np.inf


def water_filling(rng: Generator) -> Design:
    """Share watts among noisy channels. Those that get any are filled to one level."""
    noise, power = 1e-3 * rng.lognormal(size=rng.integers(5, 20)), rng.uniform(2e-3, 2e-2)
    level = brentq(lambda level: np.maximum(level - noise, 0).sum() - power, 0, 1, xtol=1e-18)
    return Design(
        lambda p: -1e6 * np.log(1 + p / noise).sum(),
        np.zeros(noise.size),
        np.maximum(level - noise, 0),
        above=lambda p: np.array([power - p.sum()]),
        lower=0,
    )


def entropy(rng: Generator) -> Design:
    """The distribution of greatest entropy with three given moments. It is exponential in them."""
    powers = np.vander(np.linspace(-1, 1, n := rng.integers(8, 20)), 4).T
    weights = np.exp(rng.normal(0, 2, 4) @ powers)
    best = weights / weights.sum()
    return Design(lambda p: p @ np.log(p), np.full(n, 1 / n), best, lambda p: powers @ (p - best), lower=0)


def survey(rng: Generator) -> Design:
    """The cheapest sample sizes that give a variance, by Neyman's allocation."""
    costs, spreads = rng.uniform(5, 80, n := rng.integers(4, 12)), 1e-2 * rng.lognormal(size=n)
    variance = spreads.sum() ** 2 / rng.uniform(2e3, 2e4)
    return Design(
        lambda sizes: costs @ sizes,
        np.full(n, 100.0),
        spreads / np.sqrt(costs) * (spreads @ np.sqrt(costs)) / variance,
        above=lambda sizes: np.array([variance - np.sum(spreads**2 / sizes)]),
        lower=1e-3,
    )


def crate(rng: Generator) -> Design:
    """The box of greatest volume in an ellipsoid, in millimetres."""
    axes = rng.uniform(100, 2000, n := rng.integers(3, 6))
    return Design(
        lambda x: -np.prod(x),
        np.full(n, 50.0),
        axes / np.sqrt(n),
        above=lambda x: np.array([1 - np.sum((x / axes) ** 2)]),
        lower=0,
    )


def vibration(rng: Generator) -> Design:
    """The lowest mode of masses on springs. Every other mode is a saddle point."""
    springs, masses = rng.uniform(1e4, 1e5, n := rng.integers(4, 12)), rng.uniform(1, 20, n)
    stretch = np.eye(n) - np.eye(n, k=-1)
    stiffness = stretch.T * springs @ stretch
    mode = eigh(stiffness, np.diag(masses))[1][:, 0]
    return Design(
        lambda x: x @ stiffness @ x, rng.normal(size=n), mode, lambda x: np.array([masses @ x**2 - 1])
    )


def frame(rng: Generator) -> Design:
    """The orthonormal columns that are nearest to given ones, by the polar decomposition."""
    given = rng.normal(size=(rng.integers(4, 7), 3))
    left, _, right = np.linalg.svd(given, full_matrices=False)
    return Design(
        lambda x: np.sum((x - given.ravel()) ** 2),
        np.eye(*given.shape).ravel(),
        (left @ right).ravel(),
        lambda x: (x.reshape(-1, 3).T @ x.reshape(-1, 3) - np.eye(3))[np.triu_indices(3)],
    )


def mast(rng: Generator) -> Design:
    """The smallest circle around 60 villages, in metres. Three on its rim surround the centre."""
    centre, radius = rng.uniform(-3e3, 3e3, 2), rng.uniform(2e3, 9e3)
    angles = np.append(2 * np.pi / 3 * np.arange(3) + rng.uniform(-0.4, 0.4, 3), rng.uniform(0, 7, 57))
    reaches = radius * np.append(np.ones(3), rng.uniform(0, 0.99, 57))
    villages = centre + (reaches * np.array([np.cos(angles), np.sin(angles)])).T
    return Design(
        lambda x: x[2],
        np.array([0.0, 0.0, 1e3]),
        np.append(centre, radius),
        above=lambda x: x[2] ** 2 - np.sum((villages - x[:2]) ** 2, axis=1),
        lower=np.array([-np.inf, -np.inf, 0]),
    )


def rising_curve(rng: Generator) -> Design:
    """The rising sequence that is nearest to noisy readings, by nonnegative least squares in its rises."""
    readings = 20 + np.linspace(0, 5, n := rng.integers(10, 30)) + rng.normal(size=n)
    sums = np.tri(n)
    return Design(
        lambda x: np.sum((x - readings) ** 2), np.full(n, 20.0), sums @ nnls(sums, readings)[0], above=np.diff
    )


def minimax(rng: Generator) -> Design:
    """The cubic with the least largest error at 40 points, which is a linear program."""
    nodes = np.linspace(0, rng.uniform(1, 4), 40)
    basis, values = np.vander(nodes, 4), np.exp(rng.uniform(0.5, 1) * nodes)
    rows, limits = np.c_[np.vstack([basis, -basis]), -np.ones(80)], np.append(values, -values)
    best = linprog(np.eye(5)[4], rows, limits, bounds=(None, None)).x
    return Design(lambda x: x[4], np.zeros(5), best, above=lambda x: limits - rows @ x)


def ellipsoids(rng: Generator) -> Design:
    """A convex f within ellipsoids and on planes, made so that a drawn point meets the KKT conditions."""
    best = rng.normal(size=(n := rng.integers(6, 16)))
    shapes, normals, planes = rng.normal(size=(8, n, n)) / n, rng.normal(size=(8, n)), rng.normal(size=(2, n))
    rates, slacks = rng.normal(size=(n, n)) / np.sqrt(n), np.append(np.zeros(3), rng.uniform(0.1, 2, 5))
    tilt = rng.uniform(0.2, 2, 3) @ normals[:3] + rng.normal(size=2) @ planes - rates.sum(axis=0)
    return Design(
        lambda x: np.exp(rates @ (x - best)).sum() + tilt @ (x - best),
        np.zeros(n),
        best,
        lambda x: planes @ (x - best),
        lambda x: slacks + normals @ (x - best) - np.sum((shapes @ (x - best)) ** 2, axis=1),
    )


FAMILIES = (water_filling, entropy, survey, crate, vibration, frame, mast, rising_curve, minimax, ellipsoids)
