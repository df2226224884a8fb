"""Lists in the printed form of a record."""

from collections.abc import Sequence

# Entries to list under one heading, so that a report fits on a screen.
MOST_LISTED = 10


def listing(heading: str, entries: Sequence[object]) -> list[str]:
    """The lines of `heading` and, indented, of the first entries."""
    lines = [heading, *(f"  {entry}" for entry in entries[:MOST_LISTED])]
    unlisted = len(entries) - MOST_LISTED
    return [*lines, f"  and {unlisted} more"] if unlisted > 0 else lines
