"""Hager and Zhang's search."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import TypeAlias

from .._support.validation import check_count, check_number
from ._conditions import (
    DEFAULT_C1,
    check_wolfe_constants,
    curvature_constant,
    decreases_enough,
    flattens_enough,
)
from ._interpolation import secant_minimizer
from ._line import Line, SearchResult
from ._settings import DEFAULT_MAX_TRIALS
from ._trials import SLOW_NARROWING, THIN_MARGIN, Steps, interpolated_step, largest_step, run_trials, split

# The paper's factor of expansion, rho.
_EXPANSION = 5.0

# Yields trial steps, and returns the ends of the narrowed bracket.
_Narrowing: TypeAlias = Generator[float, None, tuple[float, float]]


@dataclass(frozen=True, kw_only=True)
class HagerZhang:
    r"""Hager and Zhang's search, which stays accurate where differences of values drown in rounding.

    It accepts a step that meets the weak Wolfe conditions,

    .. math::
        \phi(\alpha) \le \phi(0) + c_1 \alpha \phi'(0), \qquad \phi'(\alpha) \ge c_2 \phi'(0),

    or the approximate Wolfe conditions, under which the value may rise slightly:

    .. math::
        (2 c_1 - 1) \phi'(0) \ge \phi'(\alpha) \ge c_2 \phi'(0), \qquad
        \phi(\alpha) \le \phi(0) + \epsilon |\phi(0)|.

    It brackets a change in the sign of the slope and closes in by double secant steps. It uses the slope
    at every trial. Where the paper bisects, this search does so on a logarithmic scale, and it also
    bisects while the bracket still starts at 0; both speed recovery from a step that is far too long.

    Parameters
    ----------
    c1 : float
        The sufficient-decrease constant, between 0 and 1/2. The paper uses 0.1, which would leave no room
        for the `c2` that conjugate gradients ask for.
    c2 : float, optional
        The curvature constant, between `c1` and 1. By default, the direction's. The paper uses 0.9.
    epsilon : float
        The relative error assumed in the values. The line's own noise is used if it is larger.
    max_trials : int
        The most steps to try.

    References
    ----------
    W. W. Hager and H. Zhang, "A new conjugate gradient method with guaranteed descent and an efficient
    line search", *SIAM Journal on Optimization* 16(1), 2005.

    W. W. Hager and H. Zhang, "Algorithm 851: CG_DESCENT, a conjugate gradient method with guaranteed
    descent", *ACM Transactions on Mathematical Software* 32(1), 2006.

    Examples
    --------
    Every value here rounds to 1e20, yet the minimizer is found.

    >>> from scipy_linesearch_ext.searches import HagerZhang, Line
    >>> line = Line(lambda step: 1e20 + (step - 0.25) ** 2, lambda step: 2 * (step - 0.25))
    >>> HagerZhang().search(line).step
    0.25
    """

    c1: float = DEFAULT_C1
    c2: float | None = None
    epsilon: float = 1e-6
    max_trials: int = DEFAULT_MAX_TRIALS

    def __post_init__(self) -> None:
        check_number("c1", self.c1, above=0, below=0.5)
        check_wolfe_constants(self.c1, self.c2)
        check_number("epsilon", self.epsilon, at_least=0, below=1)
        check_count("max_trials", self.max_trials)

    def search(self, line: Line) -> SearchResult:
        """Find a step that meets the Wolfe or the approximate Wolfe conditions."""
        c2 = curvature_constant(line, self.c1, self.c2)
        return run_trials(line, self._steps(line), lambda step: self._holds(line, step, c2), self.max_trials)

    def _holds(self, line: Line, step: float, c2: float) -> bool:
        return flattens_enough(line, step, c2) and (
            decreases_enough(line, step, self.c1)
            or (line.slope(step) <= (2 * self.c1 - 1) * line.slope0 and self._is_low(line, step))
        )

    def _is_low(self, line: Line, step: float) -> bool:
        """Whether the value is no higher than at the start, up to its error."""
        return line.change(step) <= max(self.epsilon * abs(line.value0), line.noise)

    def _is_short(self, line: Line, step: float) -> bool:
        """Whether `step` can be the near end of a bracket."""
        return line.slope(step) < 0 and self._is_low(line, step)

    def _steps(self, line: Line) -> Steps:
        low, step = 0.0, line.first_step
        while True:
            yield step
            if not self._is_short(line, step):
                break
            if step >= largest_step(line):
                if decreases_enough(line, step, self.c1):
                    return line.fail("step_limit")
                break
            low, step = step, min(_EXPANSION * step, largest_step(line))
        low, high = yield from self._find_upturn(line, low, step)

        while True:
            width = high - low
            low, high = yield from self._double_secant(line, low, high)
            if low == 0 or high - low > SLOW_NARROWING * width:
                low, high = yield from self._update(line, low, split(low, high), high)

    def _double_secant(self, line: Line, low: float, high: float) -> _Narrowing:
        """A secant step, then one from the end that it moved (S1 to S4)."""
        step = interpolated_step(_secant(line, low, high), low, high, THIN_MARGIN)
        new_low, new_high = yield from self._update(line, low, step, high)
        if step in (new_low, new_high):
            step = _secant(line, low if step == new_low else high, step)
            if new_low < step < new_high:
                return (yield from self._update(line, new_low, step, new_high))
        return new_low, new_high

    def _update(self, line: Line, low: float, step: float, high: float) -> _Narrowing:
        """Try `step`, and keep a part of the bracket (U1 to U3)."""
        yield step
        if self._is_short(line, step):
            return step, high
        return (yield from self._find_upturn(line, low, step))

    def _find_upturn(self, line: Line, low: float, high: float) -> _Narrowing:
        """Bisect until the slope at the far end is positive (U3)."""
        # A slope of 0 at a rejected step marks a sentinel value, which is no use to the secant.
        while not line.slope(high) > 0:
            yield (step := split(low, high))
            if self._is_short(line, step):
                low = step
            else:
                high = step
        return low, high


def _secant(line: Line, a: float, b: float) -> float:
    return secant_minimizer(a, line.slope(a), b, line.slope(b))
