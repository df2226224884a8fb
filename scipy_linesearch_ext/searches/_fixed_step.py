"""A step of a given length."""

import math
from dataclasses import dataclass

from .._support.validation import check_count, check_flag, check_number
from ._line import Line, SearchResult
from ._settings import DEFAULT_FACTOR, DEFAULT_MAX_TRIALS
from ._trials import largest_step, run_trials, shrinking_steps

# A rise this large is taken for an objective's way of saying "undefined here". Unit Newton steps can rise
# by many orders of magnitude and still converge, so nothing smaller is refused.
_SENTINEL_RISE = 1e100


@dataclass(frozen=True, kw_only=True)
class FixedStep:
    r"""Take a given step, whether or not it lowers the value.

    The step is :math:`\alpha`, or :math:`\alpha / \|d\|_2` for the direction :math:`d` when normalized, cut
    to the largest step allowed. The line's first step and slope play no part. The step is halved only
    while the value is not finite, or is 1e100 or more above the start.

    Parameters
    ----------
    step : float
        The step :math:`\alpha`: 1 for Newton's method, or below :math:`2/L` for steepest descent on a
        function whose gradient has the Lipschitz constant :math:`L`.
    normalize : bool
        Whether `step` is the distance to move, rather than a multiple of the direction.
    max_trials : int
        The most steps to try.

    References
    ----------
    Nesterov, *Introductory Lectures on Convex Optimization*, Kluwer, 2004, section 1.2.3.

    Examples
    --------
    >>> from scipy_linesearch_ext.searches import FixedStep, Line
    >>> line = Line.along(lambda x: x @ x, lambda x: 2 * x, [3.0, 4.0], [-6.0, -8.0])
    >>> FixedStep(step=5.0, normalize=True).search(line)
    SearchResult(step=0.5, value=0.0, success=True, reason='accepted')
    """

    step: float = 1.0
    normalize: bool = False
    max_trials: int = DEFAULT_MAX_TRIALS

    def __post_init__(self) -> None:
        check_number("step", self.step, above=0, below=math.inf)
        check_flag("normalize", self.normalize)
        check_count("max_trials", self.max_trials)

    def search(self, line: Line) -> SearchResult:
        """Take the step, or the longest of its halves at which the function is defined."""
        unit = line.direction_norm if self.normalize else 1.0
        if not unit > 0:
            return line.fail("step_resolution")
        return run_trials(
            line,
            shrinking_steps(line, min(float(self.step) / unit, largest_step(line)), DEFAULT_FACTOR),
            lambda step: line.value(step) - line.value0 < _SENTINEL_RISE,
            self.max_trials,
            needs_descent=False,
        )
