"""The README's picture: how the runs of each of our solvers end, beside those of the one that it replaces.

It is written as plain SVG, so that a test can compare the committed file with the results.
"""

from collections.abc import Iterator
from typing import Any

from .results import Results

# Okabe and Ito's blue and vermilion, which colour-blind readers can tell apart.
_COLOURS = {"Solved": "#0072b2", "False success": "#d55e00", "Another minimum, or a failure": "#cccccc"}
_WIDTH, _LEFT, _BAR, _ROW, _GAP, _TOP = 760, 150, 450, 18, 9, 40

Pair = tuple[int, dict[str, dict[str, Any]]]


def svg(results: Results) -> str:
    parts, y = list(_legend()), _TOP
    for runs, rows in _pairs(results):
        for weight, (name, row) in zip(("bold", "normal"), rows.items(), strict=True):
            parts += _bar(y, name, weight, row["solved"] / runs, row["false_success"] / runs)
            y += _ROW
        y += _GAP
    size = f'width="{_WIDTH}" height="{y}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    return "\n".join([head, _box(0, 0, _WIDTH, y, "white"), *parts, "</svg>\n"])


def _pairs(results: Results) -> Iterator[Pair]:
    """The number of runs, and the rows of ours and of SciPy's. All are given derivatives."""
    fits, squares, constrained = results["fits"], results["squares"]["jacobian"], results["constrained"]
    for name, row in fits["gradient"].items():
        if "rivals" in row:
            yield fits["runs"], {name: row, row["against"]: fits["gradient"][row["against"]]}
    yield squares["ours"]["runs"], {"least_squares": squares["ours"], "SciPy's least_squares": squares["trf"]}
    yield constrained["runs"], constrained["gradient"]


def _legend() -> Iterator[str]:
    for x, (meaning, colour) in zip((_LEFT, _LEFT + 90, _LEFT + 220), _COLOURS.items(), strict=True):
        yield _box(x, 12, 12, 12, colour)
        yield f'<text x="{x + 17}" y="22">{meaning}</text>'


def _bar(y: int, name: str, weight: str, solved: float, false: float) -> list[str]:
    right, wrong, rest = _COLOURS.values()
    return [
        f'<text x="{_LEFT - 8}" y="{y + 12}" text-anchor="end" font-weight="{weight}">{name}</text>',
        _box(_LEFT, y, _BAR, _ROW - 3, rest),
        _box(_LEFT, y, _BAR * solved, _ROW - 3, right),
        _box(_LEFT + _BAR * (1 - false), y, _BAR * false, _ROW - 3, wrong),
        f'<text x="{_LEFT + _BAR + 8}" y="{y + 12}">{solved:.0%} solved, {false:.0%} false</text>',
    ]


def _box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:.1f}" y="{y}" width="{width:.1f}" height="{height}" fill="{colour}"/>'
