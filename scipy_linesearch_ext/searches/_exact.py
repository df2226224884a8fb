"""Minimization along the line."""

import math
import sys
from collections.abc import Generator
from dataclasses import dataclass
from typing import Literal

from .._support.validation import check_choice, check_count, check_number
from ._conditions import DEFAULT_C1, decreases_enough
from ._interpolation import parabola_minimizer, quadratic_minimizer
from ._line import Line, SearchResult
from ._trials import DEEPEST_CUT, Steps, largest_step, run_trials

# A trial this far into the larger part of a bracket leaves about 0.618 of its width.
_GOLDEN_FRACTION = (3 - math.sqrt(5)) / 2

# Makes up for a first step that is 1e12 too short in 20 trials, and keeps the bracket fairly narrow.
_BRACKET_GROWTH = 4.0

# The relative error assumed in a value: a few roundings.
_STEP_ROUNDING = 4 * sys.float_info.epsilon

# However noisy the values, the step is sought to this relative accuracy; changes then come from slopes.
_COARSEST_RESOLUTION = 1e-3


@dataclass(frozen=True, kw_only=True)
class Exact:
    r"""Find a local minimizer along the line, from values only.

    .. math:: \phi(\alpha) \approx \min_{t > 0} \phi(t)

    It brackets a minimizer and then narrows the bracket. Comparing values can locate a minimizer to only
    half the digits, so a line that agrees with a parabola goes straight to the vertex, under either
    method. That is exact to rounding on a quadratic, as conjugate gradients need to end in `n` steps.

    Parameters
    ----------
    method : {"brent", "golden"}
        Brent's parabolic interpolation, or golden sections alone (the 0.618 method).
    rtol : float
        The relative accuracy wanted in the step. The search stops sooner if the values cannot resolve it.
    max_trials : int
        The most steps to try. Golden sections take about 40 once there is a bracket.

    References
    ----------
    Brent, *Algorithms for Minimization without Derivatives*, Prentice-Hall, 1973, chapter 5.

    J. Kiefer, "Sequential minimax search for a maximum", *Proceedings of the American Mathematical
    Society* 4(3), 1953.

    Examples
    --------
    >>> import math
    >>> from scipy_linesearch_ext.searches import Exact, Line
    >>> line = Line(lambda step: math.exp(step) - 2 * step, slope0=-1.0)
    >>> round(Exact().search(line).step, 6), round(math.log(2), 6)
    (0.693147, 0.693147)
    """

    method: Literal["brent", "golden"] = "brent"
    rtol: float = 1e-8
    max_trials: int = 100

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("brent", "golden"))
        check_number("rtol", self.rtol, at_least=0, below=0.5)
        check_count("max_trials", self.max_trials)

    def search(self, line: Line) -> SearchResult:
        """Find a step at which the value is locally least."""
        # No step is acceptable on its own account, only by comparison with its neighbours.
        return run_trials(line, self._steps(line), lambda step: False, self.max_trials)

    def _steps(self, line: Line) -> Steps:
        bracket = yield from _find_bracket(line)
        if bracket.best == bracket.high:  # the largest step: the minimizer may still lie just before it
            yield (step := bracket.best - self._resolution(line, bracket.best))
            bracket.add(step)
            if bracket.best == bracket.high:
                return line.fail("step_limit")

        vertex = quadratic_minimizer(0.0, 0.0, line.slope0, bracket.high, line.change(bracket.high))
        if bracket.low < vertex < bracket.high and self._is_on_parabola(line, bracket.best, vertex):
            if vertex == bracket.best:
                return line.accept(vertex)
            yield vertex
            if line.change(vertex) < 0 and self._is_on_parabola(line, vertex, vertex):
                return line.accept(vertex)
            bracket.add(vertex)
        return (yield from self._narrow(line, bracket))

    def _narrow(self, line: Line, bracket: "_Bracket") -> Steps:
        last_move = earlier_move = bracket.high - bracket.low
        while True:
            low, best, high = bracket.low, bracket.best, bracket.high
            resolution = self._resolution(line, best)
            room = high - best if high - best > best - low else low - best
            if abs(room) <= 2 * resolution:
                return line.accept(best)
            vertex = bracket.vertex() if self.method == "brent" else math.nan
            # Brent's rule: trust the parabolas only while their moves halve every second time.
            if low < vertex < high and abs(vertex - best) < 0.5 * abs(earlier_move):
                earlier_move, last_move = last_move, vertex - best
                is_crowded = min(vertex - low, high - vertex) < 2 * resolution
            else:
                earlier_move, last_move = room, _GOLDEN_FRACTION * room
                is_crowded = False
            if is_crowded or abs(last_move) < resolution:
                last_move = math.copysign(resolution, room)
            yield (step := best + last_move)
            bracket.add(step)

    def _resolution(self, line: Line, step: float) -> float:
        """The least distance from a minimizer at `step` that is worth a trial."""
        # Near a minimizer the value moves with the square of the distance.
        blur = math.sqrt(_value_error(line, step) / -line.change(step))
        return step * max(float(self.rtol), min(blur, _COARSEST_RESOLUTION))

    def _is_on_parabola(self, line: Line, step: float, vertex: float) -> bool:
        """Whether the value at `step` fits the parabola that has the initial slope and this vertex."""
        predicted = step * line.slope0 * (1 - 0.5 * step / vertex)
        allowed = self.rtol * abs(predicted) + _value_error(line, step)
        return abs(line.change(step) - predicted) <= allowed < math.inf


def _value_error(line: Line, step: float) -> float:
    return max(line.noise, _STEP_ROUNDING * abs(line.value0), _STEP_ROUNDING * abs(line.value(step)))


class _Bracket:
    """An interval around the lowest step so far, with the three lowest points for Brent's parabola."""

    def __init__(self, line: Line, low: float, best: float, high: float) -> None:
        self._line = line
        self.low, self.best, self.high = low, best, high
        self._runners_up = sorted((low, high), key=self._change)

    def _change(self, step: float) -> float:
        return self._line.change(step) if step else 0.0

    def add(self, step: float) -> None:
        """Narrow the interval by a step inside it."""
        loser = step
        if self._change(step) < self._change(self.best):
            loser, self.best = self.best, step
        if loser < self.best:
            self.low = loser
        else:
            self.high = loser
        self._runners_up = sorted({loser, *self._runners_up}, key=self._change)[:2]

    def vertex(self) -> float:
        """The minimizer of the parabola through the three lowest points, or NaN."""
        a, b, c = self.best, *self._runners_up
        return parabola_minimizer(a, self._change(a), b, self._change(b), c, self._change(c))


def _find_bracket(line: Line) -> Generator[float, None, _Bracket]:
    """Scan by fixed factors for a step lower than its neighbours, or for the largest step."""
    steps = [line.first_step]
    yield steps[0]
    # Any decrease would give a bracket, but one far out on a plateau would take long to narrow.
    while not (decreases_enough(line, steps[0], DEFAULT_C1) and line.change(steps[0]) < 0):
        steps.insert(0, DEEPEST_CUT * steps[0])
        yield steps[0]
    best = min(steps, key=line.change)
    while best == steps[-1] < largest_step(line):
        steps.append(min(_BRACKET_GROWTH * best, largest_step(line)))
        yield steps[-1]
        best = min(best, steps[-1], key=line.change)
    low = max((step for step in steps if step < best), default=0.0)
    high = min((step for step in steps if step > best), default=best)
    return _Bracket(line, low, best, high)
