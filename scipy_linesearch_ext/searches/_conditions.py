"""The conditions under which a step is accepted."""

from .._support.validation import check_number
from ._line import Line

# The customary sufficient-decrease constant: it rules out little but an increase.
DEFAULT_C1 = 1e-4


def decreases_enough(line: Line, step: float, c1: float) -> bool:
    """Armijo's condition."""
    return line.change(step) <= c1 * step * line.slope0


def flattens_enough(line: Line, step: float, c2: float) -> bool:
    """The weak curvature condition."""
    return line.slope(step) >= c2 * line.slope0


def is_flat_enough(line: Line, step: float, c2: float) -> bool:
    """The strong curvature condition."""
    return abs(line.slope(step)) <= -c2 * line.slope0


def check_wolfe_constants(c1: float, c2: float | None) -> None:
    """Raise unless 0 < c1 < c2 < 1. A `c2` of None is left to the direction."""
    check_number("c1", c1, above=0, below=1)
    if c2 is not None and check_number("c2", c2, above=0, below=1) <= c1:
        raise ValueError(f"`c1` and `c2` must satisfy 0 < c1 < c2 < 1, not c1={c1!r} and c2={c2!r}.")


def curvature_constant(line: Line, c1: float, c2: float | None) -> float:
    """The search's own `c2`, or else the direction's, kept above `c1`."""
    if c2 is not None:
        return c2
    return line.c2 if line.c2 > c1 else 0.5 * (1 + c1)


def falls_short(line: Line, step: float, c: float) -> bool:
    """Whether `step` breaks Goldstein's second inequality, the one that rules out short steps."""
    return line.change(step) < (1 - c) * step * line.slope0


def meets_goldstein(line: Line, step: float, c: float) -> bool:
    """Both of Goldstein's inequalities."""
    return decreases_enough(line, step, c) and not falls_short(line, step, c)


def meets_wolfe(line: Line, step: float, c1: float, c2: float) -> bool:
    """The weak Wolfe conditions. The slope is asked for only if the value passes."""
    return decreases_enough(line, step, c1) and flattens_enough(line, step, c2)


def meets_strong_wolfe(line: Line, step: float, c1: float, c2: float) -> bool:
    """The strong Wolfe conditions. The slope is asked for only if the value passes."""
    return decreases_enough(line, step, c1) and is_flat_enough(line, step, c2)
