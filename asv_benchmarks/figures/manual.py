"""The parts of the manual's page that depend on the results, in reStructuredText."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from . import losses
from .results import Results
from .wording import bullet, listed, paragraph, ratio

_CONTESTS = ("fits", "cutest", "bounded")
_RIVALS = {"SciPy": "SciPy at its defaults", "SciPy, tight": "SciPy with the tight tolerance"}
_GIVEN = {"gradient": "with", "jacobian": "with", "values": "without"}


def blocks(results: Results) -> dict[str, str]:
    return {
        **{f"{name}_losses": _losses(results[name]) for name in _CONTESTS},
        "short": _short(results["short"]["rows"]),
        "large": _large(results["large"]["rows"]),
        "squares": _squares(results["squares"]),
        "constrained": _constrained(results["constrained"]),
        "many_curves": _many_curves(results["many_curves"]),
        "machine": _machine(results),
        "numbers": "\n".join(f".. |{name}| replace:: {text}" for name, text in _numbers(results).items()),
    }


def _losses(section: dict[str, Any]) -> str:
    """Each comparison in a chart that one of our methods loses, however narrowly."""
    items = []
    for given in ("gradient", "values"):
        rows = section[given]
        sentences = [_ahead(rival, beaten, rows) for rival, beaten in losses.in_contest(rows).items()]
        items.append(f"**Losses {_GIVEN[given]} a gradient.** {' '.join(sentences) or 'None.'}")
    return "\n".join(map(bullet, items))


def _ahead(rival: str, beaten: dict[str, list[str]], rows: losses.Rows) -> str:
    def named(methods: list[str]) -> str:
        is_all = len(methods) == len(losses.ours(rows))
        return "all four" if is_all else listed(f"`{method}`" for method in methods)

    feats = (f"{feat} than {named(beaten[key])}" for key, feat in losses.FEATS.items() if key in beaten)
    return f"{_RIVALS.get(rival, rival)} {'; it '.join(feats)}."


def _short(rows: list[dict[str, Any]]) -> str:
    lines = [
        (row["problem"], *(f"{ours} ({scipy})" for ours, scipy in row["calls"].values())) for row in rows
    ]
    return _table([("Calls, with SciPy's in brackets", *rows[0]["calls"]), *lines])


def _endings(section: dict[str, Any], *givens: str) -> str:
    lines = [("Derivatives", "Solver", "Solved", "False successes", "False failures", "Calls")]
    for given in givens:
        for name, row in section[given].items():
            counts = (str(row[key]) for key in ("solved", "false_success", "false_failure"))
            lines.append((_GIVEN[given], name, *counts, ratio(row["calls"])))
    return _table(lines)


def _squares(section: dict[str, Any]) -> str:
    lines = [("Time of a whole fit", "Jacobian", "Ours", "trf", "lm")]
    for row in section["seconds"]:
        times = (_duration(row[solver]) if solver in row else "–" for solver in ("ours", "trf", "lm"))
        lines.append((row["fit"], _GIVEN[row["given"]], *times))
    return f"{_endings(section, 'jacobian', 'values')}\n\n{_table(lines)}"


def _constrained(section: dict[str, Any]) -> str:
    times: dict[str, list[str]] = defaultdict(list)
    for row in section["rows"]:
        times[row["shape"]].append(f"{_duration(row['ours'])} ({_duration(row['scipy'])})")
    sizes = dict.fromkeys(f"n = {row['n']}" for row in section["rows"])
    lines = [
        ("An iteration, with SLSQP's in brackets", *sizes),
        *((shape, *own) for shape, own in times.items()),
    ]
    return f"{_endings(section, 'gradient', 'values')}\n\n{_table(lines)}"


def _many_curves(section: dict[str, Any]) -> str:
    lines = [("Model", "One curve", "In SciPy's loop", "Gain", "In the model", "With background", "Lost")]
    for row in section["rows"]:
        ours, scipy, mixed = (_duration(row[key]) for key in ("ours", "scipy", "with_background"))
        share, lost = f"{row['model_share']:.0%}", f"{row['lost']} of {row['compared']}"
        lines.append((row["batch"], ours, scipy, ratio(row["speed_up"]), share, mixed, lost))
    rows = section["scaling"]
    scaling = (
        f"Among {listed(format(row['curves'], ',') for row in rows)} curves of the first model, one takes "
        f"{listed(_duration(row['one_process']) for row in rows)}. Two processes are "
        f"{listed(ratio(row['gain']) for row in rows)} times as fast as one."
    )
    return f"{_table(lines)}\n\n{paragraph(scaling)}"


def _duration(seconds: float) -> str:
    factor, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms")
    return f"{factor * seconds:,.{1 if factor * seconds < 10 else 0}f} {unit}"


def _table(lines: Sequence[tuple[str, ...]]) -> str:
    head = [".. csv-table::", "   :header-rows: 1", "   :delim: ;", ""]
    return "\n".join(head + [f"   {';'.join(line)}" for line in lines])


def _large(rows: list[dict[str, Any]]) -> str:
    lines = [("Problem", "Variables", "Ours", "Calls", "Time", "SciPy's", "Calls", "Time")]
    for before, row in zip([{}, *rows], rows, strict=False):
        problem = ("", "") if row["problem"] == before.get("problem") else (row["problem"], f"{row['n']:,}")
        lines.append((*problem, *_run(row["method"], row["ours"]), *_run(row["against"], row["scipy"])))
    return _table(lines)


def _run(method: str, run: dict[str, Any]) -> tuple[str, str, str]:
    return method + ("" if run["solved"] else " †"), f"{run['calls']:,}", _duration(run["seconds"])


def _machine(results: Results) -> str:
    """One sentence, unless sections were measured on different machines or with different versions."""
    sections: dict[str, list[str]] = defaultdict(list)
    others = {}
    for name, section in results.items():
        machine = section["machine"]
        versions = {package: f"{package} {version}" for package, version in machine["versions"].items()}
        shared = listed(versions.pop(package) for package in ("Python", "NumPy", "SciPy"))
        sections[f"{machine['cores']} cores of {machine['processor']}, with {shared}"].append(f"``{name}``")
        others |= dict.fromkeys(versions.values())
    sentences = [
        f"{'Everything' if len(sections) == 1 else 'The part ' + listed(names)} was measured on {machine}."
        for machine, names in sections.items()
    ]
    return paragraph(f"{' '.join(sentences)} The other packages were {listed(others)}.")


def _numbers(results: Results) -> dict[str, object]:
    """What the page's own sentences quote."""
    fits, cutest, time = results["fits"], results["cutest"], results["time"]
    return {
        **{name: f"{value:,g}" for name, value in fits["rules"].items()},
        "fits": f"{fits['runs']:,}",
        "families": len(fits["families"]),
        "data_sets": len(fits["families"]) * fits["draws"],
        "curve_runs": results["squares"]["jacobian"]["ours"]["runs"],
        "constrained_runs": results["constrained"]["runs"],
        "curves": f"{results['many_curves']['curves']:,}",
        "background": f"{results['many_curves']['background']:.0%}",
        "unit_factor": f"{fits['unit_factor']:,}",
        "offsets": " to ".join(f"{offset:,}" for offset in fits["offsets"]),
        "unconstrained": cutest["problems"],
        "bounded": results["bounded"]["problems"],
        "largest_differenced": cutest["largest_differenced"],
        "seeds": listed(cutest["seeds"]),
        "shake": f"{cutest['shake']:.0%}",
        "iterations": time["iterations"],
        "repeats": time["repeats"],
    }
