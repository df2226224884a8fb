"""The commands and their flags."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ... import __version__
from ..._support.validation import check_choice, suggestion
from . import commands, listing, output


class _Parser(ArgumentParser):
    """A parser that answers a mistyped flag with the nearest of its own."""

    def __init__(self, **settings: Any) -> None:
        self._flags: list[str] = []
        # No abbreviations: a flag added later must not break a command that works today.
        super().__init__(**settings, allow_abbrev=False)

    def add_argument(self, *names: str, **settings: Any) -> Any:
        self._flags += [name for name in names if name.startswith("--")]
        return super().add_argument(*names, **settings)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        arguments, unknown = super().parse_known_args(args, namespace)
        for word in unknown:
            if word.startswith("-"):
                flag = word.partition("=")[0]
                proposal = suggestion(flag, self._flags)
                raise ValueError(f"There is no flag {flag}.{proposal} See {self.prog} --help.")
        return arguments, unknown


def parse(argv: Sequence[str]) -> Namespace:
    """Read the command line. The attribute ``command`` is the function to call with the result."""
    parser = _Parser(
        prog=commands.PROGRAM,
        description="Compare line-search methods with SciPy's. With no command: on four everyday fits.",
    )
    parser.add_argument("--version", action="version", version=f"{commands.PACKAGE} {__version__}")
    parser.set_defaults(command=commands.demonstrate)
    subparsers = parser.add_subparsers(title="commands")

    def add_command(name: str, command: object, summary: str) -> ArgumentParser:
        added = subparsers.add_parser(name, help=summary, description=summary)
        added.set_defaults(command=command)
        return added

    names = add_command("list", commands.list_names, "list the problems, methods, directions and searches")
    names.add_argument("kind", nargs="?", metavar="KIND", help=f"only one of: {', '.join(listing.TABLES)}")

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
            metavar="NAME",
            help=f"one of: {', '.join(output.PLOTS)}; default: grid for several directions with several "
            "searches, else convergence from one start, else performance",
        )
    if argv and not argv[0].startswith("-"):
        check_choice("COMMAND", argv[0], subparsers.choices)
    return parser.parse_args(argv)
