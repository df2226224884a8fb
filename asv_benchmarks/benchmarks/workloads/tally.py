"""Run methods side by side, and add up their scores."""

from collections.abc import Iterable, Sequence
from statistics import geometric_mean
from typing import Any, TypeAlias, get_args

from .scoring import Ending, Score, score
from .solvers import Given, reference, stand_in
from .task import Task

Scores: TypeAlias = dict[str, Score]


def score_all(methods: Iterable[str], task: Task, given: Given | None) -> Scores:
    """The score on one task of each method, and of those that they are measured against."""
    names = dict.fromkeys(name for method in methods for name in (method, reference(method, given)))
    runs = {name: stand_in(name, task) for name in names}
    scores = {method: score(method, task, given) for method in dict.fromkeys(runs.values())}
    return {name: scores[method] for name, method in runs.items()}


def tally(tasks: Sequence[Scores], method: str, against: str) -> dict[str, Any]:
    """Count the endings. Calls and time are geometric means of the ratio to `against`, where both solve."""
    own = [scores[method] for scores in tasks]
    both = [(one[method], one[against]) for one in tasks if one[method].solved and one[against].solved]
    return {
        "solved": sum(one.solved for one in own),
        **{ending: sum(one.ending == ending for one in own) for ending in get_args(Ending)},
        "raised": sum(one.raised for one in own),
        "against": against,
        "calls": geometric_mean(a.calls / b.calls for a, b in both) if both else None,
        "time": geometric_mean(a.seconds / b.seconds for a, b in both) if both else None,
    }
