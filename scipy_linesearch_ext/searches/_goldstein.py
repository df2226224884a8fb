"""The search for a step that meets both of Goldstein's inequalities."""

import math
from dataclasses import dataclass

from .._support.validation import check_count, check_number
from ._conditions import falls_short, meets_goldstein
from ._interpolation import quadratic_minimizer
from ._line import Line, SearchResult
from ._settings import DEFAULT_MAX_TRIALS
from ._trials import Steps, extrapolated_step, interpolated_step, largest_step, run_trials


@dataclass(frozen=True, kw_only=True)
class Goldstein:
    r"""Lengthen or shorten the step until its decrease is neither too small nor too close to linear.

    .. math::
        \phi(0) + (1 - c) \alpha \phi'(0) \le \phi(\alpha) \le \phi(0) + c \alpha \phi'(0)

    It needs values only. The next step comes from the quadratic through the start and the last trial,
    kept between the steps known to be too short and too long.

    Parameters
    ----------
    c : float
        Between 0 and 1/2. The larger it is, the narrower the range of acceptable steps.
    max_trials : int
        The most steps to try.

    References
    ----------
    Goldstein, "On steepest descent", *SIAM Journal on Control* 3(1), 1965.

    Examples
    --------
    >>> from scipy_linesearch_ext.searches import Goldstein, Line
    >>> Goldstein().search(Line(lambda step: (step - 4) ** 2, slope0=-8.0))
    SearchResult(step=4.0, value=0.0, success=True, reason='accepted')
    """

    c: float = 0.25
    max_trials: int = DEFAULT_MAX_TRIALS

    def __post_init__(self) -> None:
        check_number("c", self.c, above=0, below=0.5)
        check_count("max_trials", self.max_trials)

    def search(self, line: Line) -> SearchResult:
        """Find a step that meets Goldstein's conditions."""
        return run_trials(
            line, self._steps(line), lambda step: meets_goldstein(line, step, self.c), self.max_trials
        )

    def _steps(self, line: Line) -> Steps:
        low, step, high = 0.0, line.first_step, math.inf
        while True:
            yield step
            if falls_short(line, step, self.c):
                low = step
            else:
                high = step
            if low >= largest_step(line):
                return line.fail("step_limit")
            guess = quadratic_minimizer(0.0, 0.0, line.slope0, step, line.change(step))
            if high < math.inf:
                step = interpolated_step(guess, low, high)
            else:
                step = extrapolated_step(line, guess, step)
