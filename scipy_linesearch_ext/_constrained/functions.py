"""The user's problem: f and the rows as one vector function of the variables that are not fixed."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._objective.calls import Calls
from .._objective.constraints import Constraint, Rows
from .._objective.differences import DifferenceSettings
from .._support.box import Box
from .._support.types import Mask, Matrix, Vector
from .differences import Differences
from .noise import measure_noise
from .problem import ROUNDINGS, Point
from .radii import first_radii


class Functions:
    """A `Problem` that calls the user's functions, and the `Function` that its differences sample.

    f and the constraints may share state. So at each point f comes first, and derivatives follow the values.
    """

    dtype: np.dtype[Any] = np.dtype(float)
    least_weight = 0.0

    def __init__(
        self, calls: Calls, constraints: list[Constraint], box: Box, x0: Vector, settings: DifferenceSettings
    ) -> None:
        self._calls, self._x0, self.free = calls, x0, ~box.fixed
        self.box = Box(box.lower[self.free], box.upper[self.free], calls.dtype)
        value, gradient = calls.value(x0)
        self.rows = rows = Rows(constraints, calls, x0)
        self.equal, self.linear = rows.equal, rows.linear
        self.start = Point(x0[self.free], np.append(value, rows.first_values))
        # The point of the latest calls, with all its variables, and the gradient if it came along.
        self._latest: tuple[Point, Vector, Vector | None] | None = (self.start, x0, gradient)
        self._differenced = np.append(not calls.has_gradient, rows.differenced)
        self._differences: Differences | None = None
        if self._differenced.any() and self.free.any():
            precision = max(calls.value_precision, rows.precision)
            self._differences = Differences(
                self, calls, self.box, _restricted(settings, self.free), self._differenced, precision
            )
        # The noise that has been measured, as such and as a share of each function's terms at that point.
        self._noise_levels = self._noise_shares = np.zeros(self._differenced.size)
        self._noise_measured_at: Point | None = None

    def whole(self, x: Vector) -> Vector:
        """`x` with the fixed variables put back."""
        whole = self._x0.copy()
        whole[self.free] = x
        return whole

    def whole_gradient(self, point: Point) -> Vector:
        """The gradient of f in all the variables, with NaN for what is not known."""
        gradient = np.full(self._x0.size, np.nan) if point.source is None else point.source.copy()
        if point.derivatives.size:
            gradient[self.free] = point.gradient
        return gradient

    def open(self, start: Point, guesses: Vector) -> Vector | None:
        """Differentiate at the `start`, and improve on the guessed radii. None if something is not finite."""
        differences = self._differences
        if not (np.isfinite(start.values).all() and self._give_derivatives(start)):
            return None
        if differences is None:
            return first_radii(start, guesses, np.zeros_like(start.derivatives))
        if not differences.fit(start, guesses, self._noise_levels):
            return None
        bearable = differences.bearable_noise(start, guesses, self.noise(start))
        if differences.shows_noise(start, bearable) and self._measure_noise(start, guesses, bearable):
            differences.refine(start, guesses, self.measured_noise(start))
        return first_radii(start, guesses, differences.curvatures)

    def evaluate(self, x: Vector) -> Point:
        """The values at the nearest point to `x` in the box."""
        x = self.rounded(self.box.project(x.copy()))
        if not np.isfinite(x).all() or self.rows.breaks_kept(whole := self.whole(x)):
            return Point(x, np.full(self._differenced.size, np.nan))
        value, gradient = self._calls.value(whole)
        point = Point(x, np.append(value, self.rows.values(whole)))
        self._latest = point, whole, gradient
        return point

    def differentiate(self, point: Point) -> bool:
        """Give `point` its derivatives, and say whether all is finite there."""
        if not (np.isfinite(point.values).all() and self._give_derivatives(point)):
            return False
        return self._differences is None or self._differences.differentiate(point)

    def noise(self, point: Point) -> Vector:
        """How much f and each row may change near `point` without meaning anything."""
        terms = self._terms(point)
        terms[0] *= ROUNDINGS * self._calls.value_precision
        terms[1:] *= ROUNDINGS * self.rows.precision
        return np.maximum(terms, self.measured_noise(point))

    def measured_noise(self, point: Point) -> Vector:
        """The noise beyond rounding. It is taken to shrink with a function, until it is measured again."""
        levels = self._noise_levels
        return (
            np.fmin(levels, np.fmax(*self._noise_shares * self._magnitudes(point)))
            if levels.any()
            else levels
        )

    def derivative_errors(self, point: Point) -> Matrix | None:
        """A sample of the errors in the derivatives; None if `sharpen` could not lessen them."""
        return None if self._differences is None else self._differences.errors(point)

    def sharpen(self, point: Point, lengths: Vector, *, stalled: bool) -> bool:
        """Refit any differences at `point`, and after a stall measure the noise. Say if anything changed."""
        differences = self._differences
        is_noisier = stalled and self._measure_noise(point, lengths, self.noise(point))
        if differences is None or (differences.refined_at is point and not is_noisier):
            return is_noisier
        return differences.refine(point, lengths, self.measured_noise(point)) or is_noisier

    def rounded(self, x: Vector) -> Vector:
        """`x` as the user's functions will see it."""
        return self._calls.rounded(x)

    def afford(self, count: int) -> None:
        """Raise unless `count` more points of a difference fit the limits."""
        self._calls.afford(0 if self._calls.has_gradient else count)

    def values(self, points: Iterable[Vector]) -> Matrix:
        """A row for each point, with the values of the functions that are differenced."""
        self._latest, calls = None, self._calls
        wholes = [self.whole(x) for x in points]
        table = np.zeros((len(wholes), self._differenced.size))
        has_rows = self.rows.differenced.any()
        in_turn = not calls.has_gradient and has_rows and calls.workers.serial
        if not (calls.has_gradient or in_turn):
            table[:, 0] = calls.values(x.astype(calls.dtype) for x in wholes)
        for row, x in zip(table, wholes, strict=True) if has_rows else ():
            if in_turn:
                row[0] = calls.value(x)[0]
            row[1:] = self.rows.values(x, only_differenced=True)
        return table[:, self._differenced]

    def _give_derivatives(self, point: Point) -> bool:
        """Give `point` the derivatives that the user has, and say whether those are finite."""
        if self._latest is None or self._latest[0] is not point:
            self.evaluate(point.x)
        assert self._latest is not None
        _, whole, gradient = self._latest
        if gradient is None:
            gradient = self._calls.gradient(whole) if self._calls.has_gradient else whole * np.nan
        point.source = gradient
        point.derivatives = np.vstack([gradient, self.rows.jacobian(whole)]).compress(self.free, axis=1)
        return bool((np.isfinite(point.derivatives).all(axis=1) | self._differenced).all())

    def _measure_noise(self, point: Point, lengths: Vector, known: Vector) -> bool:
        """Whether f or a row is much noisier than the `known` levels."""
        if self._noise_measured_at is point:
            return False
        self._noise_measured_at = point
        found = measure_noise(self, point, lengths, known, self._calls.x_precision)
        self._noise_levels = np.maximum(self.measured_noise(point), found)
        self._noise_shares = self._noise_levels / self._magnitudes(point)
        return bool(found.any())

    def _magnitudes(self, point: Point) -> Matrix:
        """The terms and the values. Both must shrink, since noise in a difference passes for a large term."""
        return np.array([self._terms(point), np.abs(point.values)])

    def _terms(self, point: Point) -> Vector:
        """The size of the numbers that each function is likely to add up."""
        terms = np.abs(point.values) + np.abs(point.derivatives) @ np.abs(point.x)
        return np.asarray(terms + np.append(0.0, np.abs(self.rows.limits)))


def _restricted(settings: DifferenceSettings, free: Mask) -> DifferenceSettings:
    steps = (
        None if each is None else each[free] for each in (settings.absolute_step, settings.relative_step)
    )
    return DifferenceSettings(settings.scheme, *steps)
