"""Differences of f and the rows together: at shared points, with steps that are fitted to all of them."""

import numpy as np

from .._differences.stencils import Function, sample_axes
from .._differences.steps import Resolution, first_guess, fit_scales, least_steps
from .._objective.calls import Calls
from .._objective.differences import ORDERS, DifferenceSettings
from .._support.box import Box
from .._support.types import Indices, Mask, Matrix, Vector
from .noise import generic_move
from .problem import ROUNDINGS, Point
from .radii import function_sizes

# At this share of a central step, a smooth function is on its tangent to the last digits.
_NEAR = 1e-3
# Noise of this many roundings of a function's size still leaves a forward difference four digits.
_BEARABLE = 1e4


class Differences:
    """Fills in the derivatives of the `chosen` functions. They are forward differences until refined."""

    def __init__(
        self,
        function: Function,
        calls: Calls,
        box: Box,
        settings: DifferenceSettings,
        chosen: Mask,
        precision: float,
    ) -> None:
        self._function, self._calls, self._box, self._settings = function, calls, box, settings
        self._chosen, self._precision, self._order = chosen, precision, ORDERS[settings.scheme][0]
        self._steps = self._central_steps = np.zeros(box.lower.size)
        # The magnitudes of the second derivatives along the axes, as far as the latest fit has resolved them.
        self.curvatures = np.zeros((chosen.size, box.lower.size))
        self.refined_at: Point | None = None

    def differentiate(self, point: Point) -> bool:
        """Fill in the derivatives at `point`, if they are finite."""
        x, settings, steps = point.x, self._settings, self._steps
        if settings.absolute_step is not None:
            steps = settings.absolute_step
        elif settings.relative_step is not None:
            steps = settings.relative_step * first_guess(x)
        steps, values = np.maximum(steps, least_steps(x, self._calls.x_precision)), point.values[self._chosen]
        samples = sample_axes(self._function, self._box, x, values, np.arange(x.size), steps, self._order)
        return self._fill_in(point, samples.slopes().T)

    def refine(self, point: Point, radii: Vector, noise: Vector) -> bool:
        """Go over to central differences, if the scheme allows, and `fit` them."""
        self._order, self.refined_at = min(2, ORDERS[self._settings.scheme][-1]), point
        return self.fit(point, radii, noise)

    def fit(self, point: Point, radii: Vector, noise: Vector) -> bool:
        """`differentiate`, with each step fitted to the function that responds most to its variable."""
        if self._settings.steps_given:
            return self.differentiate(point)
        x, values, precision = point.x, point.values[self._chosen], self._precision
        if noise.any():
            sizes = function_sizes(point.values, point.derivatives, radii)
            precision = max(precision, float(np.max((noise / sizes)[self._chosen])))
        slopes, curvatures = np.zeros((2, values.size, x.size))

        def measure(some: Indices, steps: Vector) -> tuple[Vector, Vector]:
            samples = sample_axes(self._function, self._box, x, values, some, steps, 2)
            slopes[:, some], bends = samples.slopes().T, np.abs(samples.curvatures().T)
            terms = np.abs(values) + np.abs(slopes) @ np.maximum(np.abs(x), radii)
            is_resolved = bends * steps**2 > ROUNDINGS**2 * precision * terms[:, None]
            curvatures[:, some] = np.where(is_resolved, bends, 0.0)
            sizes = function_sizes(values, slopes, radii)[:, None]
            return np.max(np.abs(slopes[:, some]) / sizes, axis=0), np.max(
                curvatures[:, some] / sizes, axis=0
            )

        # Each function is divided by its size. Only at the start may a radius be no more than a guess.
        untried = np.full(x.size, not self._steps.any())
        resolution = Resolution(1.0, precision, radii, least_steps(x, self._calls.x_precision), untried)
        fit = fit_scales(measure, np.arange(x.size), radii, resolution, lambda _: precision, 2)
        resolution = resolution._replace(radii=fit.radii)
        self._steps = resolution.steps(fit.scales, precision, self._order)
        self._central_steps, self.curvatures[self._chosen] = (
            resolution.steps(fit.scales, precision, 2),
            curvatures,
        )
        return self._fill_in(point, slopes)

    def errors(self, point: Point) -> Matrix | None:
        """The errors along one direction, shared among the variables. It takes two values."""
        if self._settings.steps_given or self.refined_at is point:
            return None
        move = generic_move(self._box, point.x, 2 * self._central_steps) / 2
        near, far = self._misfits(point, np.array([move, 2 * move]))
        errors = np.zeros_like(point.derivatives)
        # This combination cancels the curvature. Errors of random sign add up as the root of their number.
        errors[self._chosen] = np.outer(2 * near - 0.5 * far, 1 / move) / np.sqrt(move.size)
        return errors

    def bearable_noise(self, point: Point, radii: Vector, known: Vector) -> Vector:
        """The noise in each function that forward differences can ignore; at least the `known` noise."""
        sizes = np.nan_to_num(function_sizes(point.values, point.derivatives, radii), posinf=0.0)
        # Where a function and its slopes vanish, even its bend over a forward step must not pass for noise.
        bends = (np.sqrt(self.curvatures) @ (_NEAR * self._central_steps)) ** 2
        return np.maximum(_BEARABLE * self._precision * sizes + bends, known)

    def shows_noise(self, point: Point, bearable: Vector) -> bool:
        """Whether one more value, very near `point`, is off the tangents, or f has not responded at all."""
        if self._settings.steps_given:
            return False
        if self._chosen[0] and not (point.gradient.any() or self.curvatures[0].any()):
            return True
        misfits = self._misfits(point, generic_move(self._box, point.x, _NEAR * self._central_steps)[None])
        return bool((np.abs(misfits) > bearable[self._chosen]).any())

    def _misfits(self, point: Point, moves: Matrix) -> Matrix:
        """How far the functions are from their tangents after each of these `moves`."""
        self._function.afford(len(moves))
        nodes = self._function.rounded(self._box.project(point.x + moves))
        tangents = (point.values + (nodes - point.x) @ point.derivatives.T)[:, self._chosen]
        return self._function.values(nodes) - tangents

    def _fill_in(self, point: Point, slopes: Matrix) -> bool:
        self._calls.njev += not self._calls.has_gradient
        if is_finite := bool(np.isfinite(slopes).all()):
            point.derivatives[self._chosen] = slopes
        return is_finite
