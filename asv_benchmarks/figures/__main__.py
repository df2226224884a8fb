"""Measure the benchmarks, save them in results.json, and rewrite the figures of the README and the manual."""

import json
import sys
from argparse import ArgumentParser
from functools import partial
from importlib.metadata import PackageNotFoundError
from time import perf_counter

from threadpoolctl import threadpool_limits

from . import constrained, contests, large, machine, many_curves, overhead, pages, results, short, squares
from .effort import FULL, QUICK

# What measures each section, and the packages that it needs beside NumPy and SciPy.
_SECTIONS = {
    "fits": (contests.fits, ["iminuit"]),
    "cutest": (partial(contests.cutest, problem_set="unconstrained"), ["optiprofiler"]),
    "bounded": (partial(contests.cutest, problem_set="bounded"), ["optiprofiler"]),
    "constrained": (constrained.constrained, ["daqp"]),
    "short": (short.short, []),
    "squares": (squares.squares, []),
    "many_curves": (many_curves.many_curves, []),
    "large": (large.large, ["scikit-learn"]),
    "time": (overhead.own_time, []),
    "memory": (overhead.memory, []),
}


def main() -> None:
    parser = ArgumentParser(prog=f"python -m {__package__}", description=__doc__)
    what = parser.add_mutually_exclusive_group()
    what.add_argument(
        "--only",
        nargs="+",
        choices=_SECTIONS,
        default=list(_SECTIONS),
        help="measure these, and keep the rest",
    )
    what.add_argument("--text", action="store_true", help="measure nothing: rewrite the pages from the file")
    parser.add_argument("--quick", action="store_true", help="a small trial, which prints and writes no file")
    options = parser.parse_args()
    try:
        machines = {name: machine.describe(*_SECTIONS[name][1]) for name in options.only if not options.text}
    except PackageNotFoundError as error:
        parser.error(f'{error.name} is missing: pip install ".[cutest]"')

    found = results.load() if results.COMMITTED.exists() else {}
    for name, description in machines.items():
        started = perf_counter()
        with threadpool_limits(1):
            found[name] = {"machine": description, **_SECTIONS[name][0](QUICK if options.quick else FULL)}
        print(f"{name}: {perf_counter() - started:.0f} s", file=sys.stderr)
        if not options.quick:  # at once, so that an interruption loses one section only
            results.COMMITTED.write_text(results.as_json(found), encoding="utf-8")

    found = json.loads(results.as_json(found))  # as rounded in the file
    texts = pages.rewritten(found)
    if options.quick:
        print(*pages.blocks(found)[pages.README].values(), sep="\n\n")
    else:
        for path, text in texts.items():
            path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
