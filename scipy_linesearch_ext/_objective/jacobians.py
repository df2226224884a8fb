"""Jacobians from residuals, with a step for each parameter that follows its effect and the noise."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._differences.groups import ColumnGroups
from .._differences.noise import noise_level
from .._differences.steps import COMPLEX_STEP, least_steps
from .._linalg.vectors import generic_vector, largest_magnitude, masked
from .._support.box import Box
from .._support.types import EPSILON, Indices, Operator, Vector
from .columns import Columns

if TYPE_CHECKING:
    from .residuals import ResidualCalls

# A column is taken again, in at most this many rounds, while its step is off by more than the precision to
# this power. In one round a step changes by at most the factor, since a wrong one gives only a rough idea.
ROUNDS, TOLERANCE_POWER, GREATEST_CHANGE = 8, -0.18, 1e4
# A step is at most this share of a radius. For a parameter without effect so far, 1 is a radius too: a start
# of 1e-14 may be a zero with an error.
LARGEST_SHARE = 0.1
# A step changes the residuals by at least the precision to this power, times the model's magnitude.
LEAST_SIGNAL_POWER = 0.7
_VISIBLE_SHARE = EPSILON**LEAST_SIGNAL_POWER
# After a start at an exact fit, this share of the model's magnitude stands for the size of the residuals.
_LEAST_SIZE = 1e-6
# A first Jacobian with more than this relative error comes from a noisy model, or from steps far too long.
_TOLERATED_ERROR = 1e-2
# Steps serve the next Jacobian too while no column has changed by this factor, which hardly adds to their
# error.
_DRIFT = 3.0
# However noisy the model is, a step may be off by this factor.
_LEAST_TOLERANCE = 2.0
# A change in the residuals is no noise from this many times the noise. Noise that passes for a slope can have
# shrunk the lengths by the second factor.
_CLEAR, _SHRINKAGE = 10.0, 30.0
# `noise_level` gives four standard deviations, here of a sum with weights of this root mean square.
_LEVEL_PER_NORM = 4 * math.sqrt(7 / 12)


def _magnitude(x: Vector, norms: Vector) -> float:
    """The norm of the largest term in the residuals, as far as the norms of the Jacobian's columns tell."""
    return largest_magnitude(norms * x)


@lru_cache(maxsize=1)
def _backwards(n: int) -> Vector:
    """Shares of the steps, uneven so that the errors of two columns cannot cancel."""
    return -np.abs(generic_vector(n))


class _FittedSteps(NamedTuple):
    """The steps that suit columns of these norms, the errors that they leave, and the norms they do for."""

    steps: Vector
    errors: Vector
    norms: Vector
    lowest: Vector
    highest: Vector


class JacobianDifferences:
    """Each Jacobian starts from the steps that suited the one before.

    `scheme` is "2-point", which turns to central differences when `refine` is called, "3-point" or "cs".
    A `relative_step` is never changed. `radii` are the first guesses of how far the parameters may move.
    """

    def __init__(
        self,
        calls: "ResidualCalls",
        box: Box | None,
        radii: Vector,
        scheme: str,
        relative_step: Vector | None,
        groups: ColumnGroups | None,
    ) -> None:
        self._calls, self._columns, self._radii, self.groups = (
            calls,
            Columns(calls, box, groups),
            radii,
            groups,
        )
        self._relative_step, self._all = relative_step, np.arange(radii.size)
        self.is_exact, self.order = scheme == "cs", 2 if scheme == "3-point" else 1
        # The norm of the noise in the residuals, and that of the residuals where it was measured.
        self.noise, self.refined_at = 0.0, math.inf
        self._start_size = math.nan
        self._fitted: _FittedSteps | None = None
        # The steps of the latest Jacobian.
        self._taken = radii
        # The norms of the second derivatives along each axis, from the latest central differences; or NaN.
        self._bends = np.full(radii.size, np.nan)
        self._is_nonlinear = np.zeros(radii.size, bool)

    def jacobian(self, x: Vector, residuals: Vector) -> tuple[Operator, Vector | None]:
        """The Jacobian at `x`, and the likely norm of each column's error."""
        if self.groups is not None and self.groups.shape[0] != residuals.size:
            raise ValueError(
                f"`jac_sparsity` must have shape {(residuals.size, x.size)}, with a row for each residual, "
                f"not {self.groups.shape}."
            )
        if self.is_exact:
            steps = COMPLEX_STEP * self._radii if self._relative_step is None else self._given_steps(x)
            return self._columns.by_complex_step(x, steps), None
        if (fitted := self._fitted) is None:
            return self._first_jacobian(x, residuals)
        steps = fitted.steps if self._relative_step is None else self._steps(x, 0.0, fitted.norms)[0]
        jacobian, norms = self._take(x, residuals, steps, self._all, None)
        if np.count_nonzero((fitted.lowest < norms) & (norms < fitted.highest)) == x.size:
            return jacobian, fitted.errors
        return self._refit(x, residuals, steps.copy(), jacobian, norms)

    def relative_error(self, x: Vector, residuals: Vector, jacobian: Operator) -> float:
        """A bound on the relative error of the columns, from one call that goes back by all steps at once."""
        assert self._fitted is not None
        steps, changes = self._fitted.steps, self._fitted.steps * self._fitted.norms
        is_live = changes > 0
        point = x + self._columns.inward(x, steps * _backwards(x.size) * is_live)
        misses = self._calls.values([point.copy()])[0] - residuals - jacobian.dot(point - x)
        # The errors of a group's columns are in different rows, so they add up as squares.
        per_group = 1.0 if self.groups is None else x.size / self.groups.count
        return math.sqrt(misses.dot(misses) / per_group) / min(changes[is_live].tolist(), default=math.inf)

    def refine(self, x: Vector, residuals: Vector) -> None:
        """Measure the noise at `x`, and take central differences from now on."""
        assert self._fitted is not None
        norms, size = self._fitted.norms, math.sqrt(residuals.dot(residuals))
        magnitude = max(size, _magnitude(x, norms))
        lengths = np.minimum(_SHRINKAGE * self._lengths(x, size, magnitude, norms), self._radii_at(x))
        heading, weights = (
            self._columns.inward(x, lengths * generic_vector(x.size)),
            generic_vector(residuals.size),
        )
        level = noise_level(
            lambda t: float(
                weights.dot(self._calls.values([self._columns.allowed(x + t * heading)])[0] - residuals)
            ),
            largest_magnitude(masked(EPSILON * x / heading, heading != 0)),
            _LEVEL_PER_NORM * self._calls.value_precision * magnitude,
        )
        self.noise, self.refined_at, self.order = level / _LEVEL_PER_NORM, size, 2
        self._bends.fill(np.nan)
        # A column that was mostly noise has only shown that it is not larger.
        norms = np.where(norms * self._taken > _CLEAR * self.noise, norms, np.fmin(norms, size / self._radii))
        # Empty ranges for the norms have the next Jacobian fit its steps.
        self._fitted = self._fitted._replace(
            steps=self._steps(x, size, norms)[0], highest=self._fitted.lowest
        )

    def _first_jacobian(self, x: Vector, residuals: Vector) -> tuple[Operator, Vector | None]:
        size = self._start_size = math.sqrt(residuals.dot(residuals))
        if self._relative_step is None:  # a guess, from the radii alone
            steps = 2 * self._calls.value_precision ** (1 / (self.order + 1)) * self._radii_at(x)
        else:
            steps = self._steps(x, size, np.zeros(x.size))[0]
        jacobian, errors = self._refit(x, residuals, steps, *self._take(x, residuals, steps, self._all, None))
        if self._relative_step is not None or self.relative_error(x, residuals, jacobian) <= _TOLERATED_ERROR:
            return jacobian, errors
        self.refine(x, residuals)
        return self.jacobian(x, residuals)

    def _refit(
        self, x: Vector, residuals: Vector, steps: Vector, jacobian: Operator, norms: Vector
    ) -> tuple[Operator, Vector]:
        """Take those columns again whose `steps` are far from the ones that their `norms` call for."""
        size, shortened = math.sqrt(residuals.dot(residuals)), np.zeros(x.size, bool)
        for _ in range(ROUNDS):
            wanted, noise, tolerance = self._steps(x, size, norms)
            change = wanted / steps
            # A step across a cliff spoils the model's magnitude, and so goes first. It is not tried again.
            shortened |= (pending := change * tolerance < 1)
            if not np.count_nonzero(pending):
                pending = (change > tolerance) & ~shortened
            if not np.count_nonzero(pending):
                break
            earlier, blur = norms, _CLEAR * noise / steps
            steps[pending] *= np.clip(change[pending], 1 / GREATEST_CHANGE, GREATEST_CHANGE)
            jacobian, norms = self._take(x, residuals, steps, np.flatnonzero(pending), jacobian)
            if self.order == 2:  # an odd function, as tanh is at 0, shows only in the slope of a longer step
                self._is_nonlinear |= ~(np.abs(norms - earlier) <= blur) & ~shortened
        # Given steps follow x, and central ones the curvature, so those are never kept as they are.
        drift = _DRIFT if self.order == 1 and self._relative_step is None else 1.0
        self._fitted = _FittedSteps(wanted, 2 * noise / wanted, norms, norms / drift, norms * drift)
        # At the wanted step truncation does as much harm as noise, and beyond it more.
        return jacobian, noise / steps * (1 + (steps / wanted) ** (self.order + 1))

    def _steps(self, x: Vector, size: float, norms: Vector) -> tuple[Vector, float, float]:
        """The steps that balance noise against truncation, that noise, and the factor they may be off by."""
        magnitude = max(size, _magnitude(x, norms))
        noise, least = max(self._calls.value_precision * magnitude, self.noise), least_steps(x, EPSILON)
        if self._relative_step is not None:
            return np.maximum(self._given_steps(x), least), noise, math.inf
        precision = noise / magnitude if magnitude else EPSILON
        lengths, radii = self._lengths(x, size, magnitude, norms), self._radii_at(x)
        if self.order == 1:
            steps = np.sqrt(4 * noise / norms * lengths)
        else:  # where a column vanishes, as that of x² does at 0, its curvature still gives a signal
            norms = np.fmax(norms, self._bends * lengths)
            steps = np.cbrt(3 * noise / norms * lengths * lengths)
        shortest = precision**LEAST_SIGNAL_POWER * magnitude / norms
        steps = np.maximum(np.minimum(steps, LARGEST_SHARE * radii), shortest)
        # An offset that starts at 0 has the units of the data, which may be so large that 1 is lost in them.
        longest = np.maximum(LARGEST_SHARE * radii, max(LARGEST_SHARE, _VISIBLE_SHARE * magnitude))
        steps = np.maximum(np.fmin(steps, longest), least)
        if self.order == 2:
            # A parameter that shows no bend where one would be plain to see is linear, over at least the
            # distance that would hide it. A long step gives its column the digits that a polynomial in years
            # needs.
            least_bends = _CLEAR * noise / self._taken**2
            longest = LARGEST_SHARE * np.minimum(magnitude / norms, LARGEST_SHARE * norms / least_bends)
            is_linear = (self._bends <= least_bends) & (_CLEAR**2 * least_bends * lengths < norms)
            steps = np.where(is_linear & ~self._is_nonlinear, np.maximum(steps, longest), steps)
        return steps, noise, max(_LEAST_TOLERANCE, precision ** (TOLERANCE_POWER / self.order))

    def _radii_at(self, x: Vector) -> Vector:
        return np.asarray(np.maximum(self._radii, np.abs(x)))

    def _lengths(self, x: Vector, size: float, magnitude: float, norms: Vector) -> Vector:
        """How far each parameter may move before the residuals are no longer linear in it."""
        size = max(size, min(self._start_size, magnitude), _LEAST_SIZE * magnitude)
        lengths: Vector = np.fmin(size / norms, self._radii_at(x))
        if self.order == 1:
            return lengths
        return np.asarray(np.fmin(lengths, np.maximum(norms / self._bends, np.sqrt(size / self._bends))))

    def _given_steps(self, x: Vector) -> Vector:
        assert self._relative_step is not None
        return self._relative_step * np.where(x == 0, self._radii, np.abs(x))

    def _take(
        self, x: Vector, residuals: Vector, steps: Vector, some: Indices, known: Operator | None
    ) -> tuple[Operator, Vector]:
        """The Jacobian, in which `some` columns are new, and the norms of all."""
        self._taken = steps
        return self._columns.differenced(x, residuals, steps, self.order, self._bends, some, known)
