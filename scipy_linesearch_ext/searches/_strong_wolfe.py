"""The strong Wolfe search by bracketing and zooming."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from .._support.validation import check_choice, check_count, check_number
from ._conditions import (
    DEFAULT_C1,
    check_wolfe_constants,
    curvature_constant,
    decreases_enough,
    meets_strong_wolfe,
)
from ._interpolation import clamp, cubic_minimizer, power_minimizer, quadratic_minimizer, secant_minimizer
from ._line import Line, SearchResult
from ._settings import DEFAULT_MAX_TRIALS
from ._trials import LEAST_GROWTH, SLOW_NARROWING, THIN_MARGIN, Steps, largest_step, run_trials, split

# Once the slope flattens, a model's minimizer is followed this far; every trial saved is a call of f.
_TRUSTED_GROWTH = 100.0
# Otherwise the step grows by this factor. That is modest at first, so as not to leap over a valley, and
# doubles with each further trial, so that any scale is reached.
_BLIND_GROWTH = 4.0
_MODEST_TRIALS = 3
# A trial stays this fraction of the bracket from its bad end.
_FAR_MARGIN = 0.1
# Against a wall steeper than a cubic, the cubic's minimizer shortens a step by a third at best.
_CUBIC_POWER = 3.0
# No model in use is a polynomial of higher degree than this.
_WALL_POWER = 20.0


class _Probe(NamedTuple):
    step: float
    change: float
    slope: float


@dataclass(frozen=True, kw_only=True)
class StrongWolfe:
    r"""Bracket and zoom to a step that meets the strong Wolfe conditions.

    .. math:: \phi(\alpha) \le \phi(0) + c_1 \alpha \phi'(0), \qquad |\phi'(\alpha)| \le c_2 |\phi'(0)|

    This is Algorithms 3.5 and 3.6 of Nocedal and Wright, *Numerical Optimization*, 2nd edition.

    Parameters
    ----------
    c1 : float
        The sufficient-decrease constant.
    c2 : float, optional
        The curvature constant; by default, the one that the direction asks for.
    zoom : {"cubic", "quadratic", "bisection"}
        How a trial is chosen within the bracket. The cubic gives way to a power law where f rises faster
        than a cubic, and to the quadratic where slopes come from differences.
    max_step : float
        The largest step.
    max_trials : int
        The most steps to try.

    Examples
    --------
    >>> from scipy.optimize import rosen, rosen_der
    >>> from scipy_linesearch_ext.searches import Line, StrongWolfe
    >>> x = [-1.2, 1.0]
    >>> line = Line.along(rosen, rosen_der, x, -rosen_der(x))
    >>> result = StrongWolfe(c2=0.1).search(line)
    >>> result.success, abs(line.slope(result.step)) <= 0.1 * abs(line.slope0)
    (True, True)
    """

    c1: float = DEFAULT_C1
    c2: float | None = None
    zoom: Literal["cubic", "quadratic", "bisection"] = "cubic"
    max_step: float = math.inf
    max_trials: int = DEFAULT_MAX_TRIALS

    def __post_init__(self) -> None:
        check_wolfe_constants(self.c1, self.c2)
        check_choice("zoom", self.zoom, ("cubic", "quadratic", "bisection"))
        check_number("max_step", self.max_step, above=0)
        check_count("max_trials", self.max_trials)

    def search(self, line: Line) -> SearchResult:
        """Find a step that meets the strong Wolfe conditions."""
        c1, c2 = self.c1, curvature_constant(line, self.c1, self.c2)
        first = min(line.first_step, self.max_step)
        if line.slope0 < 0 and meets_strong_wolfe(line, first, c1, c2):
            return line.accept(first)  # the usual case, without the cost of a generator
        steps = self._bracket(line, first)
        return run_trials(line, steps, lambda step: meets_strong_wolfe(line, step, c1, c2), self.max_trials)

    def _bracket(self, line: Line, step: float) -> Steps:
        largest = min(self.max_step, largest_step(line))
        low, growth, blind_trials = _Probe(0.0, 0.0, line.slope0), _BLIND_GROWTH, 0
        while True:
            yield step
            trial, too_long = self._probe(line, step, low)
            if too_long:
                return (yield from self._zoom(line, low, trial))
            if trial.slope > 0:
                return (yield from self._zoom(line, trial, low))
            if step >= largest:
                return line.fail("step_limit")
            guess = cubic_minimizer(*low, *trial)
            if not guess > step:
                guess = secant_minimizer(low.step, low.slope, step, trial.slope)
            if guess > step and (trial.slope > low.slope or guess < growth * step):
                step = clamp(guess, LEAST_GROWTH * step, _TRUSTED_GROWTH * step, guess)
            else:
                step, blind_trials = growth * step, blind_trials + 1
                if blind_trials >= _MODEST_TRIALS:
                    growth = min(2 * growth, _TRUSTED_GROWTH)
            low, step = trial, min(step, largest)

    def _zoom(self, line: Line, low: _Probe, high: _Probe) -> Steps:
        """`low` decreases enough, and its slope points towards `high`."""
        previous_width = math.inf
        while True:
            width = high.step - low.step
            guess = self._interpolate(low, high)
            if guess != guess or abs(width) > SLOW_NARROWING * previous_width:
                guess = split(low.step, high.step)
            step = clamp(guess, low.step + THIN_MARGIN * width, high.step - _FAR_MARGIN * width, guess)
            yield step
            trial, too_long = self._probe(line, step, low)
            if too_long:
                high = trial
            else:
                low, high = trial, (low if trial.slope * width > 0 else high)
            previous_width = abs(width)

    def _probe(self, line: Line, step: float, low: _Probe) -> tuple[_Probe, bool]:
        """What is known at a rejected step, and whether it lies beyond an acceptable one."""
        decreases = decreases_enough(line, step, self.c1)
        slope = line.slope(step) if decreases or line.cheap_slopes else math.nan
        change = line.change(step)  # after the slope, since a NaN slope voids the value
        return _Probe(step, change, slope), not (decreases and change <= low.change + line.noise)

    def _interpolate(self, low: _Probe, high: _Probe) -> float:
        if self.zoom == "bisection":
            return 0.5 * (low.step + high.step)
        if self.zoom == "cubic":
            guess, power = power_minimizer(*low, *high)
            if power > _CUBIC_POWER:
                # The power law fits a polynomial; against an exponential or a jump it would creep.
                return guess if power < _WALL_POWER else math.nan
            if (guess := cubic_minimizer(*low, *high)) == guess:
                return guess
        return quadratic_minimizer(*low, high.step, high.change)
