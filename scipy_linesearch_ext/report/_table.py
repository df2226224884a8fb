"""Lay out a table as aligned text or as HTML."""

import textwrap
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

# The columns that running text is wrapped to.
WIDTH = 100


class Column(NamedTuple):
    """A heading and its cells. Numbers align to the right."""

    heading: str
    cells: Sequence[str]
    numeric: bool = True


class Table(NamedTuple):
    """Columns, with a title above and notes below."""

    title: str
    columns: Sequence[Column]
    notes: Sequence[str] = ()

    def text(self) -> str:
        """The table for a terminal."""
        padded = []
        for column in self.columns:
            width = max(map(len, [column.heading, *column.cells]))
            pad = str.rjust if column.numeric else str.ljust
            padded.append([pad(cell, width) for cell in (column.heading, "-" * width, *column.cells)])
        rows = "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))
        notes = "\n".join(textwrap.fill(note, WIDTH, subsequent_indent="  ") for note in self.notes)
        return "\n\n".join(part for part in (textwrap.fill(self.title, WIDTH), rows, notes) if part)

    def html(self) -> str:
        """The table for a notebook."""
        tagged = [
            [_cell("th", column.heading, column), *(_cell("td", cell, column) for cell in column.cells)]
            for column in self.columns
        ]
        head, *body = (f"<tr>{''.join(row)}</tr>" for row in zip(*tagged, strict=True))
        notes = "".join(f"<p>{_escaped(note)}</p>" for note in self.notes)
        return (
            f"<table><caption>{_escaped(self.title)}</caption>"
            f"<thead>{head}</thead><tbody>{''.join(body)}</tbody></table>{notes}"
        )


def _cell(tag: str, text: str, column: Column) -> str:
    return f'<{tag} style="text-align: {"right" if column.numeric else "left"}">{_escaped(text)}</{tag}>'


def _escaped(text: str) -> str:
    # A notebook takes the text between two dollar signs of one element for mathematics.
    return escape(text).replace("$", "<span>$</span>")
