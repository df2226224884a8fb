"""Judge a run by where it ended, whatever the method claims."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np

from .recording import record
from .solvers import Given
from .task import Array, Task

# Several times what the hard problems take when they are solved at all.
_BUDGET = 2000
# A differenced gradient takes n + 1 points, so such runs get this share of the budget in gradients.
_DIFFERENCED_SHARE = 0.25
# Solved is six digits: of the way down or, if that asks for more, of the minimum (absolute below 1).
_ACCURACY = 1e-6
# A claim of success is false if this share of f could still be gained...
_CLEAR_GAIN = 1e-2
# ...and an admission of failure is false if less than this could.
_NO_GAIN = 1e-9
# Shares are taken of at least this value, since any gain is a large share of an f near 0.
_SMALL_VALUE = 1e-3
# Points for each solver that looks for such a gain: ample to leave a place that is no minimum.
_PROBE_BUDGET = 300


class Score(NamedTuple):
    """The verdict on one run."""

    minimum: float | None
    """The known minimum that it reached; None if it did not solve the problem."""
    points: int
    points_to_target: int | None
    false_success: bool
    false_failure: bool
    raised: bool

    @property
    def solved(self) -> bool:
        return self.minimum is not None


def margin(minimum: float, start_value: float) -> float:
    """How far above `minimum` a run may end and have solved the problem."""
    return _ACCURACY * min(max(start_value - minimum, 0.0), max(abs(minimum), 1.0))


def score(method: str, task: Task, given: Given | None = None, **options: Any) -> Score:
    """Run `method` on a task with known minima."""
    share = max(1.0, _DIFFERENCED_SHARE * (task.x0.size + 1)) if given == "values" else 1.0
    run = record(method, task, given, budget=share * _BUDGET, **options)
    start_value = task.objective(task.x0)[0]
    minimum = _minimum_at(run.fun, task.minima, start_value)
    to_target = None
    if minimum is not None:  # a method may return a point that it never evaluated, which makes one more
        to_target = run.points_to(minimum + margin(minimum, start_value)) or run.values.size + 1
    false_success = false_failure = False
    if run.success is not None:
        gain = run.fun - (_probe(task, run.x) if minimum is None else minimum)
        size = max(abs(run.fun), _SMALL_VALUE)
        false_success = run.success and not gain <= _CLEAR_GAIN * size  # so is a claim at NaN
        false_failure = not run.success and gain <= _NO_GAIN * size
    return Score(minimum, run.values.size, to_target, false_success, false_failure, run.error is not None)


def ratio(scores: Sequence[Score], others: Sequence[Score], field: str) -> float:
    """The geometric mean of `field` over that of `others`, where both reach the same minimum."""
    ratios = [
        getattr(one, field) / getattr(other, field)
        for one, other in zip(scores, others, strict=True)
        if one.solved and one.minimum == other.minimum
    ]
    return geometric_mean(ratios) if ratios else np.nan


def _minimum_at(value: float, minima: Sequence[float], start_value: float) -> float | None:
    if value <= minima[0] + margin(minima[0], start_value):
        return minima[0]
    # A value that is merely below a local minimum's says nothing.
    return next((local for local in minima[1:] if abs(value - local) <= margin(local, start_value)), None)


def _probe(task: Task, x: Array) -> float:
    """How low two of SciPy's methods, one after the other and with no tolerance, get from `x`."""
    lowest = np.inf
    for method in ("BFGS", "L-BFGS-B") if task.bounds is None else ("L-BFGS-B", "TNC"):
        run = record(method, replace(task, x0=x), budget=_PROBE_BUDGET, tol=0)
        lowest, x = np.fmin.reduce(run.values, initial=lowest), run.lowest_x
    return float(lowest)
