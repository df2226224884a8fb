"""Lists in the printed form of a record."""

from collections.abc import Callable, Sequence
from typing import Any

# Entries to list under one heading, so that a report fits on a screen.
MOST_LISTED = 10


def listing(heading: str, entries: Sequence[object]) -> list[str]:
    """The lines of `heading` and, indented, of the first entries."""
    lines = [heading, *(f"  {entry}" for entry in entries[:MOST_LISTED])]
    unlisted = len(entries) - MOST_LISTED
    return [*lines, f"  and {unlisted} more"] if unlisted > 0 else lines


def first_few(entries: Sequence[Any], name: Callable[[Any], str] = str) -> str:
    """The names of the first entries on one line, and how many more there are."""
    unlisted = len(entries) - MOST_LISTED
    return ", ".join(map(name, entries[:MOST_LISTED])) + (f" and {unlisted} more" if unlisted > 0 else "")
