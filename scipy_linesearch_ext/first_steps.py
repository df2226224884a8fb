"""First-step rules: which step length a search tries first."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ._support.validation import check_number

__all__ = ["Constant", "FirstStep", "Interpolated", "LastSearch", "SlopeRatio"]

# Nocedal and Wright's margin: it lets the estimate reach 1 when the iterates converge superlinearly.
_ESTIMATE_MARGIN = 1.01


class LastSearch(NamedTuple):
    """What the previous iteration did."""

    step: float
    """The step length that was accepted."""
    slope: float
    """The slope at the start of that search."""
    change: float
    """The change in f over that step; negative for a decrease."""


class FirstStep(Protocol):
    """A rule for the first trial of each search. Any object with this method will do."""

    def first_step(self, slope: float, last: LastSearch | None) -> float | None:
        """The step to try, given the slope at 0 and the previous search, if there was one.

        ``None``, or a step that is not positive and finite, selects a step that moves no variable
        by more than about its scale.
        """
        ...


@dataclass(frozen=True, kw_only=True)
class Constant:
    """Always the same step. The right rule, with 1, for Newton and quasi-Newton directions.

    Parameters
    ----------
    step : float
        The step to try first.
    """

    step: float = 1.0

    def __post_init__(self) -> None:
        check_number("step", self.step, above=0, below=math.inf)

    def first_step(self, slope: float, last: LastSearch | None) -> float | None:
        """Return `step`."""
        return self.step


@dataclass(frozen=True)
class SlopeRatio:
    r"""The previous step rescaled by the slopes, :math:`\alpha_{k-1}\phi'_{k-1}(0)/\phi'_k(0)`."""

    def first_step(self, slope: float, last: LastSearch | None) -> float | None:
        """The step with the same first-order change as the previous one."""
        return last.step * (last.slope / slope) if last and slope else None


@dataclass(frozen=True, kw_only=True)
class Interpolated:
    r"""The minimizer of a parabola that repeats the last decrease, :math:`1.01\cdot 2(f_k-f_{k-1})/\phi'(0)`.

    Parameters
    ----------
    limit : float
        The largest estimate. Use ``inf`` for directions that have no natural length. The first search has
        no estimate, and tries a step that moves no variable by more than about its scale.
    """

    limit: float = 1.0

    def __post_init__(self) -> None:
        check_number("limit", self.limit, above=0)

    def first_step(self, slope: float, last: LastSearch | None) -> float | None:
        """The estimate, at most `limit`."""
        if not (last and slope):
            return None
        # After a step that raised f, as nonmonotone searches allow, its first-order change stands in.
        change = last.change if last.change < 0 else 0.5 * last.step * last.slope
        return min(self.limit, _ESTIMATE_MARGIN * 2 * change / slope)
