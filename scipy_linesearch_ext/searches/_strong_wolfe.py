"""The strong Wolfe search by bracketing and zooming."""

import math
from dataclasses import dataclass
from typing import Literal

from .._validation import check_choice, check_count, check_number
from ._conditions import DEFAULT_C1, check_wolfe_constants, curvature_constant
from ._interpolation import clamp, cubic_minimizer, quadratic_minimizer
from ._line import Line, SearchResult


@dataclass(frozen=True, kw_only=True)
class StrongWolfe:
    """Bracket and zoom (Nocedal and Wright, Algorithms 3.5 and 3.6)."""

    c1: float = DEFAULT_C1
    c2: float | None = None
    zoom: Literal["cubic", "quadratic", "bisection"] = "cubic"
    max_step: float = math.inf
    max_trials: int = 40

    def __post_init__(self) -> None:
        check_wolfe_constants(self.c1, self.c2)
        check_choice("zoom", self.zoom, ("cubic", "quadratic", "bisection"))
        check_number("max_step", self.max_step, above=0)
        check_count("max_trials", self.max_trials)

    def search(self, line: Line) -> SearchResult:
        """Find a step that meets the strong Wolfe conditions."""
        slope0 = line.slope0
        if not slope0 < 0:
            return line.fail("not_descent")
        flat = -slope0 * curvature_constant(line, self.c1, self.c2)
        max_step = min(self.max_step, line.max_step)
        step = min(line.first_step, max_step)
        low, low_change, low_slope = 0.0, 0.0, slope0
        high = high_change = high_slope = math.nan
        for _ in range(self.max_trials):
            change = line.change(step)
            if change > self.c1 * step * slope0 or change >= low_change:
                high, high_change = step, change
                high_slope = line.slope(step) if line.free_slopes else math.nan
            else:
                slope = line.slope(step)
                if abs(slope) <= flat:
                    return line.accept(step)
                if slope != slope:
                    high, high_change, high_slope = step, math.inf, slope
                else:
                    if slope * (step - low) > 0:
                        high, high_change, high_slope = low, low_change, low_slope
                    low, low_change, low_slope = step, change, slope
            if high != high:
                if step >= max_step:
                    return line.fail("step_limit")
                step = min(4 * step, max_step)
                continue
            guess = cubic_minimizer(low, low_change, low_slope, high, high_change, high_slope)
            if guess != guess:
                guess = quadratic_minimizer(low, low_change, low_slope, high, high_change)
            width = high - low
            step = clamp(guess, low + 0.1 * width, high - 0.1 * width, low + 0.3 * width)
            if step in (low, high):
                return line.fail("step_resolution")
        return line.fail("trial_limit")
