"""Moré and Thuente's search."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from .._support.validation import check_count
from ._conditions import (
    DEFAULT_C1,
    check_wolfe_constants,
    curvature_constant,
    decreases_enough,
    meets_strong_wolfe,
)
from ._interpolation import clamp, cubic_minimizer, quadratic_minimizer, secant_minimizer
from ._line import Line, SearchResult
from ._settings import DEFAULT_MAX_TRIALS
from ._trials import LEAST_GROWTH, SLOW_NARROWING, THIN_MARGIN, Steps, largest_step, run_trials, split

# The paper's limit on extrapolation, in multiples of the last advance.
_GREATEST_ADVANCE = 4.0


@dataclass(frozen=True, kw_only=True)
class MoreThuente:
    r"""Moré and Thuente's search for a step that meets the strong Wolfe conditions.

    .. math::
        \phi(\alpha) \le \phi(0) + c_1 \alpha \phi'(0), \qquad |\phi'(\alpha)| \le c_2 |\phi'(0)|

    It chooses among cubic, quadratic and secant steps, and bisects when the interval narrows too slowly.
    It uses the slope at every trial. Beyond the paper, it steps back from a value that is not finite, and
    keeps a huge one from collapsing the next step.

    Parameters
    ----------
    c1 : float
        The sufficient-decrease constant, between 0 and 1.
    c2 : float, optional
        The curvature constant, between `c1` and 1. By default, the direction's.
    max_trials : int
        The most steps to try.

    References
    ----------
    J. J. Moré and D. J. Thuente, "Line search algorithms with guaranteed sufficient decrease",
    *ACM Transactions on Mathematical Software* 20(3), 1994.

    Examples
    --------
    The paper's first function:

    >>> from scipy_linesearch_ext.searches import Line, MoreThuente
    >>> line = Line(lambda a: -a / (a**2 + 2), lambda a: (a**2 - 2) / (a**2 + 2) ** 2, first_step=1e-3)
    >>> result = MoreThuente(c1=1e-3, c2=0.1).search(line)
    >>> round(result.step, 1), len(line.trials)
    (1.4, 6)
    """

    c1: float = DEFAULT_C1
    c2: float | None = None
    max_trials: int = DEFAULT_MAX_TRIALS

    def __post_init__(self) -> None:
        check_wolfe_constants(self.c1, self.c2)
        check_count("max_trials", self.max_trials)

    def search(self, line: Line) -> SearchResult:
        """Find a step that meets the strong Wolfe conditions."""
        c2 = curvature_constant(line, self.c1, self.c2)
        return run_trials(
            line, self._steps(line), lambda step: meets_strong_wolfe(line, step, self.c1, c2), self.max_trials
        )

    def _steps(self, line: Line) -> Steps:
        best = _Point(0.0, 0.0, line.slope0)
        other = None  # the far end of the interval, once a minimizer is bracketed
        last_width = earlier_width = math.inf
        has_turned_upward = False
        step = line.first_step
        while True:
            yield step
            trial = _measure(line, step, best)
            decreases = decreases_enough(line, step, self.c1)
            if decreases and trial.slope < 0 and step >= largest_step(line):
                return line.fail("step_limit")
            has_turned_upward = has_turned_upward or (decreases and trial.slope > 0)

            # A lower value that is not low enough would lead toward a minimizer that cannot be accepted.
            # The paper's auxiliary function, which measures from the Armijo line, leads away from it.
            misleads = not (has_turned_upward or decreases) and trial.change <= best.change
            tilt = self.c1 * line.slope0 if misleads else 0.0
            seen_best, seen_trial = best.tilted(tilt), trial.tilted(tilt)
            if seen_trial.change > seen_best.change:
                step, other = _after_higher_value(seen_best, seen_trial), trial
            elif seen_trial.slope * math.copysign(1.0, step - best.step) > 0:
                step, other, best = _after_turn(seen_best, seen_trial), best, trial
            elif other is None:
                step, best = min(_extrapolate(seen_best, seen_trial), largest_step(line)), trial
            else:
                step, best = _advance(seen_best, seen_trial, other.tilted(tilt)), trial

            if other is not None:
                low, high = sorted((best.step, other.step))
                if not low < step < high:
                    step = split(low, high)
                elif high - low >= SLOW_NARROWING * earlier_width:
                    step = low + 0.5 * (high - low)
                earlier_width, last_width = last_width, high - low


class _Point(NamedTuple):
    step: float
    change: float
    slope: float

    def tilted(self, tilt: float) -> Self:
        """The same point, measured from a line of slope `tilt`."""
        return type(self)(self.step, self.change - tilt * self.step, self.slope - tilt)


def _measure(line: Line, step: float, best: _Point) -> _Point:
    """The point at `step`; where noise hides how it compares with `best`, the slopes decide."""
    slope = line.slope(step)  # first, since a NaN slope also voids the value
    change = line.change(step)
    estimate = best.change + 0.5 * (step - best.step) * (best.slope + slope)
    is_hidden = abs(change - best.change) < line.noise and abs(change - estimate) < line.noise
    return _Point(step, estimate if is_hidden else change, slope)


def _after_higher_value(best: _Point, trial: _Point) -> float:
    """Case 1 of section 4: stay near the best point."""
    step = cubic_minimizer(*best, *trial)
    quadratic = quadratic_minimizer(*best, trial.step, trial.change)
    if abs(step - best.step) >= abs(quadratic - best.step):
        step += 0.5 * (quadratic - step)
    return _clear_of(best, step, trial)


def _after_turn(best: _Point, trial: _Point) -> float:
    """Case 2: the slope has changed sign, so take the candidate farther from the trial."""
    cubic = cubic_minimizer(*best, *trial)
    secant = secant_minimizer(best.step, best.slope, trial.step, trial.slope)
    return cubic if abs(cubic - trial.step) >= abs(secant - trial.step) else secant


def _candidates_beyond(best: _Point, trial: _Point, limit: float) -> list[float]:
    """The cubic and the secant step of case 3, nearer first; `limit` stands in for one not past the trial."""
    heading = math.copysign(1.0, trial.step - best.step)
    guesses = cubic_minimizer(*best, *trial), secant_minimizer(best.step, best.slope, trial.step, trial.slope)
    steps = (guess if heading * (guess - trial.step) > 0 else limit for guess in guesses)
    return sorted(steps, key=lambda step: abs(step - trial.step))


def _extrapolate(best: _Point, trial: _Point) -> float:
    """Cases 3 and 4 while nothing is bracketed: be bold."""
    advance = trial.step - best.step
    farthest = trial.step + _GREATEST_ADVANCE * advance
    if abs(trial.slope) >= abs(best.slope):
        return farthest
    # The first step is only a guess, so the second may stay close to it.
    nearest = trial.step + LEAST_GROWTH * advance if best.step else trial.step
    return clamp(_candidates_beyond(best, trial, farthest)[-1], nearest, farthest, farthest)


def _advance(best: _Point, trial: _Point, other: _Point) -> float:
    """Cases 3 and 4 inside a bracket: move on toward its far end, with caution."""
    if abs(trial.slope) >= abs(best.slope):
        return _clear_of(trial, cubic_minimizer(*trial, *other), other)
    farthest = trial.step + SLOW_NARROWING * (other.step - trial.step)
    return clamp(_candidates_beyond(best, trial, other.step)[0], trial.step, farthest, farthest)


def _clear_of(start: _Point, step: float, end: _Point) -> float:
    """`step`, at least a thin margin of the way from `start` to `end`; NaN stays NaN."""
    return clamp(step, start.step + THIN_MARGIN * (end.step - start.step), end.step, math.nan)
