"""Backtracking until the value decreases enough."""

import math
from dataclasses import dataclass

from .._support.validation import check_count, check_flag, check_number
from ._conditions import DEFAULT_C1, decreases_enough
from ._interpolation import backtracking_cubic_minimizer, clamp, quadratic_minimizer
from ._line import Line, SearchResult
from ._settings import DEFAULT_FACTOR, DEFAULT_MAX_TRIALS, check_factor
from ._trials import DEEPEST_CUT, Steps, run_trials, shrinking_steps


@dataclass(frozen=True, kw_only=True)
class Armijo:
    r"""Shorten the first step until it gives sufficient decrease.

    .. math:: \phi(\alpha) \le \phi(0) + c_1 \alpha \phi'(0)

    It needs values only, and never lengthens a step.

    Parameters
    ----------
    c1 : float
        The sufficient-decrease constant, between 0 and 1.
    factor : float
        What a rejected step is multiplied by, between 0 and 1.
    interpolate : bool
        Whether to go to the minimizer of a quadratic, and later a cubic, through the known values instead.
        The new step is kept to at most `factor` times the rejected one and, where that allows, to at least
        a tenth of it.
    max_trials : int
        The most steps to try.

    References
    ----------
    L. Armijo, "Minimization of functions having Lipschitz continuous first partial derivatives",
    *Pacific Journal of Mathematics* 16(1), 1966.

    Nocedal and Wright, *Numerical Optimization*, 2nd ed., 2006, Algorithm 3.1 and section 3.5.

    Examples
    --------
    >>> from scipy_linesearch_ext.searches import Armijo, Line
    >>> line = Line(lambda step: (step - 0.1875) ** 2, slope0=-0.375)
    >>> Armijo().search(line).step
    0.25
    >>> Armijo(interpolate=True).search(line).step
    0.1875
    """

    c1: float = DEFAULT_C1
    factor: float = DEFAULT_FACTOR
    interpolate: bool = False
    max_trials: int = DEFAULT_MAX_TRIALS

    def __post_init__(self) -> None:
        check_number("c1", self.c1, above=0, below=1)
        check_factor(self.factor)
        check_flag("interpolate", self.interpolate)
        check_count("max_trials", self.max_trials)

    def search(self, line: Line) -> SearchResult:
        """Find a step that meets Armijo's condition."""
        first = float(line.first_step)
        if line.slope0 < 0 and 0 < first < math.inf and decreases_enough(line, first, self.c1):
            return line.accept(first)  # the usual case, without the cost of a generator
        if self.interpolate:
            steps = _interpolated_steps(line, float(self.factor))
        else:
            steps = shrinking_steps(line, line.first_step, self.factor)
        return run_trials(line, steps, lambda step: decreases_enough(line, step, self.c1), self.max_trials)


def _interpolated_steps(line: Line, factor: float) -> Steps:
    step = line.first_step
    earlier = earlier_change = math.nan
    while True:
        yield step
        change = line.change(step)
        guess = backtracking_cubic_minimizer(line.slope0, step, change, earlier, earlier_change)
        if math.isnan(guess):
            guess = quadratic_minimizer(0.0, 0.0, line.slope0, step, change)
        earlier, earlier_change = step, change
        shortest = min(DEEPEST_CUT, factor) * step
        step = clamp(guess, shortest, factor * step, shortest)
