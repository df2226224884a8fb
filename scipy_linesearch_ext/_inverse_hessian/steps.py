"""Choose the steps for a differenced Hessian, and find out how accurate it is.

Neither the magnitude of a variable nor its units say over what distance f is nearly a parabola. So each
variable climbs a ladder of steps, out of the noise and until truncation takes over.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._types import Indices, Matrix, Vector
from .stencils import AlongAxis, Stencils

# Between rungs. Not a power of 2 or 10, so that their rounding errors are unrelated.
_RATIO = 3.1
# The first step, over max(|x|, 1), unless f calls for a shorter one. A long step can pass over a narrow
# feature and a very short one can miss a term that is rounded away, and both would look accurate.
_FIRST_STEP = 1e-6
# The shortest step in roundings of x, so that the nodes two rungs below it are still distinct.
_LEAST_ROUNDINGS = 64.0
# Rungs either way: 30 orders of magnitude, more than any sensible units need.
_RUNGS = 60
# A curvature counts as measured at this relative error; noise rarely agrees so well with itself.
_MEASURED = 0.05
# An error of this many roundings (1e-12) is not worth longer steps, which put the mixed terms at risk.
_ENOUGH_ROUNDINGS = 5e3
# Noise can spoil a few rungs in a row by chance; it takes this many to show a trend.
_PATIENCE = 4
# How closely the changes between rungs must follow 1/step to show a kink.
_KINK_MISFIT = 0.02
# Rounding errors follow that law now and then by chance, so the changes must be this many times larger.
_KINK_ROUNDINGS = 100.0
# Truncation error fades by about 100 a rung. An error that falls this low at once is a term dropping out.
_ABRUPT = 1e-8
# Rungs from where a curvature is first measured down to where it is surely best.
_WINDOW = 8
# A mixed term may be this much less accurate than its two variables before all steps are shortened,
# which happens at most this often.
_MIXED_ALLOWANCE = 30.0
_SHORTENINGS = 6


class Estimate(NamedTuple):
    """A symmetric Hessian, the likely error of each entry, and the steps if it is differenced."""

    hessian: Matrix
    errors: Matrix
    steps: Vector | None = None


class Rung(NamedTuple):
    """What one step gives for one variable."""

    step: float
    slope: float
    slope_error: float
    curvature: float
    error: float

    @property
    def relative_error(self) -> float:
        """The error over the curvature; infinite where that says nothing."""
        return self.error / abs(self.curvature) if self.error < abs(self.curvature) else math.inf


def best_rung(stencils: Stencils, index: int) -> Rung:
    """The step that measures the curvature in one variable best; a short one if none does."""
    ladder = _Ladder(stencils, index)
    return ladder.climb(0) or ladder.descend() or ladder.rung(0)


def differenced_hessian(stencils: Stencils, indices: Indices, rungs: list[Rung]) -> Estimate:
    """The Hessian from each variable's best step, or from shorter ones if the mixed terms need them."""
    steps = np.array([rung.step for rung in rungs])
    root_errors = np.sqrt([rung.error for rung in rungs])
    expected = np.outer(root_errors, root_errors)
    root_curvatures = np.sqrt([abs(rung.curvature) + rung.error or 1.0 for rung in rungs])
    longer, attempts = stencils.hessian(indices, steps), []
    for _ in range(_SHORTENINGS):
        shorter = stencils.hessian(indices, steps / _RATIO)
        errors = np.maximum(np.abs(longer - shorter), expected)
        errors = np.maximum(np.maximum(errors, errors.T), np.abs(longer - longer.T) / 2)
        attempts.append(Estimate((longer + longer.T) / 2, errors, steps))
        if (errors <= _MIXED_ALLOWANCE * expected).all():
            return attempts[-1]
        longer, steps, expected = shorter, steps / _RATIO, expected * _RATIO**stencils.noise_power
    worst = [(attempt.errors / np.outer(root_curvatures, root_curvatures)).max() for attempt in attempts]
    return attempts[int(np.argmin(np.nan_to_num(worst, nan=np.inf)))]


class _Ladder:
    """The steps ``first * _RATIO**level`` for one variable, each tried at most once."""

    def __init__(self, stencils: Stencils, index: int) -> None:
        self._stencils, self._index = stencils, index
        size = abs(float(stencils.x[index]))
        self._least = _LEAST_ROUNDINGS * stencils.calls.x_precision * size
        customary = max(_FIRST_STEP * max(size, 1.0), self._least)
        self._most = min(float(stencils.room[index]), customary * _RATIO**_RUNGS)
        self._first = self._first_step(min(customary, self._most))
        self._tried: dict[int, AlongAxis] = {}

    def rung(self, level: int) -> Rung:
        """The estimate at one level, judged by the two levels below it."""
        here = self._axis(level)
        # The second change is a second sample of the noise, in case the first is small by chance.
        noise = self._change(level - 1) / _RATIO**self._stencils.noise_power
        error = float(np.abs([self._change(level), noise, here.rounding]).max())
        step = self._step(level)
        slope_error = abs(here.slope - self._axis(level - 1).slope) + error * step
        return Rung(step, here.slope, slope_error, here.curvature, error)

    def climb(self, bottom: int) -> Rung | None:
        """The best rung of the first range, from `bottom` up, in which the curvature is measured."""
        rungs: list[Rung] = []
        best, best_level = None, bottom
        enough = _ENOUGH_ROUNDINGS * self._stencils.calls.value_precision
        for level in range(bottom, 2 * _RUNGS):
            if self._step(level) < self._least:
                continue
            if self._step(level) > self._most or not math.isfinite((rung := self.rung(level)).error):
                break
            rungs.append(rung)
            if rung.relative_error < (best.relative_error if best else _MEASURED):
                if self._is_kinked(level):
                    return None
                best, best_level = rung, level
            if best and (best.relative_error <= enough or level - best_level >= _PATIENCE):
                break
            if not best and _is_worsening(rungs):
                break
        return best

    def descend(self) -> Rung | None:
        """The best rung below the first, for a variable on a finer scale than x or f let on."""
        for level in range(-1, -_RUNGS, -1):
            if self._step(level) < self._least:
                break
            if (error := self.rung(level).relative_error) < _MEASURED:
                return self.climb(level - _WINDOW) if error > _ABRUPT else None
        return None

    def _first_step(self, step: float) -> float:
        """Shorten `step` until curvature shows only in the last third of the digits of f."""
        stencils = self._stencils
        faint = stencils.calls.value_precision ** (2 / 3) * max(abs(stencils.value), 1.0)
        for level in range(0, -_RUNGS, -2):
            shorter = step * _RATIO**level
            bend = abs(stencils.axis_from_values(self._index, shorter).curvature) * shorter * shorter
            if bend <= faint or shorter / _RATIO**2 < self._least:
                return shorter
        return step  # what no step makes faint is noise

    def _is_kinked(self, level: int) -> bool:
        """Whether the estimates settle as 1/step: long steps then only blur a corner."""
        changes = [self._change(below) for below in (level - 2, level - 1, level)]
        return abs(changes[-1]) > _KINK_ROUNDINGS * self._axis(level).rounding and all(
            abs(_RATIO * longer - shorter) < _KINK_MISFIT * abs(shorter)
            for shorter, longer in pairwise(changes)
        )

    def _step(self, level: int) -> float:
        return self._first * _RATIO**level

    def _change(self, level: int) -> float:
        return self._axis(level).curvature - self._axis(level - 1).curvature

    def _axis(self, level: int) -> AlongAxis:
        if level not in self._tried:
            self._tried[level] = self._stencils.axis(self._index, self._step(level))
        return self._tried[level]


def _is_worsening(rungs: list[Rung]) -> bool:
    """Whether the error keeps growing with the step, as that of noise does not."""
    errors = [rung.error for rung in rungs[-_PATIENCE - 1 :]]
    return len(errors) > _PATIENCE and all(shorter < longer for shorter, longer in pairwise(errors))
