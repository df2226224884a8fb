"""The loop that holds a search to its limits, and the safeguards on its next step.

A search is written as a generator of trial steps and a test of acceptance. The generator is resumed only
after its last step was rejected, and may end the search by returning a result.
"""

import math
import sys
from collections.abc import Callable, Generator
from typing import TypeAlias

from ._interpolation import clamp
from ._line import Line, SearchResult

Steps: TypeAlias = Generator[float, None, SearchResult]

# The deepest cut made without a model to trust: 12 of them undo a step that is 1e12 too long.
DEEPEST_CUT = 0.1

# An interpolated step stays this fraction of the interval from both ends, so every trial narrows it.
_INTERVAL_MARGIN = 0.1

# The margin for searches that narrow the interval by other means. It only stops a huge value or slope at
# one end from pinning the next step to the other end.
THIN_MARGIN = 1e-3

# An interval that keeps more than this fraction of its width is split. Moré and Thuente chose the
# number, and Hager and Zhang kept it.
SLOW_NARROWING = 0.66

# Extrapolation always gains ground (Moré and Thuente's bound), but trusts a model only so far.
LEAST_GROWTH = 1.1
_GREATEST_GROWTH = 10.0


def run_trials(
    line: Line,
    steps: Steps,
    is_acceptable: Callable[[float], bool],
    max_trials: int,
    *,
    needs_descent: bool = True,
) -> SearchResult:
    """Accept the first of `steps` that is acceptable, or say why there is none."""
    if needs_descent and not line.slope0 < 0:
        return line.fail("not_descent")
    tried: set[float] = set()
    while True:
        try:
            step = float(next(steps))
        except StopIteration as end:
            result: SearchResult = end.value
            return result
        except RuntimeError as error:
            _unwrap_stop_iteration(error)
            raise
        if step in tried or not 0 < step < math.inf:
            return line.fail("step_resolution")
        if len(tried) == max_trials:
            return line.fail("trial_limit")
        if is_acceptable(step):
            return line.accept(step)
        tried.add(step)


def _unwrap_stop_iteration(error: RuntimeError) -> None:
    """Raise the user's StopIteration, if Python made `error` of it on its way out of our generator."""
    is_ours = error.__traceback__ is not None and error.__traceback__.tb_next is None
    if is_ours and isinstance(error.__cause__, StopIteration):
        raise error.__cause__ from None


def largest_step(line: Line) -> float:
    """The longest step allowed, as a finite number."""
    return min(float(line.max_step), sys.float_info.max)


def shrinking_steps(line: Line, step: float, factor: float, min_step: float = 0.0) -> Steps:
    """`step`, and then its multiples by the powers of `factor` that are at least `min_step`."""
    while True:
        yield step
        step *= float(factor)
        if step < min_step:
            return line.fail("step_resolution")


def split(one_end: float, other_end: float) -> float:
    """A bisection of the interval on a logarithmic scale, as its ends may be orders of magnitude apart."""
    return max(math.sqrt(one_end) * math.sqrt(other_end), DEEPEST_CUT * max(one_end, other_end))


def interpolated_step(guess: float, low: float, high: float, margin: float = _INTERVAL_MARGIN) -> float:
    """`guess`, kept off the ends of the interval; its `split` if the guess is not inside."""
    if not low < guess < high:
        return split(low, high)
    gap = margin * (high - low)
    return min(max(guess, low + gap), high - gap)


def extrapolated_step(line: Line, guess: float, step: float) -> float:
    """`guess`, kept to a moderate multiple of `step` and to the largest step."""
    farthest = _GREATEST_GROWTH * step
    return min(clamp(guess, LEAST_GROWTH * step, farthest, farthest), largest_step(line))
