"""Judge a run by where it ended, whatever the method claims: one definition for every set of problems."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .probing import Surroundings
from .recording import Record, record
from .solvers import Given
from .task import Task

Ending: TypeAlias = Literal["success", "false_failure", "other_minimum", "failure", "false_success"]

# Several times what the hard problems take when they are solved at all.
BUDGET = 2000
# A differenced gradient takes n + 1 calls, so such runs get calls enough for this many gradients.
DIFFERENCED_GRADIENTS = 500
# A fit is solved within this much log-likelihood, which is about a twentieth of a standard error.
LIKELIHOOD_MARGIN = 1e-3
# Other problems are solved at this share of the way down or, if that asks for more, of f (at least 1).
RELATIVE_MARGIN = 1e-6
# A success is false only if it misses by this many margins, so that a near miss is not called a lie.
CLEAR_MISS = 10


class Score(NamedTuple):
    """The verdict on one run, and its cost until it stopped."""

    ending: Ending
    calls: int
    seconds: float
    raised: bool

    @property
    def solved(self) -> bool:
        return self.ending in ("success", "false_failure")


def margin(task: Task, level: float) -> float:
    """The difference in f that does not matter near `level`, on a task whose minimum is known."""
    if task.likelihood_unit is not None:
        return LIKELIHOOD_MARGIN * task.likelihood_unit
    return RELATIVE_MARGIN * min(abs(task.value(task.x0) - task.lowest), max(abs(level), 1.0))


def score(method: str, task: Task, given: Given | None = None) -> Score:
    """Run `method` on a task whose minimum is known."""
    budget = max(BUDGET, DIFFERENCED_GRADIENTS * (task.x0.size + 1)) if given == "values" else BUDGET
    run = record(method, task, given, budget=budget)
    return Score(judge(task, run), run.values.size, run.seconds, run.error is not None)


def judge(task: Task, run: Record) -> Ending:
    """How a run ended. One that raised, or that the budget cut short, has not reported success."""
    if not np.isfinite(run.fun):
        return "false_success" if run.success else "failure"
    gap, negligible = run.fun - task.lowest, margin(task, run.fun)
    clear = CLEAR_MISS * negligible
    if gap > negligible and not run.success:
        return "failure"
    # Far below the known minimum, as far above it, the known value says nothing about the point.
    if abs(gap) > clear:
        with np.errstate(all="ignore"):
            around = Surroundings(task, run.x, clear)
        if (gap > 0 and around.is_plateau()) or around.leads_down():
            return "false_success" if run.success else "failure"
    if gap > negligible:
        return "other_minimum"
    return "success" if run.success else "false_failure"
