"""The Wolfe–Powell search."""

import math
from dataclasses import dataclass

from .._support.validation import check_count
from ._conditions import DEFAULT_C1, check_wolfe_constants, curvature_constant, decreases_enough, meets_wolfe
from ._interpolation import quadratic_minimizer, secant_minimizer
from ._line import Line, SearchResult
from ._settings import DEFAULT_MAX_TRIALS
from ._trials import Steps, extrapolated_step, interpolated_step, largest_step, run_trials


@dataclass(frozen=True, kw_only=True)
class Wolfe:
    r"""Find a step that meets the weak Wolfe (Wolfe–Powell) conditions.

    .. math::
        \phi(\alpha) \le \phi(0) + c_1 \alpha \phi'(0), \qquad \phi'(\alpha) \ge c_2 \phi'(0)

    A step that is too long is followed by quadratic interpolation, and one that is too short by secant
    extrapolation on the slopes. No initial interval is assumed. The slope is asked for only where the
    first condition holds.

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
    Wolfe, "Convergence conditions for ascent methods", *SIAM Review* 11(2), 1969.

    Fletcher, *Practical Methods of Optimization*, vol. 1, Wiley, 1980, section 2.6.

    Examples
    --------
    >>> from scipy_linesearch_ext.searches import Line, Wolfe
    >>> line = Line(lambda step: (step - 4) ** 2, lambda step: 2 * (step - 4))
    >>> Wolfe(c2=0.1).search(line)
    SearchResult(step=4.0, value=0.0, success=True, reason='accepted')
    """

    c1: float = DEFAULT_C1
    c2: float | None = None
    max_trials: int = DEFAULT_MAX_TRIALS

    def __post_init__(self) -> None:
        check_wolfe_constants(self.c1, self.c2)
        check_count("max_trials", self.max_trials)

    def search(self, line: Line) -> SearchResult:
        """Find a step that meets the weak Wolfe conditions."""
        c2 = curvature_constant(line, self.c1, self.c2)
        return run_trials(
            line, self._steps(line), lambda step: meets_wolfe(line, step, self.c1, c2), self.max_trials
        )

    def _steps(self, line: Line) -> Steps:
        low, step, high = 0.0, line.first_step, math.inf
        low_change, low_slope = 0.0, line.slope0
        while True:
            yield step
            change = line.change(step)
            if not decreases_enough(line, step, self.c1):
                high = step
                guess = quadratic_minimizer(low, low_change, low_slope, step, change)
            elif step >= largest_step(line):
                return line.fail("step_limit")
            else:
                slope = line.slope(step)
                guess = secant_minimizer(low, low_slope, step, slope)
                low, low_change, low_slope = step, change, slope
            if high < math.inf:
                step = interpolated_step(guess, low, high)
            else:
                step = extrapolated_step(line, guess, step)
