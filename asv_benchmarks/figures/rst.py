"""Write tables in reStructuredText."""

from collections.abc import Iterable, Mapping

# A row maps each column's heading to its cell.
Row = Mapping[str, object]

NOT_MEASURED = "–"
_TIME_UNITS = ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"))


def table(rows: Iterable[Row]) -> str:
    """A simple table. A row may leave columns out."""
    rows = list(rows)
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    lines = [headings, *([str(row.get(heading, NOT_MEASURED)) for heading in headings] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    head, *body = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    rule = "  ".join("=" * width for width in widths)
    return "\n".join([rule, head, rule, *body, rule])


def duration(seconds: float) -> str:
    """Three digits in a fitting unit."""
    rounded = float(f"{seconds:.3g}")
    size, unit = next((entry for entry in _TIME_UNITS if rounded >= entry[0]), _TIME_UNITS[-1])
    return f"{rounded / size:g} {unit}"


def factor(ratio: float) -> str:
    """A speed-up, to three digits."""
    return f"{float(f'{ratio:.3g}'):g}x"
