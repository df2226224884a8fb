"""The solver's own time per iteration, on one thread, against SciPy's."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from time import perf_counter

from ..benchmarks.workloads import peers
from ..benchmarks.workloads.cases import TIMED
from ..benchmarks.workloads.solvers import side_by_side
from ..benchmarks.workloads.task import Task
from ..benchmarks.workloads.timing import Timing, clock_iterations, fastest
from . import selection
from .rst import Row, duration, factor

# A run of milliseconds is easily disturbed, so it is repeated for at least this long.
_LEAST_SECONDS = 2.0


def configure(parser: ArgumentParser) -> None:
    selection.add_cases(parser, TIMED)
    selection.add_repeats(parser, 5)


def rows(options: Namespace) -> Iterator[Row]:
    for case in selection.chosen(TIMED, options):
        methods = side_by_side(case.method)
        if case.method == "lbfgs_wolfe" and not case.bounded and peers.installed("liblbfgs"):
            methods.append("liblbfgs")
        ours, scipy, *peer = _interleaved(methods, case.task(), options.repeats)
        yield {
            "Method and size": case,
            "Ours": duration(ours.own),
            "SciPy": duration(scipy.own),
            "Speed-up": factor(scipy.own / ours.own),
            "Without set-up": factor(scipy.loop / ours.loop),
            **({"liblbfgs": duration(peer[0].own)} if peer else {}),
        }


def _interleaved(methods: list[str], task: Task, repeats: int) -> list[Timing]:
    """The methods take turns, so that a slow spell of the machine hits them alike."""
    rounds: list[list[Timing]] = []
    started = perf_counter()
    while len(rounds) < repeats or perf_counter() - started < _LEAST_SECONDS:
        rounds.append([clock_iterations(method, task) for method in methods])
    return [fastest(list(timings)) for timings in zip(*rounds, strict=True)]
