"""Say where a rival is ahead of one of our methods. No other place decides who wins."""

from collections import defaultdict
from typing import Any

from .results import Results
from .wording import case, listed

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


def in_overhead(rows: list[dict[str, Any]], feat: str) -> list[str]:
    """A sentence for each of our methods whose time or memory is above SciPy's at some size."""
    sizes: dict[tuple[str, str], list[str]] = defaultdict(list)
    for row in rows:
        if row["ours"] > row["scipy"]:
            sizes[row["against"], row["method"]].append(case(row))
    return [f"{rival} {feat} than `{method}` at {listed(at)}." for (rival, method), at in sizes.items()]


def in_large(rows: list[dict[str, Any]]) -> list[str]:
    """A sentence for each run in which SciPy's method alone gets to the minimum, or gets there for less."""
    sentences = []
    for row in rows:
        own, rival = row["ours"], row["scipy"]
        costs = (("calls", FEATS["calls"]), ("seconds", FEATS["time"]))
        feats = [feat for cost, feat in costs if rival[cost] < own[cost]] if own["solved"] else ["ends lower"]
        if rival["solved"] and feats:
            sentences.append(f"{row['problem']}: {row['against']} {listed(feats)} than `{row['method']}`.")
    return sentences


def elsewhere(results: Results) -> list[str]:
    """The losses outside the contests."""
    return [
        *in_large(results["large"]["rows"]),
        *in_overhead(results["time"]["rows"], "takes less time per iteration"),
        *in_overhead(results["memory"]["rows"], "needs less memory"),
    ]
