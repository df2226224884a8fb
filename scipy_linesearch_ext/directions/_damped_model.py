"""The Gauss-Newton model at one iterate, and its steps of a given length within the bounds."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._linalg.linearization import Linearization
from .._linalg.subproblems import DampedStep, Subproblem, Subproblems
from .._linalg.vectors import masked
from .._support.box import Box
from .._support.types import EPSILON, Matrix, Vector
from ._point import Point

# The residuals' own curvature may make a step this many times as long as was asked for.
_LEEWAY = 1.5
# Each round stops half of the parameters that cross a bound. The projection sees to any that are left.
_BOUND_ROUNDS = 10


class Plan(NamedTuple):
    """A step, the gain that it promises, and the damped subproblem that it solves in these scales."""

    step: Vector
    gain: float
    damping: float
    problem: Subproblem
    scales: Vector


class DampedModel:
    """Lengths are Euclidean, in units of `scales`. `curvature` is added to JᵀJ, where that is a minimum."""

    def __init__(
        self,
        point: Point,
        linear: Linearization,
        scales: Vector,
        box: Box | None,
        subproblems: Subproblems,
        curvature: Matrix | None,
    ) -> None:
        self._point, self.linear, self._scales, self._box = point, linear, scales, box
        self._subproblems, self._curvature = subproblems, curvature
        self._free_scales = point.restrict(scales)
        self._problem = subproblems(linear, self._free_scales)

    def length(self, step: Vector) -> float:
        """The length of `step` in scales."""
        relative = step / self._scales
        return math.sqrt(relative.dot(relative))

    def plan(self, length: float) -> Plan:
        """The best step of at most about this `length`."""
        damped = self._problem.within(length)
        step, damping, gain = self._with_curvature(damped, length) or damped
        plan = Plan(self._free_scales * step, gain, damping, self._problem, self._free_scales)
        return plan if self._box is None else self._within_bounds(self._box, plan, length)

    def correction(self, plan: Plan, misses: Vector) -> Vector:
        """The move, under its damping, that makes up for what the residuals miss at the end of a plan."""
        linear = self.linear
        gradient = linear.matrix.T @ (misses if linear.roots is None else linear.roots * misses)
        return plan.scales * plan.problem.for_gradient(plan.scales * gradient, plan.damping)

    def feasible(self, step: Vector) -> Vector:
        """`step`, without what pushes a parameter that is on a bound outwards."""
        return step if self._box is None else masked(step, ~self._box.blocks(self._point.x, step))

    def _with_curvature(self, damped: DampedStep, length: float) -> DampedStep | None:
        """The step of the model with the curvature, undamped or else under the same damping."""
        if self._curvature is None or not damped.gain:
            return None
        for damping in dict.fromkeys((0.0, damped.damping)):
            # In this basis the damped JᵀJ is the identity, so its condition number is never squared.
            if (basis := self._problem.basis(damping)) is None:
                break
            moves = basis * self._free_scales
            matrix, slopes = moves.dot(self._curvature).dot(moves.T), moves.dot(self._point.jac)
            matrix.ravel()[:: len(matrix) + 1] += 1
            _, solution, is_indefinite = lapack.dposv(matrix, slopes)
            step = -solution.dot(basis)
            if not is_indefinite and step.dot(step) <= (_LEEWAY * length) ** 2:
                return DampedStep(step, damping, 0.5 * float(slopes.dot(solution)))
        return None

    def _within_bounds(self, box: Box, free: Plan, length: float) -> Plan:
        """Follow the step to where it meets bounds, stop those parameters there, and solve for the others."""
        x, plan = self._point.x, free
        reached = shift = np.zeros(x.size)
        for _ in range(_BOUND_ROUNDS):
            shares = box.room(x + reached, plan.step - reached)
            if not (crossing := np.sort(shares[shares < 1])).size:
                break
            share = crossing[(crossing.size - 1) // 2]
            stopped = shares <= share
            reached = box.project(x + reached + share * (plan.step - reached)) - x
            shift, scales = np.where(stopped, reached, shift), masked(plan.scales, ~stopped)
            problem = self._subproblems(self.linear, scales, shift)
            step, damping, _ = problem.within(length)
            plan = Plan(shift + scales * step, math.nan, damping, problem, scales)
        if plan is free:
            return free
        # A little beyond, so that rounding cannot leave a parameter just short of its bound.
        step = self.feasible(plan.step + 4 * EPSILON * (shift + np.sign(shift) * np.abs(x)))
        image = self.linear.matrix @ step
        gain = -float(step.dot(self._point.jac) + 0.5 * image.dot(image))
        return plan._replace(step=step, gain=gain) if gain > 0 else free
