"""Gradients from values, by the scheme and the steps that the user has asked for or the run has fitted."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._differences.stencils import AxisSamples, displaced, sample_axes
from .._differences.steps import COMPLEX_STEP, least_steps
from .._support.box import Box
from .._support.types import Vector
from .calls import Calls

# The orders of accuracy that each scheme may use, in turn.
ORDERS = {"auto": (1, 2, 4), "2-point": (1,), "3-point": (2,), "cs": (1,)}


@dataclass(frozen=True)
class DifferenceSettings:
    """What the user asked for. A given step is never changed."""

    scheme: str = "auto"
    absolute_step: Vector | None = None
    relative_step: Vector | None = None

    @property
    def steps_given(self) -> bool:
        """Whether the user has chosen the steps."""
        return self.absolute_step is not None or self.relative_step is not None


class Stencil(NamedTuple):
    """The order of accuracy of a difference, and the step of each variable once that has been fitted."""

    order: int
    steps: Vector | None = None


class Differences:
    """Estimates gradients with a given stencil. Nothing in it changes during a run."""

    def __init__(self, calls: Calls, box: Box | None, settings: DifferenceSettings) -> None:
        self._calls, self._box, self._settings = calls, box, settings
        self.indices = np.arange(calls.n) if box is None else np.flatnonzero(~box.fixed)
        self.scheme, self.orders = settings.scheme, ORDERS[settings.scheme]
        self.exact = settings.scheme == "cs"
        self.steps_given = settings.steps_given
        # Whether the values that fit the steps may also serve as a gradient.
        self.automatic = 2 in self.orders and not self.steps_given

    def cost(self, stencil: Stencil) -> int:
        """The calls of f that one gradient takes."""
        return stencil.order * self.indices.size

    def steps(self, x: Vector, stencil: Stencil) -> Vector:
        """The step of each variable at `x`."""
        settings = self._settings
        if settings.absolute_step is not None:
            steps = settings.absolute_step
        elif settings.relative_step is not None:
            steps = settings.relative_step * np.where(x == 0, 1.0, np.abs(x))
        elif self.exact:
            steps = COMPLEX_STEP * np.where(x == 0, 1.0, np.abs(x))
        else:
            assert stencil.steps is not None
            steps = stencil.steps
        return steps if self.exact else np.maximum(steps, least_steps(x, self._calls.x_precision))

    def gradient(self, x: Vector, value: float, stencil: Stencil) -> Vector:
        """The gradient at `x`; zero for fixed variables."""
        steps = self.steps(x, stencil)[self.indices]
        if self.exact:
            return self.assemble(self._complex_step(x, steps))
        return self.assemble(self.sample(x, value, steps, stencil.order).slopes())

    def sample(self, x: Vector, value: float, steps: Vector, order: int) -> AxisSamples:
        """Values along the axes of the variables that are not fixed."""
        return sample_axes(self._calls, self._box, x, value, self.indices, steps, order)

    def assemble(self, slopes: Vector) -> Vector:
        """The gradient that has these slopes for the variables that are not fixed."""
        self._calls.njev += 1
        if slopes.size == self._calls.n:
            return slopes
        gradient = np.zeros(self._calls.n)
        gradient[self.indices] = slopes
        return gradient

    def _complex_step(self, x: Vector, steps: Vector) -> Vector:
        self._calls.afford(steps.size)
        points = displaced(x.astype(complex), self.indices, (x[self.indices] + 1j * steps)[np.newaxis])
        return np.asarray(np.divide(self._calls.map_fun(points, _imaginary_part), steps))


def _imaginary_part(raw: Any) -> float:
    array = np.asarray(raw)
    if array.dtype.kind == "c":
        return float(array.imag.item())
    if np.isnan(array).all():
        return np.nan
    raise ValueError(
        "finite_diff_scheme='cs' needs a `fun` that returns a complex value for a complex x, but it "
        "returned a real one. Avoid float(), abs() and norm() in it, or choose another scheme."
    )
