"""The noise in f and in the rows, from one set of points."""

import functools

import numpy as np

from .._differences.noise import noise_level
from .._linalg.vectors import generic_vector
from .._support.box import Box
from .._support.types import Vector
from .problem import Point, Problem

# Radii that are far too long make a sharp bend look like noise. So noise is measured again, this much closer.
_CLOSER = 1e-3
# Unless the function has stairs, which hide from a closer look. They give equal values at these distances.
_WITHIN_A_STAIR = (1e-9, 2e-9, 3e-9)


def generic_move(box: Box, x: Vector, lengths: Vector) -> Vector:
    """A move of about these `lengths`, with no pattern, that stays in the box."""
    move = lengths * generic_vector(x.size)
    return np.where(np.abs(move) < box.clearance(x), move, box.to_roomier_side(x, move))


def measure_noise(problem: Problem, point: Point, lengths: Vector, known: Vector, precision: float) -> Vector:
    """The noise in each function; 0 unless it is twice the `known` level. `precision` is that of x."""
    move = generic_move(problem.box, point.x, lengths)
    grain = float(np.max(np.abs(precision * point.x / move)))
    # A move that turned back would leave the box.
    values_at = functools.cache(lambda t: problem.evaluate(point.x + abs(t) * move).values)

    def level(index: int, share: float) -> float:
        return noise_level(lambda t: values_at(share * t)[index], grain / share, known[index])

    levels = np.zeros(known.size)
    for index in np.flatnonzero(np.append(True, ~problem.linear)).tolist():
        levels[index] = level(index, 1.0)
        if levels[index] > 2 * known[index] and len({values_at(t)[index] for t in _WITHIN_A_STAIR}) > 2:
            levels[index] = min(levels[index], 2 * level(index, _CLOSER))
    return np.where(levels > 2 * known, levels, 0.0)
