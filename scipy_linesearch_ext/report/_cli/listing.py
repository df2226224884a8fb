"""The tables of names that ``list`` prints."""

import re
import textwrap
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

from ... import problems
from ..._sqp import SQP
from .._names import abilities, direction_names, method_names, search_names
from .._table import WIDTH, Column, Table


def _problems() -> Table:
    every = [problems.get(name) for name in problems.names()]
    lowest = [f"{problem.minima[0].fun:.6g}" if problem.minima else "-" for problem in every]
    return Table(
        "",
        [
            Column("problem", [problem.name for problem in every], numeric=False),
            Column("n", [str(problem.n) for problem in every]),
            Column("lowest f", lowest),
        ],
    )


def _methods() -> Table:
    known = method_names()
    sources = [
        "SciPy"
        if isinstance(method, str)
        else "sequential quadratic programming"
        if isinstance(method, SQP)
        else f"{type(method.direction).__name__} + {type(method.line_search).__name__}"
        for method in known.values()
    ]
    uses = [
        ", ".join(name for name, able in abilities(method)._asdict().items() if able)
        for method in known.values()
    ]
    headed = {"method": list(known), "what it is": sources, "can use": uses}
    return Table("", [Column(heading, cells, numeric=False) for heading, cells in headed.items()])


def _strategies(heading: str, classes: Mapping[str, type[Any]]) -> Table:
    room = WIDTH - max(map(len, classes)) - len("  ")
    summaries = [textwrap.shorten(_first_line(kind), room, placeholder=" ...") for kind in classes.values()]
    return Table("", [Column(heading, list(classes), False), Column("what it does", summaries, False)])


def _first_line(kind: type[Any]) -> str:
    """The summary in a docstring, without markup and in ASCII, which any console can print."""
    line = re.sub(r":math:|[`\\]", "", (kind.__doc__ or "").partition("\n")[0]).replace("–", "-")
    return unicodedata.normalize("NFKD", line).encode("ascii", "ignore").decode()


TABLES: dict[str, Callable[[], Table]] = {
    "problems": _problems,
    "methods": _methods,
    "directions": lambda: _strategies("direction", direction_names()),
    "searches": lambda: _strategies("search", search_names()),
}
