"""The quadratic program of one iteration, as a problem of least distance for DAQP."""

from typing import NamedTuple

import daqp
import numpy as np

from .._support.types import EPSILON, Indices, Mask, Matrix, Vector
from .hessian import Hessian
from .problem import Point, Problem

# DAQP's marks for a limit, its exit flag for a solution, and its infinity.
_ACTIVE, _LOWER, _EQUALITY, _OPTIMAL, _NO_LIMIT = 1, 2, 5, 1, 1e30
# Redundant rows agree only as far as their gradients are accurate, so DAQP is asked for less and less.
_TOLERANCES = (1e-13, 1e-10, 1e-7)
# DAQP adds or drops one limit in an iteration. With this many for each, it is going round in circles.
_ITERATIONS_PER_LIMIT = 10
# A step is refined if it misses a limit by more than this many roundings.
_ROUNDINGS = 16


class Solution(NamedTuple):
    """A step with its multipliers. They are positive on a lower limit and negative on an upper one."""

    step: Vector
    multipliers: Vector
    # The multipliers of the subproblem's `normals`. Their squares are in the unit of f.
    forces: Vector


class Subproblem:
    """Minimize g'd + d'Bd / 2, with x + d in the box and the rows linearized at x.

    In the Hessian's coordinates, that is the nearest allowed point to the quasi-Newton step. The *limits* are
    the rows, and then the variables that have a bound. DAQP's tolerances are absolute, so it gets their
    `normals` at unit length.
    """

    def __init__(self, problem: Problem, point: Point, hessian: Hessian) -> None:
        self.problem, self.point, self.hessian = problem, point, hessian
        box = problem.box
        self.bounded = bounded = np.flatnonzero((box.lower > -np.inf) | (box.upper < np.inf))
        self.equal: Mask = np.append(problem.equal, np.zeros(bounded.size, bool))
        self._lower = np.append(np.zeros(point.c.size), box.lower[bounded])
        self._upper = np.append(np.where(problem.equal, 0.0, np.inf), box.upper[bounded])
        normals = np.vstack([hessian.slopes(point.jacobian), hessian.variable_slopes(bounded)])
        norms = np.sqrt(np.einsum("ij,ij->i", normals, normals))
        extreme = (norms == 0) | (norms == np.inf)  # perhaps only because the squares are out of range
        norms[extreme] = np.hypot.reduce(normals[extreme], axis=1, initial=0.0)
        self._flat = norms == 0
        self._norms = np.where(self._flat, 1.0, norms)
        self.normals: Matrix = np.ascontiguousarray(normals / self._norms[:, None])
        self.free_step = -hessian.step(hessian.slopes(point.gradient))

    def solve(self, c: Vector, guess: Solution | None = None, shift: Vector | float = 0.0) -> Solution | None:
        """The solution if the rows have the values `c`; None if they are inconsistent.

        `guess` tells which limits are likely to be active. `shift` moves the minimizer of the model.
        """
        solution = self.project(self.free_step + shift, c, guess)
        if solution is None or not solution.forces.any():
            return solution
        # A short step is the difference of two long ones, and has their rounding errors.
        step, active, x = solution.step, solution.forces != 0, self.point.x
        below, above = self._gaps(step, c)
        misses = np.where(active, np.minimum(np.abs(below), np.abs(above)), np.maximum(below, -above))
        sizes = np.abs(x) + np.abs(step)
        rounding = _ROUNDINGS * EPSILON * np.append(np.abs(self.point.jacobian) @ sizes, sizes[self.bounded])
        if (misses > rounding).any() and (refined := self.project(step, c, solution, active)):
            step = refined.step
        # A variable that a bound holds lands on it exactly.
        forces, box = solution.forces[c.size :], self.problem.box
        step = np.clip(step, box.lower - x, box.upper - x)
        for side, held in (box.lower, self.bounded[forces > 0]), (box.upper, self.bounded[forces < 0]):
            step[held] = side[held] - x[held]
        return solution._replace(step=step)

    def project(
        self, target: Vector, c: Vector, guess: Solution | None = None, held: Mask | None = None
    ) -> Solution | None:
        """The allowed step that is nearest to `target`. The limits in `held` stay active as in `guess`."""
        lower, upper = self._gaps(target, c)
        equal, marks = self.equal, np.zeros(lower.size, np.intc)
        if guess is not None:
            marks[guess.forces < 0], marks[guess.forces > 0] = _ACTIVE, _ACTIVE + _LOWER
            if held is not None:
                side = np.where(marks == _ACTIVE, np.where(equal, lower, upper), lower)
                lower, upper, equal = np.where(held, side, lower), np.where(held, side, upper), equal | held
        lower, upper = lower / self._norms, upper / self._norms
        misses = np.maximum(lower, -upper)
        size = misses.max(initial=0.0)
        if not size < np.inf or (misses[self._flat] > 0).any():
            return None
        if size == 0:
            return Solution(target, np.zeros(c.size), np.zeros(lower.size))
        lower, upper = np.maximum(lower / size, -_NO_LIMIT), np.minimum(upper / size, _NO_LIMIT)
        for tolerance in _TOLERANCES:
            marks[equal], marks[self._flat] = _EQUALITY, 0
            settings = {"primal_tol": tolerance, "iter_limit": _ITERATIONS_PER_LIMIT * (lower.size + 10)}
            change, _, flag, info = daqp.solve(
                np.eye(target.size), np.zeros(target.size), self.normals, upper, lower, marks, **settings
            )
            if flag == _OPTIMAL and np.isfinite(change).all():
                forces = -size * info["lam"]
                return Solution(
                    target + self.hessian.step(size * change), (forces / self._norms)[: c.size], forces
                )
            marks[:] = 0
        return None

    def held_variables(self, solution: Solution) -> Indices:
        """The variables that a bound holds."""
        return np.compress(solution.forces[self.point.c.size :] != 0, self.bounded)

    def _gaps(self, step: Vector, c: Vector) -> tuple[Vector, Vector]:
        """How far each limit must, and may, still rise after `step`."""
        values = np.append(c, self.point.x[self.bounded])
        rises = np.append(self.point.jacobian @ step, step[self.bounded])
        return self._lower - values - rises, self._upper - values - rises
