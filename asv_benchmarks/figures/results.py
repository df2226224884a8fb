"""The file of results: a section for each thing that is measured."""

import json
from pathlib import Path
from typing import Any, TypeAlias

Results: TypeAlias = dict[str, Any]

COMMITTED = Path(__file__).parents[1] / "results.json"
# Below the section, what the methods were given, and the method.
_DEPTH_OF_ROWS = 3


def load(path: Path = COMMITTED) -> Results:
    return json.loads(path.read_text(encoding="utf-8"))


def as_json(results: Results) -> str:
    """With four digits, and a line for each row, so that a change can be read as a diff."""
    rounded = json.loads(json.dumps(results), parse_float=lambda text: float(f"{float(text):.4g}"))
    return _laid_out(rounded, "") + "\n"


def _laid_out(part: Any, indent: str) -> str:
    inner = indent + " "
    if isinstance(part, list) and part and isinstance(part[0], dict):
        return "[\n" + ",\n".join(inner + json.dumps(row) for row in part) + f"\n{indent}]"
    if isinstance(part, dict) and len(indent) < _DEPTH_OF_ROWS:
        lines = (f"{inner}{json.dumps(key)}: {_laid_out(value, inner)}" for key, value in part.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return json.dumps(part)
