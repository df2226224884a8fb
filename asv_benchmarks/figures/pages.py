"""Put text that is made from the results between the markers of the README and of the manual's page."""

import re
from pathlib import Path

from . import manual, picture, readme
from .results import Results

README = Path(__file__).parents[2] / "README.md"
MANUAL = Path(__file__).parents[2] / "docs" / "benchmarks.rst"
PICTURE = Path(__file__).parents[2] / "docs" / "_static" / "endings.svg"


def blocks(results: Results) -> dict[Path, dict[str, str]]:
    """For each page, the text under each marker's name."""
    return {README: readme.blocks(results), MANUAL: manual.blocks(results)}


def rewritten(results: Results) -> dict[Path, str]:
    """What each page, and the picture, should hold."""
    texts = {path: filled(path.read_text(encoding="utf-8"), parts) for path, parts in blocks(results).items()}
    return texts | {PICTURE: picture.svg(results)}


def filled(page: str, parts: dict[str, str]) -> str:
    """`page` with each part between its comments "begin NAME" and "end NAME"."""
    for name, text in parts.items():
        old = re.search(
            rf"^(?:<!--|\.\.) begin {name}\b.*?\n(.*?)^(?:<!--|\.\.) end {name}\b", page, re.M | re.S
        )
        if old is None:
            raise ValueError(f"A page has lost its comments 'begin {name}' and 'end {name}': put them back.")
        page = f"{page[: old.start(1)]}\n{text}\n\n{page[old.end(1) :]}"
    return page
