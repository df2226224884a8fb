"""Sample a function on a ladder of steps along a line, and fit polynomials to neighbouring rungs."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._types import Matrix, Vector
from .user import Output

# Longest step over max(|x|, 1): long, to beat rounding, but short of changing the sign of a large x.
_FIRST_STEP = 0.7
# Not a power of 2 or 10, so that the rounding errors on neighbouring rungs are unrelated.
_STEP_RATIO = 2.3
# A shorter step, in units in the last place of x, would round onto its neighbour.
_LAST_STEP_ULPS = 8
# Where x = 0 gives no scale, the ladder ends far below the size of any variable in sensible units.
_LAST_STEP_FROM_ZERO = 1e-30
# Rungs in one fit. They give order 8 on both sides and 5 on one; more would only amplify noise.
_CENTRAL_RUNGS, ONE_SIDED_RUNGS = 4, 5
# Degrees left out to measure a misfit: an odd and an even one, so that no symmetry hides it.
_SPARE_DEGREES = 2


class Fit(NamedTuple):
    """What a polynomial through a few rungs says. Each array has an entry for each output of the function."""

    step: float
    central: bool
    derivative: Vector
    gain: float  # The error of the derivative for a unit error in the values.
    misfit: Vector
    rounding: Vector  # The least error that the values can have.
    slope: Vector  # The steepest secant to the innermost rung, in the units of the derivative.
    outer_slope: Vector
    bend: Vector  # How far the secants to the innermost rung are from the tangent.
    curvature: Vector
    end_secants: Matrix | None  # To the outermost rung on each side, in a central first derivative.


@dataclass(frozen=True)
class Line:
    """A function along x + t * direction, to be differentiated `order` times at t = 0."""

    function: Callable[[Vector], Output]
    x: Vector
    centre: Output
    direction: Vector
    origin: float  # The coordinate that t is added to, or 0 if there are several.
    order: int = 1

    @classmethod
    def along_axis(
        cls, function: Callable[[Vector], Output], x: Vector, centre: Output, axis: int, order: int = 1
    ) -> "Line":
        return cls(function, x, centre, np.eye(1, x.size, axis)[0], float(x[axis]), order)

    def fits(self, stretch: float = 1.0) -> Iterator[Fit]:
        """Walk down the ladder, calling the function only when the next fit is asked for."""
        size = abs(self.origin)
        step = stretch * _FIRST_STEP * max(size, 1)
        last = _LAST_STEP_ULPS * math.ulp(size) if size else _LAST_STEP_FROM_ZERO
        steps: list[float] = []
        ahead: list[Vector] = []
        behind: list[Vector] = []
        while step >= last and math.isfinite(size + step):
            steps.append((size + step) - size)  # The step that is really taken.
            ahead.append(self._change(steps[-1]))
            behind.append(self._change(-steps[-1]))
            step /= _STEP_RATIO
            rungs = slice(-ONE_SIDED_RUNGS, None)
            fit = self._fit_best_side(np.array(steps[rungs]), np.array(ahead[rungs]), np.array(behind[rungs]))
            if fit is not None:
                yield fit
                if not (fit.outer_slope > 0).any():
                    return  # The function no longer notices the step.

    def _change(self, step: float) -> Vector:
        with np.errstate(all="ignore"):
            try:
                values = self.function(self.x + step * self.direction).values
            except Exception:  # The call at x worked, so this point is outside the function's domain.
                return np.full_like(self.centre.values, np.nan)
            return values - self.centre.values

    def _fit_best_side(self, steps: Vector, ahead: Matrix, behind: Matrix) -> Fit | None:
        defined = np.isfinite(self.centre.values)
        inner = slice(-_CENTRAL_RUNGS, None)
        both = np.concatenate([steps[inner], -steps[inner]]), np.vstack([ahead[inner], behind[inner]])
        stencils = [(*both, 2 * _CENTRAL_RUNGS), (steps, ahead, ONE_SIDED_RUNGS)]
        for nodes, changes, needed in [*stencils, (-steps, behind, ONE_SIDED_RUNGS)]:
            if nodes.size == needed and np.isfinite(changes[:, defined]).all():
                with np.errstate(all="ignore"):
                    return self._fit(nodes, changes)
        return None

    def _fit(self, nodes: Vector, changes: Matrix) -> Fit:
        distances = np.abs(nodes)
        step, innermost = distances.max(), distances == distances.min()
        powers = np.vander(np.append(nodes / step, 0), increasing=True)
        values = np.vstack([changes, np.zeros_like(changes[0])])
        to_coefficients = np.linalg.inv(powers)
        coefficients = to_coefficients @ values
        unfitted = np.linalg.qr(powers)[0][:, -_SPARE_DEGREES:]
        central = bool(nodes.min() < 0 < nodes.max())
        secants = changes / nodes[:, None]
        to_derivative = math.factorial(self.order) / step**self.order
        return Fit(
            step=float(step),
            central=central,
            derivative=to_derivative * coefficients[self.order],
            gain=to_derivative * np.abs(to_coefficients[self.order]).sum(),
            misfit=np.abs(unfitted.T @ values).max(axis=0),
            rounding=self.centre.epsilon / 2 * np.abs(values + self.centre.values).max(axis=0),
            slope=to_derivative * step * np.abs(secants[innermost]).max(axis=0),
            outer_slope=to_derivative * step * np.abs(secants).max(axis=0),
            bend=np.abs(secants[innermost] - coefficients[1] / step).max(axis=0),
            curvature=2 * np.abs(coefficients[2]) / step**2,
            end_secants=secants[distances == step] if central and self.order == 1 else None,
        )
