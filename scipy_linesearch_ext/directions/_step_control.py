"""Step lengths for Newton-like directions, from how the previous step went."""

from .._support.types import Vector
from ._point import Point, Step

# Without positive curvature the model has no length of its own; allow this multiple of the last step.
_GROWTH = 2.0
# Towards a degenerate minimum, or down an exponential, Newton steps fall short by a steady factor:
# 3 on a quartic. A shortfall below the first number is ignored, which keeps the rate quadratic.
_LEAST_STRETCH, _GREATEST_STRETCH = 1.2, 3.0


class StepControl:
    """Shortens steps from an indefinite model, and stretches Newton steps that keep falling short."""

    def __init__(self) -> None:
        self.reach = 1.0  # in cautious steps
        self.stretch = 1.0
        self._definite = False

    def fit(self, point: Point, direction: Vector, *, definite: bool) -> Vector:
        """`direction` at the length to try first."""
        self._definite = definite
        if definite:
            return self.stretch * direction
        return min(1.0, self.reach * point.cautious_step(direction)) * direction

    def update(self, step: Step) -> None:
        """Learn from an accepted step."""
        self.reach = _GROWTH / step.old.cautious_step(step.s)
        ideal = (
            self.stretch * -step.sg / step.sy if self._definite and step.length == 1 and step.sy > 0 else 1
        )
        self.stretch = min(ideal, _GREATEST_STRETCH) if ideal >= _LEAST_STRETCH else 1.0
