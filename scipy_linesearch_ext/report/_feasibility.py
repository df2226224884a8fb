"""Judge the constraints at the end of a run, by the same standard for every method."""

import numpy as np

from .._constrained.problem import violations
from .._objective.calls import Calls
from .._objective.constraints import Rows
from .._parallel.workers import Workers
from .._scipy.constraints import read_constraints
from .._support.types import Vector
from ._subjects import Subject

# A row holds if it would after a move of this share of x, or of the way to x. That is four digits, as for f.
_MOVE = 1e-4


def judge_constraints(subject: Subject, x0: Vector, x: Vector) -> tuple[float, bool]:
    """The largest violation at `x`, and whether each is small in its row's own scale."""
    if not subject.constraints:
        return 0.0, True
    calls = Calls(subject.fun, None, (), subject.n, np.dtype(float), Workers(None))
    rows = Rows(read_constraints(subject.constraints, subject.n, []), calls, x)
    c, allowed = rows.first_values, np.zeros(rows.first_values.size)
    missing = violations(c, rows.equal)
    for move in np.diag(_MOVE * np.maximum(np.abs(x), np.abs(x - x0))) if missing.any() else ():
        ahead, behind = (np.abs(rows.values(subject.project(near)) - c) for near in (x + move, x - move))
        allowed += np.nan_to_num(np.fmax(ahead, behind))
    return float(missing.max(initial=0.0)), bool((missing <= allowed).all())
