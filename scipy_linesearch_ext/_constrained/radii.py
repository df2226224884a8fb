"""The trust radius of each variable: first a guess, and measured once the guess has proved wrong."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._differences.stencils import sample_axes
from .._differences.steps import Resolution, first_guess, least_steps, scales_from
from .._support.box import Box
from .._support.types import EPSILON, Matrix, Vector
from .problem import Point, Problem

# A box that is wider than this stands for no bounds, and says nothing about a variable.
_WIDEST_BOX = 1e9
# The step that measures a radius is this share of it, and its effect counts at this many times the noise.
_STEP, _SIGNAL = 1e-3, 10.0
# A radius that is off by this factor is replaced, and measured again. It changes by at most the second factor
# in each of so many rounds, since a step that was far off gives only a rough idea.
_FAR_OFF, _GREATEST_CHANGE, _ROUNDS = 30.0, 1e3, 4


def guessed_radii(x: Vector, box: Box) -> Vector:
    """The magnitudes of `x`, unless the bounds, which move with the origin, suggest less."""
    widths, gaps = box.upper - box.lower, box.clearance(x)
    guesses = np.where((x == 0) & (widths < _WIDEST_BOX), np.inf, first_guess(x))
    return np.minimum(guesses, np.where((widths == np.inf) & (gaps > 0), gaps, 0.5 * widths))


def first_radii(point: Point, radii: Vector, curvatures: Matrix) -> Vector:
    """The guessed `radii`, but for those that have no effect, or that any known `curvatures` rule out."""
    sizes = function_sizes(point.values, point.derivatives, radii)[:, None]
    slopes, zeros = np.max(np.abs(point.derivatives) / sizes, axis=0), np.zeros(radii.size)
    radii = scales_from(slopes, zeros, Resolution(1.0, 0.0, radii, zeros, np.full(radii.size, True))).radii
    # A start at 0 says nothing of a variable's unit. One that would dwarf most others is in a small one.
    if (effects := slopes * radii).any():
        excess = effects / np.median(effects[effects > 0])
        radii = np.where((point.x == 0) & (excess > _FAR_OFF), radii / excess, radii)
    found = _radii_from(np.abs(point.derivatives), curvatures, radii, np.append(0.0, np.abs(point.c)))
    return np.where(radii > _FAR_OFF * found, found, radii)


def function_sizes(values: Vector, derivatives: Matrix, radii: Vector) -> Vector:
    """The change in each function that counts as large: its value, or the most that one variable does."""
    sizes = np.fmax(np.abs(values), np.fmax.reduce(np.abs(derivatives) * radii, axis=1))
    return np.where(sizes > 0, sizes, np.inf)


def measure_radii(problem: Problem, point: Point, radii: Vector, sizes: Vector) -> Vector:
    """The distance along each axis over which some function bends by its size, which is at least `sizes`.

    A variable in which nothing bends keeps its radius, unless that is too short to have an effect.
    """
    x, noise, guesses = point.x, _SIGNAL * problem.noise(point), radii
    slopes, curvatures = np.abs(point.derivatives), np.zeros_like(point.derivatives)
    pending, widest = np.arange(x.size), problem.box.upper - problem.box.lower
    for _ in range(_ROUNDS):
        steps = np.maximum(_STEP * radii, least_steps(x, EPSILON))[pending]
        samples = sample_axes(_Values(problem), problem.box, x, point.values, pending, steps, 2)
        bends, squares = np.abs(samples.curvatures().T), samples.offsets[0] ** 2
        curvatures[:, pending] = np.where((bends * squares > noise[:, None]) & (bends < np.inf), bends, 0.0)
        found = np.minimum(
            _radii_from(slopes, curvatures, radii, np.maximum(sizes, noise / _STEP**2)), widest
        )
        change = np.clip(found / radii, 1 / _GREATEST_CHANGE, _GREATEST_CHANGE)
        radii, pending = radii * change, np.flatnonzero(np.maximum(change, 1 / change) > _FAR_OFF)
        if not pending.size:
            break
    return np.where(slopes.any(axis=0) | curvatures.any(axis=0), radii, guesses)


def _radii_from(slopes: Matrix, curvatures: Matrix, radii: Vector, sizes: Vector) -> Vector:
    """The radii for these magnitudes of the derivatives, which have a row for each function."""
    sizes = np.maximum(np.fmin(slopes * slopes / curvatures, slopes * radii).max(axis=1), sizes)[:, None]
    sizes[sizes == 0] = np.nan  # a function that has shown no size has no say
    curved = np.fmin.reduce(np.sqrt(sizes / curvatures), axis=0, initial=np.inf)
    straight = np.fmin.reduce(sizes / slopes, axis=0, initial=np.inf)
    return np.where(curved < np.inf, curved, np.maximum(radii, straight))


class _Values:
    """A problem as the stencils see it. Its own `evaluate` rounds the points and counts the calls."""

    dtype: np.dtype[Any] = np.dtype(float)

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def rounded(self, x: Vector) -> Vector:
        return x

    def afford(self, count: int) -> None:
        pass

    def values(self, points: Iterable[Vector]) -> Matrix:
        return np.array([self._problem.evaluate(x).values for x in points])
