"""Read the command line, run the command, and turn the user's mistakes into one message each."""

import os
import sys
import textwrap
import warnings
from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path

from .._table import WIDTH
from . import commands, listing, output

# The shell's conventions: 2 for a mistake in the command, 128 plus the number of a signal.
_MISTAKE, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


def main(argv: Sequence[str]) -> int:
    """Run the command in `argv`, and return the exit status."""
    try:
        try:
            arguments = _parser().parse_args(argv)
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: _tell("warning", message)
                arguments.command(arguments)
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more on exit, which must find somewhere to write.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (ValueError, ImportError, OSError, MemoryError) as error:
        _tell("error", error)
        return _MISTAKE
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0


def _tell(kind: str, message: object) -> None:
    text = textwrap.fill(f"{kind}: {message}", WIDTH, break_on_hyphens=False, break_long_words=False)
    print(text, file=sys.stderr)


def _parser() -> ArgumentParser:
    # No abbreviations: a flag added later must not break a command that works today.
    parser = ArgumentParser(
        prog=commands.PROGRAM,
        description="Compare line-search methods with SciPy's. With no command: on Rosenbrock's function.",
        allow_abbrev=False,
    )
    parser.set_defaults(command=commands.demonstrate)
    subparsers = parser.add_subparsers(title="commands")

    def add_command(name: str, command: object, summary: str) -> ArgumentParser:
        added = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(command=command)
        return added

    names = add_command("list", commands.list_names, "list the problems, methods, directions and searches")
    names.add_argument("kind", nargs="?", choices=list(listing.TABLES), help="list only these")

    compare = add_command("compare", commands.compare_problems, "compare methods on bundled problems")
    add = compare.add_argument
    add("problems", nargs="*", metavar="PROBLEM", help="default: the 35 of More, Garbow and Hillstrom")
    add("--n", type=int, help="the number of variables, for problems that take several")
    add("--methods", nargs="+", metavar="NAME", help="ours or SciPy's; default: four of each")
    add("--directions", nargs="+", metavar="NAME", help="run each of these with each search")
    add("--searches", nargs="+", metavar="NAME", help="run each of these with each direction")
    add("--scales", nargs="+", type=float, default=[1], metavar="X", help="multiples of the start: 1 10 100")
    add("--tol", type=float, help="the tol of minimize; default: each method's own stopping rule")
    add("--maxiter", type=int, metavar="N", help="the most iterations of a run")

    watson = add_command(
        "watson", commands.watson, "five directions against four searches on Watson's function"
    )
    for command in (compare, watson):
        add = command.add_argument
        add("--workers", type=int, metavar="N", help="the number of processes; -1 for one per processor")
        add(
            "--output",
            nargs="+",
            action="extend",
            type=Path,
            default=[],
            metavar="FILE",
            help="write every run to .csv or .json, or a plot to .png, .svg or .pdf",
        )
        add(
            "--plot",
            choices=list(output.PLOTS),
            help="which plot; default: convergence from one start, and the performance profile of several",
        )
    return parser
