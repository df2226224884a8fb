"""Put numbers and lists into words."""

import textwrap
from collections.abc import Iterable

# As in the source files.
_WIDTH = 110


def paragraph(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def bullet(text: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)


def listed(items: Iterable[object]) -> str:
    """As in "a, b and c"."""
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def ratio(value: float | None) -> str:
    """None stands for two methods that solved no problem in common."""
    return "–" if value is None else f"{value:.{2 if value < 10 else 0}f}"


def span(values: Iterable[float | None]) -> str:
    """As in "3 to 7", for counts or ratios."""
    known = [value for value in values if value is not None] or [None]
    ends = (f"{end:,}" if isinstance(end, int) else ratio(end) for end in (min(known), max(known)))
    return " to ".join(dict.fromkeys(ends))
