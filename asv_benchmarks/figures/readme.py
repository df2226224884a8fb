"""The README's headline and figures, in Markdown."""

from typing import Any

from . import losses
from .results import Results
from .wording import bullet, case, listed, paragraph, ratio, span


def blocks(results: Results) -> dict[str, str]:
    fits = results["fits"]
    headline = (
        f"We ran the four on {fits['runs']:,} ordinary curve fits and likelihoods, with gradients. "
        f"None was used for tuning, and all options were at their defaults. "
        f"{_outcome(fits['gradient'])} See the [figures](#figures)."
    )
    return {"headline": paragraph(headline), "figures": "\n\n".join([*_table(results), _notes(results)])}


def _outcome(rows: losses.Rows) -> str:
    ours = losses.ours(rows).values()
    scipy = [rows[row["against"]] for row in ours]

    def both(key: str) -> list[str]:
        return [span(row[key] for row in side) for side in (ours, scipy)]

    solved, false = both("solved"), both("false_success")
    return (
        f"Depending on the method, ours solve {solved[0]} of the fits, and SciPy's {solved[1]}. "
        f"Ours wrongly report success on {false[0]}, and SciPy's on {false[1]}. "
        f"Until they stop, ours call the function {span(row['calls'] for row in ours)} times as often."
    )


def _table(results: Results) -> list[str]:
    fits, cutest = results["fits"], results["cutest"]
    lead = (
        f"These are {fits['runs']:,} fits, and {cutest['runs']:,} runs on {cutest['problems']} problems "
        f"of the CUTEst test set, all with gradients. Tight means `tol={fits['rules']['tight_tol']:g}`."
    )
    columns = ["Method", "Fits solved", "False successes", "False failures", "Calls"]
    columns += ["CUTEst solved", "False successes", "Calls"]
    lines = [columns, ["---", *["--:"] * (len(columns) - 1)]]
    for method, row in fits["gradient"].items():
        label = f"**`{method}`**" if method in losses.ours(fits["gradient"]) else method
        other = cutest["gradient"].get(method)
        on_cutest = _cells(other, "solved", "false_success") if other else ["–"] * 3
        lines.append([label, *_cells(row, "solved", "false_success", "false_failure"), *on_cutest])
    return [paragraph(lead), "\n".join(f"| {' | '.join(line)} |" for line in lines)]


def _cells(row: dict[str, Any], *counts: str) -> list[str]:
    return [*(str(row[count]) for count in counts), ratio(row["calls"])]


def _notes(results: Results) -> str:
    fits, timed = results["fits"], results["time"]["rows"]
    minuit = fits["values"]["Minuit"]
    best, worst = (pick(timed, key=lambda row: row["scipy"] / row["ours"]) for pick in (max, min))
    behind = [_ahead(*rival) for rival in losses.in_contest(fits["gradient"]).items()]
    notes = [
        *([f"**Where we lose on these fits.** {' '.join(behind)}"] if behind else []),
        f"**Without a gradient.** {_outcome(fits['values'])} Minuit solves {minuit['solved']}, with "
        f"{ratio(minuit['calls'])} times the calls of {minuit['against']}.",
        f"**The solver's own time per iteration.** At best, {_speed(best)}. At worst, {_speed(worst)}.",
    ]
    return "\n".join(map(bullet, notes))


def _ahead(rival: str, beaten: dict[str, list[str]]) -> str:
    feats = (f"{losses.FEATS[at]} than {listed(f'`{name}`' for name in beaten[at])}" for at in beaten)
    return f"{rival.replace(', tight', ' with the tight tolerance')} {'; it '.join(feats)}."


def _speed(row: dict[str, Any]) -> str:
    faster, slower = sorted([(row["ours"], f"`{row['method']}`"), (row["scipy"], row["against"])])
    return f"{faster[1]} is {ratio(slower[0] / faster[0])} times as fast as {slower[1]}, at {case(row)}"
