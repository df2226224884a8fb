"""Choose among the fits of a ladder: the best estimate of a derivative, with its error."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._support.types import Indices, Vector
from .ladder import FIT_RUNGS, SAFETY, Fit

# A function is smooth over steps that give its derivative to this share of its size.
_SMOOTH_SHARE = 0.1
# An estimate is sharp if it is known to this share of itself.
_SHARP_SHARE = 1e-2
# A derivative is as good as zero at this share of those around it.
NEGLIGIBLE = 1e-3
# Roundings that a user's formula for a derivative may pile up, as in a sum over data.
FORMULA_ROUNDINGS = 100.0
# Once the error is this many times its least value, noise has taken over from truncation.
_ERROR_REBOUND = 4.0
# A narrow feature bends by more than this share of what it adds to the derivative; a float32 stair by 1e-7.
_LEAST_BEND = 1e-5
# Neither noise nor the edge of a stair keeps to a power of the step within this share over this many rungs.
_POWER_LAW_SPREAD, _TREND_RUNGS = 0.1, 8


@dataclass(frozen=True)
class Estimate:
    """A derivative and a bound on its error."""

    value: float = math.nan
    error: float = math.inf
    fit: Fit | None = None  # where it comes from
    surroundings: float = (
        0.0  # the size of the derivatives nearby, to judge a zero by; 0 if nothing is smooth
    )
    vanishes: bool = False  # nothing is smooth, but the quotients tend to zero
    rival: "Estimate | None" = None  # a different answer that another range of steps gives

    @property
    def is_sharp(self) -> bool:
        """Whether the value is known to a small share of itself."""
        return self.error < _SHARP_SHARE * abs(self.value)


class Estimates:
    """The `fits` of one ladder, from the longest step to the shortest, judged together."""

    def __init__(self, fits: list[Fit]) -> None:
        self.fits = fits
        if fits:
            self._all = Fit._make(map(np.array, zip(*fits, strict=True)))  # a row for each fit
            self._gains = np.reshape(self._all.gain, (-1, 1))
            # Whatever spoils a short step is present in the longer ones too.
            self._noise = np.maximum.accumulate(np.maximum(self._all.misfit, self._all.rounding)[::-1])[::-1]
            self._errors = self._gains * self._noise

    def best(self, output: int = 0, first: int = 0) -> Estimate:
        """The derivative of one output, from the longest smooth range of steps that hides no feature."""
        if not self.fits:
            return Estimate()
        values, errors = self._all.derivative[:, output], self._errors[:, output]
        sizes = self._all.size[:, output]
        corner = self._below_corner(output)
        smooth = first + np.flatnonzero(((errors < _SMOOTH_SHARE * sizes) & np.isfinite(sizes))[first:])
        if not (smooth >= corner).any():
            rough = self._rough(output, max(first, corner), len(self.fits))
            return replace(rough, error=rough.error + abs(rough.value)) if corner else rough
        best = self._settle(output, smooth[0])
        found = Estimate(values[best], errors[best], self.fits[best], sizes[best])
        # Where short and long steps disagree, the short ones see either a narrow feature, such as a barrier,
        # or one flat stair of a coarsely rounded term. Only a feature is curved, or a corner from afar.
        conflicting = smooth[(smooth > best) & (abs(values - found.value) > errors + found.error)[smooth]]
        if conflicting.size:
            short = self.best(output, conflicting[0])
            is_feature = corner > best or self._is_curved(output, conflicting, short.value - found.value)
            return replace(short, rival=found) if is_feature else replace(found, rival=short)
        if smooth[0] > first:
            long = self._rough(output, first, smooth[0])
            gap = long.value - found.value
            if abs(gap) > long.error and not self._is_curved(output, smooth, gap):
                return replace(found, rival=long)
        return found

    def errors_at(self, fit: Fit) -> Vector:
        """The errors of all the derivatives of one of the fits."""
        return np.asarray(self._errors[self._all.reach == fit.reach][0])

    def _settle(self, output: int, best: int) -> int:
        """Shorten the step for as long as that sharpens the same answer."""
        values, errors = self._all.derivative[:, output], self._errors[:, output]
        for k in range(best + 1, len(values)):
            consistent = abs(values[k] - values[best]) <= errors[k] + errors[best]
            if not consistent or errors[k] > _ERROR_REBOUND * errors[best]:
                break
            best = k if errors[k] < errors[best] else best
        return best

    def _is_curved(self, output: int, rungs: Indices, gap: float) -> bool:
        least = np.maximum(self._errors[rungs, output], _LEAST_BEND * abs(gap))
        return bool((self._all.bend[rungs, output] > least).any())

    def _below_corner(self, output: int) -> int:
        """The first fit whose steps are too short to blur a kink, a jump or a spike; 0 if there is none.

        Such a corner shows as an error that grows by the same factor from each rung to the next.
        """
        if len(self.fits) <= _TREND_RUNGS:
            return 0
        misfits = self._all.misfit[:, output]
        errors = np.where(
            misfits > SAFETY * self._all.rounding[:, output], self._gains[:, 0] * misfits, np.nan
        )
        growth = sliding_window_view(errors[1:] / errors[:-1], _TREND_RUNGS)
        regular = np.flatnonzero(np.ptp(growth, axis=1) < _POWER_LAW_SPREAD * (growth.min(axis=1) - 1))
        return int(regular[-1]) + _TREND_RUNGS if regular.size else 0

    def _rough(self, output: int, first: int, end: int) -> Estimate:
        """The best of some fits of which none looks smooth: at a kink, on a flat, or in noise."""
        rungs = np.arange(first, end)
        gains, sizes = self._gains[rungs, 0], self._all.size[rungs, output]
        moved = self._all.moved[rungs, output] > 0
        # A stair of a rounded function shows its full height only to longer steps.
        errors = gains * self._noise[np.maximum(rungs - FIT_RUNGS, 0), output]
        best = int(np.argmin(np.where(moved & ~np.isnan(errors), errors, np.inf)))
        vanishes = (
            not moved.any() or min(sizes + gains * self._all.rounding[rungs, output]) < NEGLIGIBLE * sizes[0]
        )
        fit = self.fits[first + best]
        return Estimate(fit.derivative[output], errors[best], fit, vanishes=bool(vanishes))
