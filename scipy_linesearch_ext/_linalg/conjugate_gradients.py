"""Linear conjugate gradients, one step at a time, so that the caller can judge each curvature."""

from collections.abc import Callable

from .._support.types import Vector


class ConjugateGradients:
    """Solves ``G d = right``, and takes over `right`. Each step adds ``size / curvature * direction`` to d.

    `size` is the squared residual, in the preconditioner's metric.
    """

    def __init__(self, right: Vector, precondition: Callable[[Vector], Vector] | None = None) -> None:
        self._residual, self._precondition = right, precondition
        self.direction = right.copy() if precondition is None else precondition(right)
        self.size = float(right.dot(self.direction))

    def advance(self, image: Vector, curvature: float) -> None:
        """Go on to the next direction, given G times this one, and the curvature along it."""
        self._residual -= self.size / curvature * image
        scaled = self._residual if self._precondition is None else self._precondition(self._residual)
        self.size, previous = float(self._residual.dot(scaled)), self.size
        self.direction = scaled + self.size / previous * self.direction
