"""The parts of the manual's page that depend on the results, in reStructuredText."""

from collections import defaultdict
from typing import Any

from . import losses
from .results import Results
from .wording import bullet, listed, paragraph

_CONTESTS = {"fits": "Fits", "cutest": "CUTEst", "bounded": "Bounded CUTEst"}


def blocks(results: Results) -> dict[str, str]:
    return {
        "losses": _losses(results),
        "large": _large(results["large"]["rows"]),
        "machine": _machine(results),
        "numbers": "\n".join(f".. |{name}| replace:: {text}" for name, text in _numbers(results).items()),
    }


def _losses(results: Results) -> str:
    lines = [("Problems", "Who", *(feat.capitalize() for feat in losses.FEATS.values()))]
    for name, title in _CONTESTS.items():
        for given, suffix in (("gradient", ""), ("values", ", no gradient")):
            rows, heading = results[name][given], title + suffix
            for rival, beaten in losses.in_contest(rows).items():
                cells = (_short(beaten.get(measure, []), rows) for measure in losses.FEATS)
                lines.append((heading, rival, *cells))
                heading = ""
    return "\n\n".join([_table(lines, "   :class: prose"), "\n".join(map(bullet, losses.elsewhere(results)))])


def _short(methods: list[str], rows: losses.Rows) -> str:
    if len(methods) == len(losses.ours(rows)):
        return "all"
    return ", ".join(method.partition("_")[0] for method in methods)


def _table(lines: list[tuple[str, ...]], *options: str) -> str:
    head = [".. csv-table::", "   :header-rows: 1", "   :delim: ;", *options, ""]
    return "\n".join(head + [f"   {';'.join(line)}" for line in lines])


def _large(rows: list[dict[str, Any]]) -> str:
    lines = [("Problem", "Variables", "Ours", "Calls", "Time", "SciPy's", "Calls", "Time")]
    for before, row in zip([{}, *rows], rows, strict=False):
        problem = ("", "") if row["problem"] == before.get("problem") else (row["problem"], f"{row['n']:,}")
        lines.append((*problem, *_run(row["method"], row["ours"]), *_run(row["against"], row["scipy"])))
    return _table(lines)


def _run(method: str, run: dict[str, Any]) -> tuple[str, str, str]:
    return method + ("" if run["solved"] else " †"), f"{run['calls']:,}", f"{1000 * run['seconds']:,.0f} ms"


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
        "draws": fits["draws"],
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
