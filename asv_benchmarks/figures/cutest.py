"""Problems solved and points spent on small CUTEst problems, against SciPy's counterpart."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from importlib.util import find_spec
from typing import get_args

from threadpoolctl import threadpool_limits

from ..benchmarks.workloads import peers
from ..benchmarks.workloads.scoring import Score, score
from ..benchmarks.workloads.solvers import COUNTERPARTS, Given, natural_input
from . import cutest_problems, selection
from .rst import Row
from .verdicts import verdicts

_PEER_OF = {"cg_wolfe": "CG_DESCENT", "lbfgs_wolfe": "liblbfgs"}
# The only one of the counterparts that takes bounds.
_BOUNDED_REFERENCE = "L-BFGS-B"


def configure(parser: ArgumentParser) -> None:
    selection.add_methods(parser, COUNTERPARTS)
    parser.add_argument(
        "--given",
        choices=get_args(Given),
        help="hessian: only the Newton methods; gradient or values: only the others (by default, all)",
    )
    parser.add_argument("--bounded", action="store_true", help="the problems with bounds, against L-BFGS-B")
    parser.add_argument(
        "--seeds",
        nargs="+",
        type=selection.seed,
        default=[0],
        help="0 is the standard start, and any other moves it by about 5%%; counts add up over the seeds",
    )
    parser.add_argument("--workers", type=selection.count, help="processes (by default, one for each core)")


def rows(options: Namespace) -> Iterator[Row]:
    if find_spec("optiprofiler") is None:
        raise SystemExit('This table needs optiprofiler: pip install ".[bench,cutest]"')
    names = cutest_problems.names("bounded" if options.bounded else "unconstrained")
    starts = [(name, seed) for name in names for seed in options.seeds]
    with ProcessPoolExecutor(options.workers, initializer=threadpool_limits, initargs=(1,)) as pool:

        @cache
        def scores(method: str, given: Given | None) -> list[Score]:
            return list(pool.map(partial(_score, method, given), starts))

        for method, reference in _pairings(options).items():
            given = options.given or natural_input(method)
            reference_given = options.given if options.given == "values" else natural_input(reference)
            yield {"Method": method, **verdicts(scores(method, given), scores(reference, reference_given))}


def _pairings(options: Namespace) -> dict[str, str]:
    """The method of each row, with the one that its points are measured against."""
    wanted = "gradient" if options.given == "values" else options.given
    ours = [method for method in options.methods if wanted in (None, natural_input(method))]
    if options.bounded:
        return dict.fromkeys([*ours, _BOUNDED_REFERENCE] if ours else [], _BOUNDED_REFERENCE)
    pairings: dict[str, str] = {}
    for method in ours:
        group = [method, COUNTERPARTS[method]]
        if method in _PEER_OF and options.given != "values" and peers.installed(_PEER_OF[method]):
            group.append(_PEER_OF[method])
        pairings |= dict.fromkeys(group, COUNTERPARTS[method])
    return pairings


def _score(method: str, given: Given | None, start: tuple[str, int]) -> Score:
    name, seed = start
    return score(method, cutest_problems.load(name).shaken(name, seed), given)
