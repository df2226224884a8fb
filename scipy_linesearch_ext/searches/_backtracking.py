"""Backtracking until a chosen condition holds."""

import math
from dataclasses import dataclass
from typing import Literal

from .._support.validation import check_choice, check_count, check_number
from ._conditions import (
    DEFAULT_C1,
    check_wolfe_constants,
    curvature_constant,
    decreases_enough,
    falls_short,
    meets_goldstein,
    meets_strong_wolfe,
    meets_wolfe,
)
from ._line import Line, SearchResult
from ._settings import DEFAULT_FACTOR, DEFAULT_MAX_TRIALS, check_factor
from ._trials import Steps, largest_step, run_trials, shrinking_steps


@dataclass(frozen=True, kw_only=True)
class Backtracking:
    r"""Multiply the first step by a factor until a chosen condition holds.

    Every condition includes :math:`\phi(\alpha) \le \phi(0) + c_1 \alpha \phi'(0)`, and adds:

    - ``"armijo"``: nothing;
    - ``"wolfe"``: :math:`\phi'(\alpha) \ge c_2 \phi'(0)`;
    - ``"strong_wolfe"``: :math:`|\phi'(\alpha)| \le c_2 |\phi'(0)|`;
    - ``"goldstein"``: :math:`\phi(\alpha) \ge \phi(0) + (1 - c_1) \alpha \phi'(0)`.

    The last three also rule out short steps, so this search fails when it starts below the acceptable
    steps or jumps over them. It is here for comparison: `Wolfe`, `StrongWolfe` and `Goldstein` meet the
    same conditions reliably.

    Parameters
    ----------
    condition : {"armijo", "wolfe", "strong_wolfe", "goldstein"}
        What a step must satisfy.
    c1 : float
        The sufficient-decrease constant, between 0 and 1; below 1/2 for ``"goldstein"``.
    c2 : float, optional
        The curvature constant of the Wolfe conditions, between `c1` and 1. By default, the direction's.
    factor : float
        What a rejected step is multiplied by, between 0 and 1.
    min_step : float
        The search fails rather than shrink the step below this.
    max_trials : int
        The most steps to try.

    References
    ----------
    Nocedal and Wright, *Numerical Optimization*, 2nd ed., 2006, section 3.1.

    Examples
    --------
    >>> from scipy_linesearch_ext.searches import Backtracking, Line
    >>> line = Line(lambda step: (step - 0.13) ** 2, lambda step: 2 * (step - 0.13))
    >>> Backtracking(condition="strong_wolfe").search(line).step
    0.125
    >>> Backtracking(condition="strong_wolfe", min_step=0.2).search(line).reason
    'step_resolution'
    """

    condition: Literal["armijo", "wolfe", "strong_wolfe", "goldstein"] = "armijo"
    c1: float = DEFAULT_C1
    c2: float | None = None
    factor: float = DEFAULT_FACTOR
    min_step: float = 0.0
    max_trials: int = DEFAULT_MAX_TRIALS

    def __post_init__(self) -> None:
        check_choice("condition", self.condition, ("armijo", "wolfe", "strong_wolfe", "goldstein"))
        check_wolfe_constants(self.c1, self.c2)
        if self.condition == "goldstein":
            check_number("c1", self.c1, above=0, below=0.5)
        check_factor(self.factor)
        check_number("min_step", self.min_step, at_least=0, below=math.inf)
        check_count("max_trials", self.max_trials)

    def search(self, line: Line) -> SearchResult:
        """Find a step that meets the chosen condition."""
        c2 = curvature_constant(line, self.c1, self.c2)
        return run_trials(
            line, self._steps(line, c2), lambda step: self._holds(line, step, c2), self.max_trials
        )

    def _holds(self, line: Line, step: float, c2: float) -> bool:
        match self.condition:
            case "armijo":
                return decreases_enough(line, step, self.c1)
            case "wolfe":
                return meets_wolfe(line, step, self.c1, c2)
            case "strong_wolfe":
                return meets_strong_wolfe(line, step, self.c1, c2)
            case "goldstein":
                return meets_goldstein(line, step, self.c1)

    def _is_too_short(self, line: Line, step: float, c2: float) -> bool:
        if self.condition == "goldstein":
            return falls_short(line, step, self.c1)
        return decreases_enough(line, step, self.c1) and line.slope(step) < c2 * line.slope0

    def _steps(self, line: Line, c2: float) -> Steps:
        steps = shrinking_steps(line, line.first_step, self.factor, self.min_step)
        yield (first := next(steps))
        if first >= largest_step(line) and self._is_too_short(line, first, c2):
            return line.fail("step_limit")
        return (yield from steps)
