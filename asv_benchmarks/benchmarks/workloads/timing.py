"""Time a solver apart from its objective."""

from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

from .solvers import solve
from .task import Array, Task

# Five times the pairs of L-BFGS, so that most iterations work with a full history.
ITERATIONS = 50
# A shorter run would mostly measure the set-up.
_LEAST_ITERATIONS = 25


class Timing(NamedTuple):
    """Seconds per iteration."""

    whole: float
    """Of the call of `minimize`, objective included."""
    own: float
    """The same without the objective."""
    loop: float
    """The same again without set-up and result: from the second evaluation to the last."""


def clock_iterations(method: str, task: Task) -> Timing:
    """Time one run at default options, cut short after `ITERATIONS`."""
    spans: list[tuple[float, float]] = []

    def timed(x: Array) -> tuple[float, Array]:
        entered = perf_counter()
        pair = task.objective(x)
        spans.append((entered, perf_counter()))
        return pair

    watched = replace(task, objective=timed)
    started = perf_counter()
    result = solve(method, watched, maxiter=ITERATIONS)
    whole, nit = perf_counter() - started, result.nit
    if nit < _LEAST_ITERATIONS:
        raise RuntimeError(f"{method} ended after {nit} iterations, too few to time: {result.get('message')}")
    inside = [left - entered for entered, left in spans]
    loop = spans[-1][1] - spans[1][0] - sum(inside[1:])
    # The first direction is found before the second evaluation.
    return Timing(whole / nit, (whole - sum(inside)) / nit, loop / (nit - 1))


def fastest(timings: list[Timing]) -> Timing:
    """The best of each figure: whatever else the machine does can only add time."""
    return Timing(*map(min, zip(*timings, strict=True)))
