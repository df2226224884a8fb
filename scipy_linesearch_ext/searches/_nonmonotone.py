"""Backtracking that lets the value rise now and then."""

import math
import sys
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from .._support.validation import check_choice, check_count, check_number
from ._conditions import DEFAULT_C1
from ._line import Line, SearchResult
from ._settings import DEFAULT_FACTOR, DEFAULT_MAX_TRIALS, check_factor
from ._trials import run_trials, shrinking_steps

# Bounds the work of one average. It drops weights above rounding only for a decay above 0.96.
_LONGEST_AVERAGE = 1000


@dataclass(frozen=True, kw_only=True)
class Nonmonotone:
    r"""Backtrack until the value is sufficiently below a reference taken from recent iterates.

    .. math:: \phi(\alpha) \le R_k + c_1 \alpha \phi'(0)

    With :math:`f_k = \phi(0)`, the reference is Grippo, Lampariello and Lucidi's maximum or Zhang and
    Hager's average, and never below :math:`f_k`:

    .. math::
        R_k = \max_{0 \le j \le M} f_{k-j} \qquad \text{or} \qquad
        R_k = \frac{\sum_{j \ge 0} \eta^j f_{k-j}}{\sum_{j \ge 0} \eta^j}

    It needs values only. It suits directions whose full steps are good in the long run although some of
    them raise the value, such as Barzilai and Borwein's.

    Parameters
    ----------
    reference : {"max", "average"}
        Which reference to use.
    memory : int
        :math:`M`, the number of earlier values in the maximum. With 0 this is Armijo's search.
    decay : float
        :math:`\eta`, from 0 (Armijo's search) to 1 (the plain mean). The average leaves out weights below
        the rounding error, and reaches back at most 1000 iterates.
    c1 : float
        The sufficient-decrease constant, between 0 and 1.
    factor : float
        What a rejected step is multiplied by, between 0 and 1.
    max_trials : int
        The most steps to try.

    References
    ----------
    L. Grippo, F. Lampariello and S. Lucidi, "A nonmonotone line search technique for Newton's method",
    *SIAM Journal on Numerical Analysis* 23(4), 1986.

    H. Zhang and W. W. Hager, "A nonmonotone line search technique and its application to unconstrained
    optimization", *SIAM Journal on Optimization* 14(4), 2004.

    Examples
    --------
    The value rises from 0.0625, but stays below an earlier one.

    >>> from scipy_linesearch_ext.searches import Line, Nonmonotone
    >>> line = Line(lambda step: (step - 0.25) ** 2, slope0=-0.5, history=[2.0, 0.5])
    >>> Nonmonotone().search(line)
    SearchResult(step=1.0, value=0.5625, success=True, reason='accepted')
    """

    reference: Literal["max", "average"] = "max"
    memory: int = 10
    decay: float = 0.85
    c1: float = DEFAULT_C1
    factor: float = DEFAULT_FACTOR
    max_trials: int = DEFAULT_MAX_TRIALS

    def __post_init__(self) -> None:
        check_choice("reference", self.reference, ("max", "average"))
        check_count("memory", self.memory, at_least=0)
        check_number("decay", self.decay, at_least=0, at_most=1)
        check_number("c1", self.c1, above=0, below=1)
        check_factor(self.factor)
        check_count("max_trials", self.max_trials)

    def search(self, line: Line) -> SearchResult:
        """Find a step that meets the nonmonotone Armijo condition."""
        rise = _maximum_rise(line, self.memory) if self.reference == "max" else _mean_rise(line, self.decay)
        allowed_rise = rise if 0 < rise < math.inf else 0.0
        return run_trials(
            line,
            shrinking_steps(line, line.first_step, self.factor),
            lambda step: line.change(step) - allowed_rise <= self.c1 * step * line.slope0,
            self.max_trials,
        )


def _maximum_rise(line: Line, memory: int) -> float:
    """How far the largest recent value is above the current one."""
    recent = islice(reversed(line.history), min(memory, len(line.history)))
    return float(max(recent, default=line.value0)) - line.value0


def _mean_rise(line: Line, decay: float) -> float:
    """How far the weighted mean of all values is above the current one."""
    weight = total_weight = 1.0
    total_rise = 0.0
    for value in islice(reversed(line.history), _LONGEST_AVERAGE):
        weight *= decay
        if weight < sys.float_info.epsilon:
            break
        total_weight += weight
        total_rise += weight * (float(value) - line.value0)
    return total_rise / total_weight
