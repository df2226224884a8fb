"""Read which methods take part in a comparison, and label them."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .._method import Method
from .._sqp import SQP
from .._support.validation import check_strategy
from ._names import DROP_INS, abilities, direction_names, look_up, method_names, search_names
from ._subjects import Subject

# A longer setting, such as a matrix, would swamp its label.
_LONGEST_SETTING = 20


class Entrant(NamedTuple):
    """A method with its labels. A string is the name of one of SciPy's."""

    label: str
    method: Method | SQP | str
    direction: str | None = None
    search: str | None = None


def read_entrants(methods: Any, directions: Any, searches: Any, subject: Subject) -> list[Entrant]:
    """The listed methods, then the grid; by default, the drop-in methods and SciPy's that suit `subject`."""
    has_grid = directions is not None or searches is not None
    if methods is None and not has_grid:
        methods = _defaults(subject)
    entrants = [] if methods is None else [_entrant(*pair) for pair in _labelled("methods", methods)]
    if has_grid:
        rows = _strategies("directions", "BFGS" if directions is None else directions)
        columns = _strategies("searches", "StrongWolfe" if searches is None else searches)
        entrants += [
            Entrant(f"{row} + {column}", Method(direction, search), row, column)
            for row, direction in rows
            for column, search in columns
        ]
    labels = _distinct([entrant.label for entrant in entrants])
    return [entrant._replace(label=label) for entrant, label in zip(entrants, labels, strict=True)]


def _defaults(subject: Subject) -> list[str]:
    if subject.constraints:
        return ["sqp", "SLSQP"]
    names = [name for pair in DROP_INS.items() for name in pair]
    if subject.bounds is not None:
        names = [name for name in names if name in DROP_INS or abilities(name).bounds]
    if not subject.has_gradient:
        names = [name for name in names if name != "Newton-CG"]
    return names


def _labelled(argument: str, given: Any) -> list[tuple[str | None, Any]]:
    pairs: list[tuple[str | None, Any]]
    if isinstance(given, Mapping):
        pairs = [(str(label), item) for label, item in given.items()]
    elif isinstance(given, Iterable) and not isinstance(given, str):
        pairs = [(None, item) for item in given]
    else:
        pairs = [(None, given)]
    if not pairs:
        raise ValueError(f"`{argument}` is empty: give at least one, or leave the argument out.")
    return pairs


def _entrant(label: str | None, method: Any) -> Entrant:
    if isinstance(method, str):
        method = look_up("methods", method, method_names())
    if isinstance(method, str | SQP):
        return Entrant(label or str(method), method)
    if not isinstance(method, Method):
        raise TypeError(
            f"`methods` must hold Method objects or names such as 'BFGS', not {method!r:.80}. "
            "A direction goes in `directions`, and a line search in `searches`."
        )
    direction, search = _describe(method.direction), _describe(method.line_search)
    return Entrant(label or method.name or f"{direction} + {search}", method, direction, search)


def _strategies(argument: str, given: Any) -> list[tuple[str, Any]]:
    known, method, example = {
        "directions": (direction_names(), "start", "directions.BFGS()"),
        "searches": (search_names(), "search", "searches.StrongWolfe()"),
    }[argument]
    labels, strategies = [], []
    for label, item in _labelled(argument, given):
        strategy = look_up(argument, item, known)() if isinstance(item, str) else item
        check_strategy(argument, strategy, method, example)
        labels.append(label or _describe(strategy))
        strategies.append(strategy)
    return list(zip(_distinct(labels), strategies, strict=True))


def _describe(strategy: Any) -> str:
    """The name of the class, with the settings that are not the defaults."""
    changed = []
    for field in dataclasses.fields(strategy) if dataclasses.is_dataclass(strategy) else ():
        default = field.default_factory() if callable(field.default_factory) else field.default
        if field.repr and (text := repr(getattr(strategy, field.name))) != repr(default):
            short = len(text) <= _LONGEST_SETTING and "\n" not in text
            changed.append(f"{field.name}={text if short else '...'}")
    return type(strategy).__name__ + (f"({', '.join(changed)})" if changed else "")


def _distinct(labels: Sequence[str]) -> list[str]:
    taken: list[str] = []
    for label in labels:
        candidate, number = label, 1
        while candidate in taken:
            number += 1
            candidate = f"{label} #{number}"
        taken.append(candidate)
    return taken
