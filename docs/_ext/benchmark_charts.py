"""The charts of the benchmarks page, drawn from the committed results."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator, PercentFormatter

RESULTS = Path(__file__).parents[2] / "asv_benchmarks" / "results.json"

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, SKY, ORANGE, RED = "#0072b2", "#56b4e9", "#e69f00", "#d55e00"
ENDINGS = {
    "success": BLUE,
    "false_failure": SKY,
    "other_minimum": "#dddddd",
    "failure": "#999999",
    "false_success": RED,
}
GIVEN = {"gradient": "With a gradient", "values": "Without a gradient"}
STYLE = {"font.size": 9, "axes.titlesize": 9.5, "axes.spines.top": False, "axes.spines.right": False}
INCHES_A_ROW = 0.21


def _load(section):
    return json.loads(RESULTS.read_text(encoding="utf-8"))[section]


@plt.rc_context(STYLE)
def contest(name):
    """For each method a bar of its endings, and beside it its calls and time."""
    section = _load(name)
    heights = [len(section[given]) + 1 for given in GIVEN]
    figure, axes = plt.subplots(
        2,
        2,
        figsize=(7.5, INCHES_A_ROW * sum(heights) + 1.6),
        sharex="col",
        sharey="row",
        width_ratios=(5, 3),
        height_ratios=heights,
        layout="constrained",
    )
    for (left, right), (given, title) in zip(axes, GIVEN.items(), strict=True):
        rows = section[given]
        runs = sum(rows["bfgs_wolfe"][ending] for ending in ENDINGS)
        ours = np.array(["rivals" in row for row in rows.values()])
        # A gap above each of our methods, and above Minuit, sets the groups apart.
        places = np.cumsum(1 + 0.4 * (ours | (np.array(list(rows)) == "Minuit")))
        _endings(left, places, rows.values(), runs)
        _costs(right, places, rows.values())
        left.set_title(f"{title}: {runs} runs", loc="left", weight="bold")
        left.set_yticks(places, rows)
        left.set_ylim(places[-1] + 0.7, places[0] - 0.7)
        for label, is_ours in zip(left.get_yticklabels(), ours, strict=True):
            label.set_weight("bold" if is_ours else "normal")
    left.set_xlabel("Share of the runs. The red figure counts false successes.")
    right.set_xlabel("Multiple of SciPy's at its defaults")
    _ratio_axis(right, LogLocator(base=2))
    handles = left.get_legend_handles_labels()[0] + right.get_legend_handles_labels()[0]
    figure.legend(
        handles=handles,
        loc="outside upper center",
        ncols=len(handles),
        frameon=False,
        columnspacing=1,
        handlelength=1,
        handletextpad=0.4,
    )


def _endings(axis, places, rows, runs):
    start = np.zeros(len(places))
    for ending, colour in ENDINGS.items():
        shares = [row[ending] / runs for row in rows]
        axis.barh(places, shares, left=start, color=colour, label=ending.replace("_", " ").capitalize())
        start += shares
    for place, row in zip(places, rows, strict=True):
        axis.text(0.01, place, f"{row['solved']} solved", color="white", va="center_baseline", size=8)
        axis.text(1.01, place, row["false_success"], color=RED, va="center_baseline", size=8)
    axis.set_xlim(0, 1.08)
    axis.xaxis.set_major_formatter(PercentFormatter(1))


def _costs(axis, places, rows):
    calls, time = (np.array([row[cost] for row in rows], dtype=float) for cost in ("calls", "time"))
    axis.hlines(places, 1, calls, color="black", linewidth=0.8)
    axis.plot(calls, places, "o", color="black", markersize=4, label="Calls", zorder=3)
    axis.plot(time, places, "D", color=ORANGE, markersize=4, label="Time")
    axis.axvline(1, color="grey", linewidth=0.8)
    axis.update_datalim([(0.5, 0), (2, 0)], updatey=False)  # room for a win and a loss alike
    axis.grid(axis="x", color="#eeeeee")
    axis.tick_params(axis="y", length=0)
    for place, ratio in zip(places, calls, strict=True):
        text = f"{ratio:.2f}" if np.isfinite(ratio) else "–"
        axis.text(1.02, place, text, transform=axis.get_yaxis_transform(), va="center_baseline", size=8)
    axis.text(1.02, 1.01, "Calls", transform=axis.transAxes, size=8)


def _ratio_axis(axis, ticks):
    axis.set_xscale("log")
    axis.xaxis.set_major_locator(ticks)
    axis.xaxis.set_minor_locator(NullLocator())
    axis.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


@plt.rc_context(STYLE)
def overhead():
    """Our time per iteration and our memory, over SciPy's."""
    panels = {"Own time per iteration": _load("time")["rows"], "Peak memory": _load("memory")["rows"]}
    heights = [len(rows) for rows in panels.values()]
    size = (7.5, INCHES_A_ROW * sum(heights) + 1.3)
    _, axes = plt.subplots(2, figsize=size, sharex=True, height_ratios=heights, layout="constrained")
    for axis, (title, rows) in zip(axes, panels.items(), strict=True):
        ratios, places = np.array([row["ours"] / row["scipy"] for row in rows]), np.arange(len(rows))
        axis.barh(places, ratios - 1, left=1, color=np.where(ratios > 1, RED, BLUE))
        axis.axvline(1, color="grey", linewidth=0.8)
        axis.grid(axis="x", color="#eeeeee")
        axis.set(axisbelow=True, ylim=(len(rows) - 0.4, -0.6))
        axis.use_sticky_edges = False
        names = [f"{row['method']}, n = {row['n']:,}" + (", bounds" * row["bounded"]) for row in rows]
        axis.set_yticks(places, names)
        axis.set_title(title, loc="left", weight="bold")
        axis.text(1.02, 1.02, "Ours / SciPy's", transform=axis.transAxes, size=8, weight="bold")
        for place, row in zip(places, rows, strict=True):
            axis.text(1.02, place, _amounts(row), transform=axis.get_yaxis_transform(), va="center", size=8)
    _ratio_axis(axis, LogLocator(subs=(1, 3)))
    axis.set_xlabel("Multiple of SciPy's. Left of the line, ours needs less.")


def _amounts(row):
    if "unit" in row:
        return f"{row['ours']:.1f} / {row['scipy']:.1f} {row['unit']}"
    factor, unit = (1e6, "µs") if max(row["ours"], row["scipy"]) < 1e-3 else (1e3, "ms")
    return f"{factor * row['ours']:.3g} / {factor * row['scipy']:.3g} {unit}"
