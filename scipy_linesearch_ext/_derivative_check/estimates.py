"""Choose among the fits of a ladder: the best estimate of a derivative, with its error."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .sampling import ONE_SIDED_RUNGS, Fit

# A few misfits underestimate the largest error of a value; this factor covers the rest.
SAFETY = 8.0
# Once the error is this many times its least value, noise has taken over from truncation.
_ERROR_REBOUND = 4.0
# An estimate counts as a check only if it is known to this fraction of its size.
RESOLUTION = 1e-2
# An estimate of about zero counts if it is known to this fraction of the derivatives around it.
NEGLIGIBLE = 1e-3
# A real short-scale feature bends by more than this share of its slope; a float32 stair by about 1e-7.
_LEAST_BEND = 1e-5


@dataclass(frozen=True)
class Estimate:
    value: float = math.nan
    error: float = math.inf
    surroundings: float = 0.0  # The size of the derivatives nearby, against which a zero is judged.
    curvature: float = 0.0
    smooth_step: float = 1.0  # The longest step over which the function is smooth.
    vanishes: bool = False  # Nothing is smooth, but the secants tend to zero.
    rival: "Estimate | None" = None  # A different answer that another range of steps gives.


class _Ladder:
    """All the fits for one output of a function, from the longest step to the shortest."""

    def __init__(self, fits: list[Fit], output: int) -> None:
        self.fits, self.output = fits, output
        self.values = np.array([fit.derivative[output] for fit in fits])
        self.slopes = np.array([fit.slope[output] for fit in fits])
        self.gains = SAFETY * np.array([fit.gain for fit in fits])
        self.roundings = np.array([fit.rounding[output] for fit in fits])
        # Whatever spoils a short step is present in the longer ones too.
        misfits = np.maximum([fit.misfit[output] for fit in fits], self.roundings)
        self.noise = np.maximum.accumulate(misfits[::-1])[::-1]
        self.errors = self.gains * self.noise
        self.smooth = np.flatnonzero((self.errors < RESOLUTION * self.slopes) & np.isfinite(self.slopes))

    def estimate(self) -> Estimate:
        if not self.smooth.size:
            return self._rough_estimate()
        best = self._settle(self.smooth[0])
        long = self._at(best, smooth_from=self.smooth[0])
        shorter = self.smooth[self.smooth > best]
        gaps = np.abs(self.values[shorter] - long.value)
        conflicting = shorter[gaps > self.errors[shorter] + long.error]
        if not conflicting.size:
            return replace(long, rival=self._across_stairs(long.value))
        # Short steps disagree. They see either a narrow feature, such as a barrier, or one flat stair of a
        # coarsely rounded term. Only the feature is curved.
        short = self._at(conflicting[np.argmin(self.errors[conflicting])], smooth_from=conflicting[0])
        if self._is_curved(conflicting, abs(short.value - long.value)):
            return replace(short, rival=long)
        return replace(long, rival=short)

    def _is_curved(self, rungs: Iterable[int], slope: float) -> bool:
        return any(self.fits[k].bend[self.output] > max(self.errors[k], _LEAST_BEND * slope) for k in rungs)

    def _across_stairs(self, value: float) -> Estimate | None:
        """The trend over the longest step, if `value` may be the slope of one stair of a rounded term."""
        longest = self.fits[0]
        if self.smooth[0] == 0 or longest.end_secants is None:
            return None
        ahead, behind = longest.end_secants[:, self.output]
        trend, spread = (ahead + behind) / 2, abs(ahead - behind)
        # Stairs pull both secants away from the local slope alike; a kink or a wall pulls only one.
        if spread < abs(trend - value) and not self._is_curved(self.smooth, abs(trend - value)):
            return Estimate(trend, spread + SAFETY * self.noise[0] / longest.step)
        return None

    def _settle(self, best: int) -> int:
        """Shorten the step for as long as that sharpens the same answer."""
        for k in range(best + 1, len(self.fits)):
            consistent = abs(self.values[k] - self.values[best]) <= self.errors[k] + self.errors[best]
            if not consistent or self.errors[k] > _ERROR_REBOUND * self.errors[best] or not self.slopes[k]:
                break
            if self.errors[k] < self.errors[best]:
                best = k
        return best

    def _at(self, k: int, smooth_from: int) -> Estimate:
        as_sharp = self.errors[smooth_from : k + 1] <= _ERROR_REBOUND * self.errors[k]
        return Estimate(
            value=self.values[k],
            error=self.errors[k],
            surroundings=self.slopes[smooth_from : k + 1][as_sharp].max(),
            curvature=self.fits[k].curvature[self.output],
            smooth_step=self.fits[smooth_from].step,
        )

    def _rough_estimate(self) -> Estimate:
        """The best there is when no range of steps looks smooth: at a kink, on a flat, or in noise."""
        outer_slopes = np.array([fit.outer_slope[self.output] for fit in self.fits])
        if not outer_slopes.any():
            return Estimate(0.0, self.errors[0], vanishes=True)
        # A stair of a rounded function shows its full height only to longer steps.
        longer = np.maximum(np.arange(len(self.fits)) - ONE_SIDED_RUNGS, 0)
        errors = self.gains * self.noise[longer]
        errors[~(outer_slopes > 0) | np.isnan(errors)] = math.inf
        best = np.argmin(errors)
        least_slope = np.min(outer_slopes + self.gains * self.roundings)
        vanishes = bool(least_slope < NEGLIGIBLE * outer_slopes[0])
        return Estimate(self.values[best], errors[best], vanishes=vanishes)


def best_estimate(fits: list[Fit], output: int) -> Estimate:
    with np.errstate(all="ignore"):
        return _Ladder(fits, output).estimate() if fits else Estimate()
