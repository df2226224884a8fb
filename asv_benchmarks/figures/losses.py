"""Say where a rival is ahead of one of our methods. No other place decides who wins."""

from collections import defaultdict
from typing import Any

FEATS = {
    "solved": "solves more",
    "false_success": "has fewer false successes",
    "false_failure": "has fewer false failures",
    "calls": "needs fewer calls",
    "time": "takes less time",
}

Rows = dict[str, dict[str, Any]]


def ours(rows: Rows) -> Rows:
    return {method: row for method, row in rows.items() if "rivals" in row}


def in_contest(rows: Rows) -> dict[str, dict[str, list[str]]]:
    """For each kind of rival, and each thing at which it is ever ahead, our methods that it beats."""
    beaten: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for method, row in ours(rows).items():
        for name, costs in row["rivals"].items():
            kind = name if name == "Minuit" else "SciPy" if name == row["against"] else "SciPy, tight"
            ahead = {
                "solved": rows[name]["solved"] > row["solved"],
                **{fault: rows[name][fault] < row[fault] for fault in ("false_success", "false_failure")},
                **{cost: (ratio or 0) > 1 for cost, ratio in costs.items()},
            }
            for measure in filter(ahead.get, ahead):
                beaten[kind][measure].append(method)
    return dict(sorted(beaten.items()))
