"""Problems solved and points spent on the Moré–Garbow–Hillstrom set, against SciPy's counterpart."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from ..benchmarks.workloads import bundled
from ..benchmarks.workloads.scoring import score
from ..benchmarks.workloads.solvers import COUNTERPARTS, side_by_side
from . import selection
from .rst import Row
from .verdicts import verdicts


def configure(parser: ArgumentParser) -> None:
    selection.add_methods(parser, COUNTERPARTS)
    parser.add_argument(
        "--scales", nargs="+", type=selection.count, default=bundled.SCALES, help="multiples of the start"
    )
    parser.add_argument("--pooled", action="store_true", help="one row for all the scales together")


def rows(options: Namespace) -> Iterator[Row]:
    for scales in [options.scales] if options.pooled else [[scale] for scale in options.scales]:
        tasks = [task for scale in scales for task in bundled.mgh(scale)]
        start = {} if options.pooled else {"Start": f"{scales[0]} x0"}
        for ours in options.methods:
            scores = {method: [score(method, task) for task in tasks] for method in side_by_side(ours)}
            for method, found in scores.items():
                yield {**start, "Method": method, **verdicts(found, scores[COUNTERPARTS[ours]])}
