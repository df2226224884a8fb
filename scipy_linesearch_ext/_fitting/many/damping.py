"""Gauss-Newton steps of a given length for each curve, within the bounds (Moré, 1978)."""

from typing import NamedTuple

import numpy as np

from ..._support.box import Box
from ..._support.types import EPSILON, Indices, Vector
from .objective import BlockObjective
from .stacks import Stack, cholesky, diagonal, dot, pick, put, solve_lower, solve_upper, times

# This share of the diagonal is added to it, so that rounding leaves a singular JᵀJ positive definite.
_SHIFT = 64 * EPSILON
# A step may exceed its length by this share. Newton's method on the damping converges from below, mostly
# within this many rounds; the step is then cut to length.
_LENGTH_TOLERANCE, _DAMPING_ROUNDS = 0.1, 4


class DampedModels(NamedTuple):
    """The linear models of some curves at `x`, in units of `scales`. A scale of zero holds its parameter."""

    box: Box | None
    x: Stack
    scales: Stack
    gram: Stack
    gradient: Stack
    # The Cholesky factors of `gram`, and the undamped steps times their transposes.
    lower: Stack
    half_solved: Stack

    @classmethod
    def at_iterates(cls, objective: BlockObjective, rows: Indices, scales: Stack) -> "DampedModels":
        """The models of these curves, with the parameters held that the gradient presses against a bound."""
        box, x, gradient = objective.box, pick(objective.x, rows).copy(), pick(objective.gradient, rows)
        if box is not None:
            scales = scales * box.free(x.T, gradient.T).T
        gram, gradient = pick(objective.gram, rows) * scales, gradient * scales
        gram *= scales[:, np.newaxis]
        lower = _factors(gram, 0.0)
        return cls(box, x, scales, gram, gradient, lower, solve_lower(lower, -gradient))

    @property
    def newton_gain(self) -> Vector:
        """What the undamped steps promise."""
        return 0.5 * dot(self.half_solved, self.half_solved)

    def part(self, some: Indices) -> "DampedModels":
        """The models of some of the curves."""
        return DampedModels(self.box, *(pick(stack, some) for stack in self[1:]))

    def points(self, steps: Stack) -> Stack:
        """Where `steps` lead. They go a little beyond, or rounding could leave one short of its bound."""
        points = self.x + (1 + 4 * EPSILON) * self.scales * steps
        np.copyto(points, self.x, where=~np.isfinite(points))  # an integrator may never return from NaN
        return points if self.box is None else self.box.project(points.T).T

    def steps(self, lengths: Vector) -> Stack:
        """The best steps of at most about these `lengths`."""
        steps = solve_upper(self.lower, self.half_solved)
        dampings, some, lower, step = np.zeros(lengths.size), np.arange(lengths.size), self.lower, steps
        for _ in range(_DAMPING_ROUNDS):
            squares = dot(step, step)
            excess = np.sqrt(squares) / lengths[some] - 1
            if not (long := np.flatnonzero(excess > _LENGTH_TOLERANCE)).size:
                break
            # The reciprocal of the length is nearly linear in the damping (Hebden, 1973).
            some, image = some[long], solve_lower(pick(lower, long), pick(step, long))
            dampings[some] += excess[long] * squares[long] / dot(image, image)
            lower = _factors(pick(self.gram, some), dampings[some])
            step = solve_upper(lower, solve_lower(lower, -pick(self.gradient, some)))
            put(steps, some, step)
        if self.box is not None:
            steps = self._within_bounds(_cut(steps, lengths), dampings)
        return _cut(steps, lengths)

    def gains(self, steps: Stack) -> Vector:
        """What the linear models promise for these steps."""
        return -dot(steps, self.gradient + 0.5 * times(self.gram, steps))

    def _within_bounds(self, steps: Stack, dampings: Vector) -> Stack:
        """Follow each step to its first bound, stop that parameter, solve for the others, and so on."""
        assert self.box is not None
        below, above = (
            (side[:, np.newaxis] - self.x) / self.scales for side in (self.box.lower, self.box.upper)
        )
        some, reached, stopped = np.arange(dampings.size), np.zeros(steps.shape), np.zeros(steps.shape, bool)
        for _ in range(len(steps)):
            step = pick(steps, some)
            allowed = np.fmin(np.fmax(step, pick(below, some)), pick(above, some))
            if not (crossing := np.flatnonzero((np.abs(allowed - step) > 0).any(axis=0))).size:
                break
            some, step, allowed = some[crossing], pick(step, crossing), pick(allowed, crossing)
            origin = pick(reached, some)
            shares = np.where(allowed == step, 1.0, (allowed - origin) / (step - origin))
            first = shares == shares.min(axis=0)
            stopped[:, some] |= first
            reached[:, some] = origin = np.where(
                first, allowed, origin + shares.min(axis=0) * (step - origin)
            )
            free, gram = ~pick(stopped, some), pick(self.gram, some)
            shift = origin * ~free
            lower = _factors(gram * free * free[:, np.newaxis], dampings[some])
            gradient = (pick(self.gradient, some) + times(gram, shift)) * free
            steps[:, some] = shift - solve_upper(lower, solve_lower(lower, gradient))
        return steps


def _cut(steps: Stack, lengths: Vector) -> Stack:
    return np.asarray(steps * np.minimum(1.0, (1 + _LENGTH_TOLERANCE) * lengths / np.sqrt(dot(steps, steps))))


def _factors(gram: Stack, dampings: Vector | float) -> Stack:
    """The Cholesky factors under these dampings. A column of zeros gets a step of zero."""
    matrices = gram.copy()
    entries = diagonal(matrices)
    entries += _SHIFT * entries + dampings + (entries == 0)
    return cholesky(matrices)
