"""The command-line options that several tables share."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterable

from ..benchmarks.workloads.cases import Case


def count(text: str) -> int:
    """A positive whole number, which may be written as 1e5."""
    if not 1 <= float(text) < float("inf"):
        raise ArgumentTypeError(f"must be at least 1 and finite, not {text}")
    return int(float(text))


def seed(text: str) -> int:
    """A whole number from 0 up."""
    if int(text) < 0:
        raise ArgumentTypeError(f"must not be negative, but is {text}")
    return int(text)


def add_methods(parser: ArgumentParser, choices: Iterable[str]) -> None:
    names = list(dict.fromkeys(choices))
    parser.add_argument(
        "--methods", nargs="+", choices=names, default=names, help="only these of our methods"
    )


def add_repeats(parser: ArgumentParser, default: int) -> None:
    parser.add_argument("--repeats", type=count, default=default, help="time the best of (%(default)s)")


def add_cases(parser: ArgumentParser, cases: Iterable[Case]) -> None:
    add_methods(parser, (case.method for case in cases))
    parser.add_argument("--max-n", type=count, default=float("inf"), help="leave out larger problems")


def chosen(cases: Iterable[Case], options: Namespace) -> list[Case]:
    """The cases that the options of `add_cases` leave."""
    return [case for case in cases if case.method in options.methods and case.n <= options.max_n]
