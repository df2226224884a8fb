"""The check before success: measure the curvature along the constraints, and look for a way down."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from .._linalg.vectors import generic_vector
from .._support.types import Mask, Matrix, Vector
from .hessian import Hessian
from .merit import Merit, Move
from .problem import Point, violations
from .scales import Scales
from .subproblem import Solution, Subproblem

# A limit binds if its force, squared, is this many tolerances. Any other may be left at next to no cost.
_BINDING = 100.0
# Unit vectors are dependent if one is this near to the span of the others; differences are no more accurate.
_DEPENDENT = 1e-6
# A probe moves by this share of the lengths: far beyond the errors of differences, yet f is still a parabola.
_PROBE = 1e-3
# The model is in doubt if a probe finds less than this share of its curvature. It is about right if what it
# misses is below this share of what is found.
_LOW_CURVATURE, _MISFIT = 0.1, 0.5
# A probe that the limits turn aside tells something new if this share of it is.
_NEW_SHARE = 0.1
# A way down is tried at this many distances, each this share of the last.
_DISTANCES, _SHORTENING = 6, 0.2
# It counts if it gains this many tolerances, after at most this many returns to the rows.
_VISIBLE, _CORRECTIONS = 10.0, 2
# A direction is explored if, over the spread of the iterates, the model changes by this share of the size.
_EXPLORED = 1e-6
# A slope is steep if, with the curvature that the lengths suggest, it would gain this many tolerances.
_STEEP = 1e3
# At a minimizer, the terms of the Lagrangian's gradient cancel to far less than this share.
_UNBALANCED = 0.01
# A pair with less than this cosine between its vectors would wreck the model's condition.
_LEAST_COSINE = 1e-4


class Curvatures(NamedTuple):
    """Directions along the constraints, as rows; the Hessian's products with them; and their curvatures.

    They are conjugate, and the model gives each a curvature of 1. The least curvature comes first.
    """

    directions: Matrix
    products: Matrix
    values: Vector

    def overestimated(self, hessian: Hessian) -> Iterable[tuple[Vector, Vector]]:
        """The pairs that show much less curvature than the model has, yet clearly some."""
        norms = np.linalg.norm(hessian.slopes(self.products), axis=1)
        chosen = (self.values > _LEAST_COSINE * norms) & (self.values < 0.5)
        return zip(self.directions[chosen], self.products[chosen], strict=True)


def differences_suffice(subproblem: Subproblem, solution: Solution, scales: Scales, tolerance: float) -> bool:
    """Whether the errors of any differences are too small to hide a gain of `tolerance`."""
    errors, hessian = subproblem.problem.derivative_errors(subproblem.point), subproblem.hessian
    if errors is None:
        return True
    error = errors[0] - solution.multipliers @ errors[1:]
    other = subproblem.solve(subproblem.point.c, solution, -hessian.step(hessian.slopes(error)))
    by_model = math.inf if other is None else abs(error @ (other.step - solution.step))
    lengths, size = scales.lengths(subproblem.point, hessian.diagonal), scales.size(subproblem.point)
    return bool(by_model <= tolerance and (np.abs(error) @ lengths) ** 2 <= tolerance * size)


def has_unbalanced_slope(subproblem: Subproblem, solution: Solution, scales: Scales) -> bool:
    """Whether the slope of f in some free variable has neither fallen nor been cancelled by the rows.

    However slight that slope looks, the variable may only be in a unit that hides it.
    """
    point, multipliers = subproblem.point, solution.multipliers
    terms = scales.steepest + np.abs(multipliers) @ np.abs(point.jacobian)
    unbalanced = (np.abs(point.lagrangian_gradient(multipliers)) > _UNBALANCED * terms) & (
        point.gradient != 0
    )
    return bool(np.delete(unbalanced, subproblem.held_variables(solution)).any())


def dead_variables(subproblem: Subproblem, solution: Solution, scales: Scales, found: Curvatures) -> Mask:
    """The free variables that once moved f, but have lost their slope and curvature, as on a plateau."""
    point, radii = subproblem.point, scales.radii
    moves = np.max(np.abs(found.directions) / radii, axis=1, keepdims=True)
    responses = np.max(np.abs(found.products) / moves, axis=0, initial=0.0)
    effects = (
        np.abs(point.gradient) + np.abs(solution.multipliers) @ np.abs(point.jacobian) + responses
    ) * radii
    least = scales.tolerance(point, solution.multipliers, loose=True)
    is_dead = (effects <= least) & (scales.steepest * radii > least / _UNBALANCED)
    is_dead[subproblem.held_variables(solution)] = False
    return np.asarray(is_dead & (found.values.size > 0))


def measure_curvatures(
    subproblem: Subproblem,
    solution: Solution,
    scales: Scales,
    history: Iterable[Point],
    tolerance: float,
    most: int,
) -> Curvatures:
    """Lanczos's process on the Lagrangian's Hessian, with at `most` so many gradients.

    It ends as soon as the model proves to be about right, unless something has cast doubt on it.
    """
    problem, point, hessian = subproblem.problem, subproblem.point, subproblem.hessian
    lengths, size = scales.lengths(point, hessian.diagonal), max(scales.size(point), tolerance)
    binding = subproblem.equal | (solution.forces**2 > _BINDING * tolerance)
    normals, gradient = _basis(subproblem.normals[binding]), point.lagrangian_gradient(solution.multipliers)
    # A slope that is steep for a variable's length is harmless only if the model's curvature is true.
    is_steep = (
        np.delete(gradient * lengths, subproblem.held_variables(solution)) ** 2 > _STEEP * tolerance * size
    )
    is_doubted = is_steep.any() or has_unbalanced_slope(subproblem, solution, scales)
    vectors = products = np.zeros((0, point.x.size))
    vector = _first_vector(subproblem, solution, normals, history, _EXPLORED * size)
    for _ in range(min(most, point.x.size - len(normals))):
        direction = hessian.step(vector)
        step = direction * _PROBE / np.max(np.abs(direction) / lengths)
        near = problem.evaluate(point.x + _allowed(subproblem, solution, binding, step))
        if not problem.differentiate(near):
            break
        moved = hessian.coordinates(near.x - point.x)
        product = near.lagrangian_gradient(solution.multipliers) - gradient - vectors @ moved @ products
        vector = _outside(moved, vectors)
        if not (norm := np.linalg.norm(vector)) > _NEW_SHARE * np.linalg.norm(moved):
            break
        vectors, products = np.vstack([vectors, vector / norm]), np.vstack([products, product / norm])
        images = hessian.slopes(products)
        is_doubted = is_doubted or np.linalg.eigvalsh(images @ vectors.T)[0] < _LOW_CURVATURE
        vector = _outside(_outside(images[-1], normals), vectors)
        if np.linalg.norm(vector) <= (_DEPENDENT if is_doubted else _MISFIT) * abs(vectors[-1] @ images[-1]):
            break
    directions = hessian.step(vectors)
    projected = directions @ products.T
    values, rotation = np.linalg.eigh(0.5 * (projected + projected.T))
    return Curvatures(rotation.T @ directions, rotation.T @ products, values)


def way_down(
    subproblem: Subproblem,
    solution: Solution,
    merit: Merit,
    found: Curvatures,
    lengths: Vector,
    tolerance: float,
) -> Move | None:
    """A point along the direction of least curvature, or against it, where the merit is visibly lower."""
    problem, point, direction = subproblem.problem, subproblem.point, found.directions[0]
    least = _VISIBLE * tolerance
    slope, goal = (
        float(point.lagrangian_gradient(solution.multipliers) @ direction),
        merit(point.values) - least,
    )
    length = math.copysign(1 / np.max(np.abs(direction) / lengths), -slope)
    for _ in range(_DISTANCES):
        for shift in (length * direction, -length * direction):
            c = point.c
            for _ in range(1 + _CORRECTIONS):
                bent = subproblem.solve(c, solution, shift)
                if bent is None or np.max(np.abs(bent.step) / lengths) < _PROBE * np.max(
                    np.abs(shift) / lengths
                ):
                    break
                trial = problem.evaluate(point.x + bent.step)
                if merit(trial.values) < goal and problem.differentiate(trial):
                    return Move(trial, events=("negative_curvature",))
                # Only if the Lagrangian has fallen can a return to the rows help.
                if not trial.f - solution.multipliers @ trial.c < goal:
                    break
                c = trial.c - point.jacobian @ (trial.x - point.x)
        length *= _SHORTENING
        if abs(length * slope) - 0.5 * found.values[0] * length**2 <= least:
            break
    return None


def _first_vector(
    subproblem: Subproblem, solution: Solution, normals: Matrix, history: Iterable[Point], explored: float
) -> Vector:
    """Half the step that is left, and half a direction that is unexplored, as across a line of symmetry."""
    hessian = subproblem.hessian
    generic = _outside(generic_vector(subproblem.point.x.size), normals)
    visited = np.array([0 * generic, *(each.x - subproblem.point.x for each in history)])
    _, spreads, axes = np.linalg.svd(_outside(hessian.coordinates(visited), normals), full_matrices=False)
    if len(axes := axes[spreads**2 > explored]) + len(normals) < generic.size:
        generic = _outside(generic, axes)
    left = _unit(_outside(_unit(hessian.coordinates(solution.step)), normals))
    return _outside(_unit(generic) + math.copysign(1, generic @ left) * left, normals)


def _allowed(subproblem: Subproblem, solution: Solution, binding: Mask, step: Vector) -> Vector:
    """`step` or its opposite, turned aside where both would leave the box or break a linear row."""
    problem, point = subproblem.problem, subproblem.point
    step[subproblem.bounded[binding[point.c.size :]]] = 0.0
    loose = problem.linear & ~binding[: point.c.size]
    for each in (step, -step):
        x, rows = point.x + each, np.maximum(point.c, 0.0) + point.jacobian @ each
        if (problem.box.project(x.copy()) == x).all() and not violations(rows, problem.equal)[loose].any():
            return each
    c = np.where(binding[: point.c.size], 0.0, np.maximum(point.c, 0.0))
    turned = [subproblem.project(each, c, solution, binding) for each in (step, -step)]
    steps = np.array([0 * step, *(each.step for each in turned if each)])
    return np.asarray(steps[np.argmax(np.linalg.norm(subproblem.hessian.coordinates(steps), axis=1))])


def _basis(rows: Matrix) -> Matrix:
    """Orthonormal rows that span these `rows`, which are at most of unit length."""
    if not rows.size:
        return rows
    orthogonal, triangle, _ = qr(rows.T, mode="economic", pivoting=True, check_finite=False)
    return np.asarray(orthogonal.T[np.abs(triangle.diagonal()) > _DEPENDENT])


def _outside(vectors: Matrix, basis: Matrix) -> Matrix:
    """What an orthonormal `basis` leaves of one vector, or of each row."""
    return vectors - vectors @ basis.T @ basis


def _unit(vectors: Matrix) -> Matrix:
    """One vector, or each row, at unit length; zero stays zero."""
    norms = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(norms > 0, norms, 1.0))
