"""Gradients from values: which stencil to use, and with what steps."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._types import Indices, Vector
from .box import Box
from .calls import Calls
from .sizes import Sizes
from .stencils import Quotients, difference_quotients, displaced
from .step_fit import Spread, fit_steps

SCHEMES = ("auto", "2-point", "3-point", "cs")

# The complex step has no cancellation, so it can be far below every other error.
COMPLEX_STEP = 1e-20
# A step spans at least this many roundings of x.
_LEAST_ROUNDINGS = 16.0
# Calibration repeats a variable, for at most this many rounds, while its step is off by more than the factor.
_ROUNDS = 8
_TOLERATED_MISFIT = 4.0
# A first calibration accepts any step whose error moves the minimizer by less than this share.
_HARMLESS_SHIFT = 1e-8


@dataclass(frozen=True)
class DifferenceSettings:
    """What the user asked for. A given step is never changed."""

    scheme: str = "auto"
    absolute_step: Vector | None = None
    relative_step: Vector | None = None


class Plan(NamedTuple):
    """The order of accuracy in use, and the calibrated steps once there are any."""

    order: int
    steps: Vector | None = None


class Differences:
    """Estimates gradients: forward at first, then central, then of fourth order."""

    def __init__(self, calls: Calls, box: Box | None, x0: Vector, settings: DifferenceSettings) -> None:
        self._calls, self._box, self._settings, self._x0 = calls, box, settings, x0
        # Until there is a gradient to say otherwise, every nonzero start is taken for the size.
        self.sizes = Sizes(x0, np.where(x0 == 0, np.inf, np.abs(x0)))
        self._indices = np.arange(x0.size) if box is None else np.flatnonzero(~box.fixed)
        self._steps_given = settings.absolute_step is not None or settings.relative_step is not None
        self.scheme = settings.scheme
        self.exact = settings.scheme == "cs"
        self.highest_order = {"auto": 4, "3-point": 2}.get(settings.scheme, 1)
        self.plan = Plan(2 if settings.scheme == "3-point" else 1)

    @property
    def cost(self) -> int:
        """The calls of f that one gradient takes."""
        return self.plan.order * self._indices.size

    @property
    def precision(self) -> float:
        """The relative accuracy to be expected of a gradient."""
        order = self.plan.order
        return math.pow(self._calls.value_precision, 1 if self.exact else order / (order + 1))

    def steps(self, x: Vector) -> Vector:
        """The step of each variable at `x`."""
        settings, calls = self._settings, self._calls
        if settings.absolute_step is not None:
            steps = settings.absolute_step
        elif settings.relative_step is not None:
            steps = settings.relative_step * np.where(x == 0, 1.0, np.abs(x))
        elif self.exact:
            steps = COMPLEX_STEP * self.sizes(x)
        elif self.plan.steps is not None:
            steps = self.plan.steps
        else:
            steps = self._customary_steps(x, self.plan.order)
        return steps if self.exact else np.maximum(steps, _LEAST_ROUNDINGS * calls.x_precision * np.abs(x))

    def gradient(self, x: Vector, value: float) -> Vector:
        """The gradient at `x`; zero for fixed variables."""
        steps = self.steps(x)[self._indices]
        if self.exact:
            return self._assemble(self._complex_step(x, steps))
        return self._assemble(self._quotients(x, value, self._indices, steps, self.plan.order).slopes)

    def calibrate(self, x: Vector, value: float, spread: Spread, order: int, *, thorough: bool) -> Vector:
        """Go over to `order`, fit the steps to the curvature and noise at `x`, and return the gradient."""
        if self._steps_given:
            self.plan = Plan(order)
            return self.gradient(x, value)
        sizes = self.sizes(x)
        least = np.maximum(_LEAST_ROUNDINGS * self._calls.x_precision * sizes, np.finfo(float).tiny)
        probe_order = max(order, 2)  # curvature needs both sides
        trial = self._customary_steps(x, probe_order) if self.plan.steps is None else self.steps(x)
        # Noise can lead a run to points near zero, where the sizes are far too small for f to respond.
        opening = self._customary_steps(self._x0, probe_order)
        steps, gradient, errors = trial.copy(), np.zeros(x.size), np.full(x.size, np.inf)
        proven = trial.copy()  # the steps behind `gradient`; a longer one that does worse falls back on them
        pending = self._indices
        gradient[pending] = np.nan  # where no step gives a finite quotient, nothing is known
        for _ in range(_ROUNDS):
            used = trial[pending]
            quotients = self._quotients(x, value, pending, used, probe_order)
            fit = fit_steps(quotients, used, sizes[pending], spread, order)
            floor = np.where(fit.informative, least[pending], np.maximum(least, opening)[pending])
            trial[pending] = wanted = np.maximum(fit.steps, floor)
            misfit = np.maximum(wanted / used, used / wanted) > _TOLERATED_MISFIT
            if not thorough:
                misfit &= ~(fit.errors < _HARMLESS_SHIFT * sizes[pending] * np.abs(quotients.curvatures))
            # A longer step that found nothing, or a cliff, is no improvement.
            better = (fit.errors < errors[pending]) & (fit.informative | (errors[pending] == np.inf))
            chosen = pending[better]
            gradient[chosen], errors[chosen] = quotients.slopes[better], fit.errors[better]
            steps[chosen] = np.where(misfit & ~fit.informative, used, wanted)[better]
            proven[chosen] = used[better]
            worse = pending[~better & fit.informative]
            steps[worse] = np.minimum(steps[worse], np.maximum(trial[worse], proven[worse]))
            pending = pending[misfit]
            if not pending.size:
                break
        self.plan = Plan(order, steps)
        self._calls.njev += 1
        return gradient

    def _customary_steps(self, x: Vector, order: int) -> Vector:
        return math.pow(self._calls.value_precision, 1 / (order + 1)) * self.sizes(x)

    def _quotients(self, x: Vector, value: float, indices: Indices, steps: Vector, order: int) -> Quotients:
        return difference_quotients(self._calls, self._box, x, value, indices, steps, order)

    def _complex_step(self, x: Vector, steps: Vector) -> Vector:
        self._calls.afford(steps.size)
        points = displaced(x.astype(complex), self._indices, (x[self._indices] + 1j * steps)[np.newaxis])
        return np.asarray(np.divide(self._calls.map_fun(points, _imaginary_part), steps))

    def _assemble(self, slopes: Vector) -> Vector:
        self._calls.njev += 1
        gradient = np.zeros(self._calls.n)
        gradient[self._indices] = slopes
        return gradient


def _imaginary_part(raw: Any) -> float:
    array = np.asarray(raw)
    if array.dtype.kind != "c":
        raise ValueError(
            "finite_diff_scheme='cs' needs a `fun` that returns a complex value for a complex x, but it "
            "returned a real one. Avoid float(), abs() and norm() in it, or choose another scheme."
        )
    return float(array.imag.item())
