"""A 2-D grid problem of 1e5 variables, whose sparse Hessian the Newton methods are given."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from ..benchmarks.workloads import grid
from . import selection
from .race import race
from .rst import Row


def configure(parser: ArgumentParser) -> None:
    selection.add_repeats(parser, 1)
    parser.add_argument("--side", type=selection.count, default=grid.SIDE, help="of the grid (%(default)s)")


def rows(options: Namespace) -> Iterator[Row]:
    return race(grid.METHODS, grid.double_well(options.side), options.repeats)
