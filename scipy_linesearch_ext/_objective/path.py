"""The restriction of f to a ray, bent by the box if there is one."""

import math

import numpy as np

from .._linalg.vectors import largest_magnitude, masked
from .._support.box import Box
from .._support.types import Vector
from .differences import Stencil
from .objective import Objective, Sample

# Up to this many trials, steps are too far apart to be worth checking against the resolution of x.
_UNCHECKED_TRIALS = 2
# Within the noise a search goes by slope. If differenced slopes have not settled it in this many trials,
# they are noise too, and each costs n calls or more.
_MOST_BLIND_TRIALS = 8


class Unresolvable(BaseException):
    """A trial would repeat an earlier point. Not an Exception, so that no search can swallow it."""


class Path:
    """``step -> f(project(x + step * direction))``. Holds the latest sample and the lowest one."""

    __slots__ = (
        "_direction",
        "_latest",
        "_lowest",
        "_noise",
        "_objective",
        "_origin",
        "_resolution",
        "_stencil",
        "_steps",
        "last_bend",
    )

    def __init__(
        self, objective: Objective, origin: Sample, direction: Vector, stencil: Stencil | None, noise: float
    ) -> None:
        self._stencil, self._noise = stencil, noise
        self._objective, self._origin, self._direction = objective, origin, direction
        self._latest = self._lowest = (0.0, origin)
        self._steps: dict[float, float] = {0.0: origin.value}
        self._resolution: float | None = None
        self.last_bend = math.inf
        if objective.box is not None and (longest := _longest_step(objective.box, origin.x, direction)):
            # A little beyond the bend, so that rounding cannot leave the variable just short of its bound.
            self.last_bend = (1 + 4 * objective.calls.x_precision) * longest

    def value(self, step: float) -> float:
        """The value at `step`."""
        if len(self._steps) > _UNCHECKED_TRIALS and self._is_repeat(step):
            raise Unresolvable
        self._latest = self._lowest  # frees the previous trial before the next one is built
        x, start = self._position(step), self._origin.x
        if x[0] == start[0] and x[-1] == start[-1] and np.array_equal(x, start):
            raise Unresolvable
        sample = self._objective.sample(x, self._stencil)
        self._latest = (step, sample)
        self._steps[step] = sample.value
        if -math.inf < sample.value < self._lowest[1].value:
            self._lowest = self._latest
        return sample.value

    def slope(self, step: float) -> float:
        """The slope just beyond `step`."""
        sample = self.sample(step)
        gradient, box = self._objective.gradient(sample, self._stencil), self._objective.box
        if box is None:
            return float(gradient.dot(self._direction))
        stopped = box.blocks(sample.x, self._direction)
        bent = stopped.any()
        slope = float(gradient.dot(masked(self._direction, ~stopped) if bent else self._direction))
        if not math.isfinite(slope):
            # A gradient may be infinite for a variable that it holds on a bound, as that of sqrt is at 0.
            if not np.isfinite(gradient[box.free(sample.x, gradient)]).all():
                return math.nan
            slope = float(masked(gradient, ~stopped & (self._direction != 0)).dot(self._direction))
        # Past a bend the minimum may be a corner, where no slope is small: there, rising counts as flat.
        return 0.0 if bent and slope > 0 and sample.value < self._origin.value else slope

    def sample(self, step: float) -> Sample:
        """The sample at a step whose value is known."""
        if step != self._latest[0]:
            if step == self._lowest[0]:
                return self._lowest[1]
            self._latest = (step, Sample(self._position(step), self._steps[step]))
        return self._latest[1]

    def _position(self, step: float) -> Vector:
        if step == 1:
            x = self._origin.x + self._direction
        else:
            x = step * self._direction
            x += self._origin.x
        return self._objective.nearest_allowed(x)

    def _is_repeat(self, step: float) -> bool:
        if self._objective.inexact is not None and step < max(self._steps):
            start, noise = self._origin.value, self._noise
            if sum(abs(value - start) <= noise for value in self._steps.values()) > _MOST_BLIND_TRIALS:
                return True
        if self._resolution is None:
            x, objective = self._origin.x, self._objective
            grain = objective.calls.x_precision * np.abs(x)
            if objective.inexact is not None and self._stencil is not None and self._stencil.order == 1:
                # A forward difference says nothing of steps shorter than its own.
                grain = objective.inexact.steps(x, self._stencil)
            moves = largest_magnitude(np.where(self._direction == 0, 0.0, self._direction / grain))
            self._resolution = 1 / moves if moves else math.inf
        return any(abs(step - other) < self._resolution for other in self._steps)


def _longest_step(box: Box, x: Vector, direction: Vector) -> float:
    """The step at which the last variable meets its bound; 0 if none moves."""
    longest, moving = 0.0, direction != 0
    for bound in (box.upper, box.lower):  # the bound that a variable moves away from gives a negative step
        steps = bound - x
        steps /= direction
        if (longest := max(longest, float(masked(steps, moving).max()))) == math.inf:
            break
    return longest
