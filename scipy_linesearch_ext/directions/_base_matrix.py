"""The matrix that a few secant pairs update: a multiple of the identity, of a diagonal, or of the user's."""

import math

import numpy as np

from .._support.types import Matrix, Operator, Vector
from ._point import Point, is_start, share_within_radii
from ._secant import apply, measured_inverse, scaled_diagonal

# From this many variables, the passes that adapt a diagonal would add half to the solver's own time.
_LARGE_SIZE = 5000
# Under the identity, steps stay in the span of the gradients. Where a linear model has many minimizers, they
# then lead to the one nearest the start. That is given up only if the variables' curvatures lie further
# apart than this.
_WORTHWHILE_SPREAD = 300.0
# Keeps a diagonal entry positive when a step moves that variable alone.
_BELOW_ONE = 1 - 1e-8


class BaseMatrix:
    """``scale`` times the `given` operator or the identity.

    If `adaptive`, the identity gives way to the inverse of a measured Hessian or to a diagonal. With
    `keeps_span` that waits until the scales prove uneven, and meanwhile the diagonal is only a `candidate`.
    """

    def __init__(self, point: Point, given: Operator, *, adaptive: bool, keeps_span: bool) -> None:
        self._given, self._adaptive = given, adaptive and given is None
        self.scale = 1.0
        self.matrix: Matrix | None = None
        self.diagonal: Vector | None = None
        self.candidate: Vector | None = None
        if given is not None:
            return
        if not adaptive:
            self.scale = point.cautious_step(point.jac)
            return
        diagonal = scaled_diagonal(point)
        is_small = diagonal.size < _LARGE_SIZE
        if _is_spread(diagonal) or (is_small and not (keeps_span and is_start(point))):
            self.matrix = measured_inverse(point)
            self.diagonal = diagonal if self.matrix is None else None
        else:
            self.scale, self.candidate = float(diagonal.min()), diagonal if is_small else None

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
        if adapt and self.candidate is not None:
            self.candidate = _updated_diagonal(self.candidate, s, y, sy)
            if _is_spread(self.candidate):
                self.diagonal, self.candidate = self.candidate, None
        elif adapt and self.diagonal is not None and s.size < _LARGE_SIZE:
            self.diagonal = _updated_diagonal(self.diagonal, s, y, sy)
        weighed = self.weigh(y)
        if 0 < (curvature := yy if weighed is y else float(weighed.dot(y))) < math.inf:
            self.scale = sy / curvature


def _is_spread(diagonal: Vector) -> bool:
    return bool(diagonal[diagonal.argmax()] > _WORTHWHILE_SPREAD * diagonal[diagonal.argmin()])


def _updated_diagonal(diagonal: Vector, s: Vector, y: Vector, sy: float) -> Vector:
    """Gilbert and Lemaréchal's formula 4.9 (1989), which updates the diagonal of the Hessian."""
    squares = y * y
    direct = diagonal.dot(squares) / diagonal
    removed = direct * s
    removed *= removed * (_BELOW_ONE / removed.dot(s))
    direct -= removed
    direct += squares
    updated: Vector = sy / direct
    return updated if 0 < updated.dot(squares) < math.inf else diagonal
