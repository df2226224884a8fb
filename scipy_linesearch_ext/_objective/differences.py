"""Gradients from values: which stencil is in use, and with what steps."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._box import Box
from .._differences.stencils import AxisSamples, displaced, sample_axes
from .._differences.steps import COMPLEX_STEP, Resolution, fit_scales, least_steps
from .._types import Indices, Vector
from .calls import Calls
from .curvature import Curvature

# The orders of accuracy that each scheme may use, in turn.
ORDERS = {"auto": (1, 2, 4), "2-point": (1,), "3-point": (2,), "cs": (1,)}
# At this share of a central step, a smooth f is on its parabola to the last digit. Noise of the second share
# of the parabola's bend spoils the curvature, and the forward differences that follow from it.
_NEAR, _BEARABLE = 1e-3, 0.03


@dataclass(frozen=True)
class DifferenceSettings:
    """What the user asked for. A given step is never changed."""

    scheme: str = "auto"
    absolute_step: Vector | None = None
    relative_step: Vector | None = None


class Differences:
    """Estimates gradients: forward at first, then central, then of fourth order."""

    def __init__(self, calls: Calls, box: Box | None, settings: DifferenceSettings) -> None:
        self._calls, self._box, self._settings = calls, box, settings
        self.indices = np.arange(calls.n) if box is None else np.flatnonzero(~box.fixed)
        self.scheme, self.orders = settings.scheme, ORDERS[settings.scheme]
        self.exact = settings.scheme == "cs"
        self._steps_given = settings.absolute_step is not None or settings.relative_step is not None
        # Whether the values that fit the steps may also serve as a gradient.
        self.automatic = 2 in self.orders and not self._steps_given
        self.order = self.orders[0]
        self.fitted_steps: Vector | None = None

    @property
    def cost(self) -> int:
        """The calls of f that one gradient takes."""
        return self.order * self.indices.size

    def steps(self, x: Vector) -> Vector:
        """The step of each variable at `x`."""
        settings = self._settings
        if settings.absolute_step is not None:
            steps = settings.absolute_step
        elif settings.relative_step is not None:
            steps = settings.relative_step * np.where(x == 0, 1.0, np.abs(x))
        elif self.exact:
            steps = COMPLEX_STEP * np.where(x == 0, 1.0, np.abs(x))
        else:
            assert self.fitted_steps is not None
            steps = self.fitted_steps
        return steps if self.exact else np.maximum(steps, least_steps(x, self._calls.x_precision))

    def gradient(self, x: Vector, value: float) -> Vector:
        """The gradient at `x`; zero for fixed variables."""
        steps = self.steps(x)[self.indices]
        if self.exact:
            return self.assemble(self._complex_step(x, steps))
        return self.assemble(self.sample(x, value, steps, self.order).slopes())

    def sample(self, x: Vector, value: float, steps: Vector, order: int) -> AxisSamples:
        """Values along the axes of the variables that are not fixed."""
        return sample_axes(self._calls, self._box, x, value, self.indices, steps, order)

    def measure(self, x: Vector, value: float, guesses: Vector, resolution: Resolution) -> Curvature:
        """The scales and the Hessian's diagonal at `x`, from central differences."""
        samples = AxisSamples(*np.zeros((2, 2, x.size)))
        least = self.steps(x) if self._steps_given else np.zeros(x.size)  # a user's step may allow for noise

        def derivatives(indices: Indices, steps: Vector) -> tuple[Vector, Vector]:
            steps = np.maximum(steps, least[indices])
            found = sample_axes(self._calls, self._box, x, value, indices, steps, 2)
            samples.offsets[:, indices], samples.rises[:, indices] = found
            responded = np.abs(found.rises).max(axis=0) > resolution.noise
            return found.slopes() * responded, _resolved_curvatures(found, resolution.noise)

        fit = fit_scales(
            derivatives,
            self.indices,
            guesses,
            resolution,
            lambda extent: self.precision(resolution.noise, extent),
            2,
        )
        samples = AxisSamples(samples.offsets[:, self.indices], samples.rises[:, self.indices])
        diagonal = np.zeros(x.size)
        diagonal[self.indices] = _resolved_curvatures(samples, resolution.noise)
        return Curvature(x, resolution.noise, fit.scales, fit.extent, diagonal, samples=samples)

    def shows_noise(self, value: float, curvature: Curvature) -> bool:
        """Whether one more value, very near x, lies further off its parabola than differences can bear."""
        assert curvature.samples is not None
        offsets, rises = curvature.samples
        bends = np.abs(curvature.samples.curvatures()) * offsets[0] ** 2
        if not (usable := np.isfinite(bends)).any():
            return False
        column = np.argmax(np.where(usable, np.abs(rises[0]), -1.0), keepdims=True)
        axis = AxisSamples(offsets[:, column], rises[:, column])
        near = sample_axes(
            self._calls, self._box, curvature.x, value, self.indices[column], _NEAR * axis.offsets[0], 1
        )
        expected = (axis.slopes() + 0.5 * axis.curvatures() * near.offsets) * near.offsets
        return bool(
            abs(near.rises - expected).item() > max(_BEARABLE * bends[column].item(), curvature.noise)
        )

    def precision(self, noise: float, extent: float) -> float:
        """The error of f, relative to its extent."""
        return max(self._calls.value_precision, noise / extent if extent > noise else 0.0)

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


def _resolved_curvatures(samples: AxisSamples, noise: float) -> Vector:
    curvatures = samples.curvatures()
    return np.where(np.abs(curvatures) * samples.offsets[0] ** 2 > noise, curvatures, 0.0)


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
