"""Tell a minimum from a saddle point or a maximum, and find a way down from the latter."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

from .._objective.convert import is_sparse
from .._objective.objective import Sample
from .._objective.point import Point
from .._objective.sizes import generic_vector, largest_magnitude
from .._types import EPSILON, Vector
from ..directions._factorize import definite_solver, is_finite, least_eigenvalue, shifted
from .course import Course

# Lanczos finds the extreme eigenvalues first; more steps would cost as much as a small solve. Fewer do
# where each product costs a gradient.
_LANCZOS_STEPS, _DIFFERENCED_STEPS = 30, 10
# A sparse matrix is shifted by this multiple of its least eigenvalue, so that it can be factorized.
_SAFE_SHIFT = 1.1
# Centres the generic vector, so that it has entries of both signs.
_CENTRE = 0.7
# A fall must be at least this share of what the curvature predicts.
_BORNE_OUT = 0.1
# Shares of the variables' sizes at which f is tried along negative curvature, and the decrease that counts.
_DISTANCES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1.0)
_VISIBLE = 10.0
# A curvature this small beside the largest is rounding error, as along a valley of minima.
_NEGLIGIBLE = 1e3 * EPSILON


def way_down(course: Course) -> tuple[Sample, float] | None:
    """A lower point along negative curvature, with that curvature; None at a minimum."""
    objective, origin, point = course.objective, course.sample, course.point
    if objective.box is not None:
        # A variable that rests on its bound with no force on it is free to leave.
        gradient = objective.gradient(origin)
        assert point.free is not None
        point = Point(
            origin, gradient, (point.free | (gradient == 0)) & ~objective.box.fixed, course.surroundings
        )
    sizes = course.sizes()
    heading = _negative_curvature(
        point, sizes, _DIFFERENCED_STEPS if course.hessian.is_differenced else _LANCZOS_STEPS
    )
    if heading is None:
        return None
    heading = point.restrict(heading / largest_magnitude(heading) * sizes)
    curvature, slope = float(heading.dot(point.hessp(heading))), float(heading.dot(point.jac))
    for distance in _DISTANCES:
        # The values must bear the Hessian out: a fall that the slope alone explains is no saddle.
        predicted = -0.5 * curvature * distance * distance
        if predicted <= _VISIBLE * course.noise + abs(slope) * distance:
            continue
        for sense in (1, -1) if slope <= 0 else (-1, 1):
            trial = objective.sample_near(origin.x + sense * distance * heading)
            falls = (
                -math.inf < trial.value < origin.value - max(_VISIBLE * course.noise, _BORNE_OUT * predicted)
            )
            if falls and np.isfinite(course.view(trial).jac).all():
                return trial, curvature / float(heading.dot(heading))
    return None


def _negative_curvature(point: Point, sizes: Vector, steps: int) -> Vector | None:
    """The direction of most negative curvature, in units of the variables' sizes."""
    matrix, start = point.hessian(assemble=False), point.restrict(generic_vector(sizes.size) - _CENTRE)
    if not start.any() or (matrix is not None and (not is_finite(matrix) or definite_solver(matrix))):
        return None
    if matrix is None:
        return _lanczos(lambda vector: sizes * point.hessp(sizes * vector), start, steps)
    if is_sparse(matrix):
        # The inverse spreads out the least eigenvalues, which products alone could not tell apart.
        solve = definite_solver(shifted(matrix, -_SAFE_SHIFT * least_eigenvalue(matrix)))
        vector = _lanczos(lambda vector: -solve(vector), start, steps) if solve else None
        return None if vector is None else vector / sizes
    values, vectors = np.linalg.eigh(matrix * np.outer(sizes, sizes))
    return vectors[:, 0] if values[0] < -_NEGLIGIBLE * values[-1] else None


def _lanczos(product: Callable[[Vector], Vector], start: Vector, steps: int) -> Vector | None:
    """The Ritz vector of the least eigenvalue, if that is negative."""
    basis, diagonal, off_diagonal = [start / np.linalg.norm(start)], [], []
    for _ in range(min(start.size, steps)):
        image = product(basis[-1])
        if not np.isfinite(image).all():
            break
        length = np.linalg.norm(image)
        diagonal.append(basis[-1].dot(image))
        for vector in reversed(basis):
            image -= vector.dot(image) * vector
        off_diagonal.append(np.linalg.norm(image))
        if off_diagonal[-1] <= math.sqrt(EPSILON) * length:
            break
        basis.append(image / off_diagonal[-1])
    if not diagonal:
        return None
    values, vectors = eigh_tridiagonal(np.array(diagonal), np.array(off_diagonal[:-1]))
    if not values[0] < -_NEGLIGIBLE * abs(values[-1]):
        return None
    return np.asarray(sum(weight * vector for weight, vector in zip(vectors[:, 0], basis, strict=False)))
