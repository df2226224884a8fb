"""The solver's peak memory, in n-by-n matrices or vectors of n, against SciPy's."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from ..benchmarks.workloads.allocation import peak_in_arrays
from ..benchmarks.workloads.cases import WEIGHED
from ..benchmarks.workloads.solvers import COUNTERPARTS
from . import selection
from .rst import Row


def configure(parser: ArgumentParser) -> None:
    selection.add_cases(parser, WEIGHED)


def rows(options: Namespace) -> Iterator[Row]:
    for case in selection.chosen(WEIGHED, options):
        task = case.task()
        ours, unit = peak_in_arrays(case.method, task)
        scipy, _ = peak_in_arrays(COUNTERPARTS[case.method], task)
        yield {"Method and size": case, "Unit": unit, "Ours": f"{ours:.2f}", "SciPy": f"{scipy:.2f}"}
