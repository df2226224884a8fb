"""The matrix that a few secant pairs update: a multiple of the identity, of a diagonal, or of the user's."""

import math

import numpy as np

from .._objective.point import Point, share_within_radii
from .._types import Operator, Vector
from ._secant import apply, measured_inverse, scaled_diagonal

# From this many variables, the passes that adapt a diagonal would add half to the solver's own time.
# A diagonal is then used only if the variables' scales spread its entries by more than the factor.
_LARGE_SIZE = 5000
_WORTHWHILE_SPREAD = 1e3
# Keeps a diagonal entry positive when a step moves that variable alone.
_BELOW_ONE = 1 - 1e-8


class BaseMatrix:
    """``scale`` times the `given` operator or the identity.

    If `adaptive`, the identity gives way to the inverse of a measured Hessian, or to a diagonal.
    """

    def __init__(self, point: Point, given: Operator, *, adaptive: bool) -> None:
        self._given = given
        self.matrix = measured_inverse(point) if given is None and adaptive else None
        self._adaptive = adaptive and given is None
        self.scale = 1.0
        self.diagonal: Vector | None = None
        if given is None and not adaptive:
            self.scale = point.cautious_step(point.jac)
        elif given is None and self.matrix is None:
            diagonal = scaled_diagonal(point)
            if diagonal.size < _LARGE_SIZE or diagonal.max() > _WORTHWHILE_SPREAD * diagonal.min():
                self.diagonal = diagonal
            else:
                self.scale = float(diagonal.min())

    @property
    def is_diagonal(self) -> bool:
        """Whether each variable is treated on its own."""
        return self._given is None and self.matrix is None

    def apply(self, vector: Vector) -> Vector:
        """The product with `vector`, which may be overwritten."""
        if not self.is_diagonal:
            vector = self.weigh(vector)
        elif self.diagonal is not None:
            vector *= self.diagonal
        vector *= self.scale
        return vector

    def first_trial(self, point: Point, direction: Vector) -> Vector:
        """`direction`, shortened in place if it is adaptive and would leap far."""
        if (
            self._adaptive
            and direction.size < _LARGE_SIZE
            and (share := share_within_radii(point, direction)) < 1
        ):
            direction *= share
        return direction

    def weigh(self, vector: Vector) -> Vector:
        """The product with `vector`, less the factor ``scale``. It may be `vector` itself."""
        if self._given is not None:
            return apply(self._given, vector)
        if self.matrix is not None:
            return np.asarray(self.matrix.dot(vector))
        return vector if self.diagonal is None else self.diagonal * vector

    def fit(self, s: Vector, y: Vector, sy: float, yy: float, *, adapt: bool) -> None:
        """Take the scale from a pair. If `adapt`, a small diagonal first takes that of its BFGS update."""
        diagonal, weighed = self.diagonal, self.weigh(y)
        curvature = yy if weighed is y else float(weighed.dot(y))
        if adapt and diagonal is not None and s.size < _LARGE_SIZE:
            # Gilbert and Lemaréchal, 1989, formula 4.9, on the diagonal of the Hessian.
            direct = curvature / diagonal
            weighed = direct * s
            weighed *= weighed * (_BELOW_ONE / weighed.dot(s))
            direct -= weighed
            squares = y * y
            direct += squares
            updated = sy / direct
            if 0 < (updated_curvature := float(updated.dot(squares))) < math.inf:
                self.diagonal, curvature = updated, updated_curvature
        if 0 < curvature < math.inf:
            self.scale = sy / curvature
