"""Logistic regressions and a small neural network, from f and its gradient, against SciPy."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from ..benchmarks.workloads.fits import FITS
from ..benchmarks.workloads.solvers import DROP_INS, side_by_side
from . import selection
from .race import race
from .rst import Row


def configure(parser: ArgumentParser) -> None:
    selection.add_methods(parser, DROP_INS)
    selection.add_repeats(parser, 1)
    parser.add_argument("--fits", nargs="+", choices=FITS, default=list(FITS), help="only these models")


def rows(options: Namespace) -> Iterator[Row]:
    for name in options.fits:
        task = FITS[name]()
        for row in race(side_by_side(*options.methods), task, options.repeats, "gradient"):
            yield {"Fit": f"{name}, n = {task.x0.size}", **row}
