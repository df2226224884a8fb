"""Print the endings and calls of some methods on the fits, by family and by form. It writes no file."""

from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from ..benchmarks.workloads.drawn_fits import FORMS, draws
from ..benchmarks.workloads.families import FAMILIES
from ..benchmarks.workloads.solvers import DROP_INS, field, reference
from ..benchmarks.workloads.tally import tally
from .contests import score_starts
from .effort import FULL

_COLUMNS = ("solved", "false_success", "false_failure", "other_minimum", "raised")


def main() -> None:
    parser = ArgumentParser(prog=f"python -m {__spec__.name}", description=__doc__)
    known = [*field("gradient"), "Minuit"]
    parser.add_argument(
        "--methods", nargs="+", choices=known, default=DROP_INS, metavar="NAME", help=str(known)
    )
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--given", choices=("gradient", "values"), default="gradient")
    parser.add_argument("--draws", type=_count, default=FULL.draws, help="for each family (%(default)s)")
    parser.add_argument("--workers", type=_count, help="processes (one for each core)")
    options = parser.parse_args()
    if unable := set(options.methods) - {*field(options.given), "Minuit"}:
        parser.error(f"{sorted(unable)} cannot run without a gradient: use --given gradient")

    starts = draws(options.draws, options.families)
    scores = score_starts(starts, options.methods, options.given, options.workers)
    for method in options.methods:
        against = reference(method, options.given)
        print(f"\n{f'{method} ({against})':28} runs", *(f"{name:>14}" for name in _COLUMNS), " calls   time")
        for group in (*options.families, *FORMS, "all"):
            part = [one for one, draw in zip(scores, starts, strict=True) if group in (*draw, "all")]
            print(
                f"{group:28}{len(part):5}",
                *_cells(tally(part, method, against), tally(part, against, against)),
            )


def _cells(own: dict[str, Any], other: dict[str, Any]) -> list[str]:
    counts = [f"{own[name]:8} ({other[name]:3})" for name in _COLUMNS]
    return counts + [f"{own[name]:6.2f}" if own[name] else "     -" for name in ("calls", "time")]


def _count(text: str) -> int:
    if int(text) < 1:
        raise ArgumentTypeError(f"must be at least 1, not {text}")
    return int(text)


if __name__ == "__main__":
    main()
