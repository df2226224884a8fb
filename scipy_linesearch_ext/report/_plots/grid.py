"""A heat map of directions against searches."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from statistics import geometric_mean
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from ..._support.validation import check_choice
from .._outcome import Outcome, by_case, by_method
from .._profiles import COST_RESOLUTION, performance_ratios
from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# As many cells in a row as leave room for a number in each, and blocks for the name of a problem.
_MOST_GRID_COLUMNS, _MOST_GRID_BLOCKS = 12, 3
# More rows than this need smaller type, for two lines in a cell.
_ROOMY_GRID_ROWS = 9
# The space between the blocks of two cases, in cells.
_BLOCK_GAP = 0.4
# The colours span at least this factor, so that a few per cent do not look like a rout.
_LEAST_COLOUR_SPAN = 4
_UNSOLVED_COLOUR = "#CCCCCC"


class _Cell(NamedTuple):
    ratio: float
    """The cost over that of the cheapest pair; NaN if nothing was solved."""
    text: str
    unsolved: float = 0
    """The share of the cases that `ratio` leaves out."""


def plot_grid(
    runs: Iterable[Outcome],
    *,
    cost: Literal["calls", "nfev", "njev", "nit", "cpu_time"] = "calls",
    ax: Axes | None = None,
) -> Axes:
    """Draw a heat map with a row for each direction and a column for each search.

    A case is one start on one problem. The colour of a cell is its cost as a multiple of the cheapest
    pair's on the same case. A grey cell solved nothing, and `Outcome.solved` decides.

    Up to three cases get a block each, whose cells show their cost, if that takes at most 12 columns in
    all. Otherwise one block sums up all cases. A cell then shows the geometric mean of its multiples over
    the cases that it solved, and below that, how many those are. The rest is its share of grey.

    Parameters
    ----------
    runs : Comparison or iterable of Outcome
        One run of every pair on every case, as ``compare(..., directions=..., searches=...)`` makes.
    cost : {"calls", "nfev", "njev", "nit", "cpu_time"}
        The attribute of `Outcome` to compare. A count of 0 is taken as 1.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure. The colour bar takes its room from these axes.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from scipy_linesearch_ext import report
    >>> grid = report.compare("beale", directions=["BFGS", "SR1"], searches=["Armijo", "Wolfe"])
    >>> [label.get_text() for label in report.plot_grid(grid).get_yticklabels()]
    ['BFGS', 'SR1']
    """
    runs = canvas.runs_to_draw(runs)
    check_choice("cost", cost, COST_RESOLUTION)
    all_cases = canvas.count_cases(runs)
    methods = _methods_by_pair(runs)
    rows, columns = (list(dict.fromkeys(labels)) for labels in zip(*methods, strict=True))
    cases = by_case(runs)
    if len(cases) == 1 or len(cases) <= min(_MOST_GRID_BLOCKS, _MOST_GRID_COLUMNS / len(columns)):
        blocks = [(_case_title(rivals[0], runs), _own_cells(rivals, cost)) for rivals in cases]
        title = canvas.COST_NAMES[cost] + (" in ms" if cost == "cpu_time" else "")
    else:
        blocks = [(f"mean multiple, and how many of {all_cases} were solved", _pooled_cells(runs, cost))]
        title = canvas.COST_NAMES[cost]
    ax = canvas.axes(ax)
    placed = {
        (number * (len(columns) + _BLOCK_GAP) + columns.index(search), rows.index(direction)): cells[method]
        for number, (_, cells) in enumerate(blocks)
        for (direction, search), method in methods.items()
    }
    _paint(ax, placed, "small" if len(rows) <= _ROOMY_GRID_ROWS else "xx-small")
    _label(ax, rows, columns, [heading for heading, _ in blocks])
    ax.set_title(title[0].upper() + title[1:])
    return ax


def _methods_by_pair(runs: Sequence[Outcome]) -> dict[tuple[str, str], str]:
    methods: dict[tuple[str, str], str] = {}
    for method, (run, *_) in by_method(runs).items():
        if run.direction is None or run.search is None:
            raise ValueError(
                f"`runs` must each have a direction and a search for this plot, but {method} is SciPy's. "
                "Select the others, as in [run for run in runs if run.direction]."
            )
        if (other := methods.setdefault((run.direction, run.search), method)) != method:
            raise ValueError(f"`runs` has both {other} and {method} for one cell. Leave one of them out.")
    return methods


def _case_title(run: Outcome, runs: Sequence[Outcome]) -> str:
    details = [f"n = {run.n}"]
    if any(other.start for other in runs):
        details.append(f"start {run.start}")
    if any(other.scale != 1 for other in runs):
        details.append(f"scale {run.scale:g}")
    return f"{run.problem}\n{', '.join(details)}"


def _own_cells(rivals: Sequence[Outcome], cost: str) -> dict[str, _Cell]:
    ratios, cells = performance_ratios(rivals, cost), {}
    for run in rivals:
        if run.solved:
            text = f"{1000 * run.cpu_time:.1f}" if cost == "cpu_time" else str(getattr(run, cost))
            cells[run.method] = _Cell(ratios[run.method][0], text)
        else:
            cells[run.method] = _Cell(math.nan, "not\nsolved")
    return cells


def _pooled_cells(runs: Sequence[Outcome], cost: str) -> dict[str, _Cell]:
    cells = {}
    for method, ratios in performance_ratios(runs, cost).items():
        finite = [ratio for ratio in ratios if ratio < math.inf]
        mean = geometric_mean(finite) if finite else math.nan
        count = f"{len(finite)}/{len(ratios)}"
        cells[method] = _Cell(
            mean, f"{mean:.1f}\n{count}" if finite else count, 1 - len(finite) / len(ratios)
        )
    return cells


def _paint(ax: Axes, cells: dict[tuple[float, int], _Cell], fontsize: str) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LogNorm
    from matplotlib.patches import Rectangle
    from matplotlib.ticker import LogLocator

    dearest = float(np.nanmax([_LEAST_COLOUR_SPAN, *(cell.ratio for cell in cells.values())]))
    colours = ScalarMappable(LogNorm(1, dearest), "YlGnBu")
    for (x, y), (ratio, text, unsolved) in cells.items():
        fill = _UNSOLVED_COLOUR if math.isnan(ratio) else colours.to_rgba(np.array([ratio]))[0]
        ax.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor=fill, edgecolor="white"))
        if unsolved:  # or a pair that solves only the easy cases would look best
            ax.add_patch(Rectangle((x - 0.5, y - 0.5), unsolved, 1, facecolor=_UNSOLVED_COLOUR))
        ink = "white" if ratio > math.sqrt(dearest) else "black"  # the upper half of the colours is dark
        ground = {"facecolor": fill, "edgecolor": "none", "pad": 0}
        ax.text(x, y, text, ha="center", va="center", color=ink, fontsize=fontsize, bbox=ground)
    bar = ax.figure.colorbar(
        colours, ax=ax, pad=0.02, ticks=LogLocator(base=2), format="{x:g}", label="multiple of the cheapest"
    )
    bar.minorticks_off()


def _label(ax: Axes, rows: Sequence[str], columns: Sequence[str], headings: Sequence[str]) -> None:
    lefts = np.arange(len(headings)) * (len(columns) + _BLOCK_GAP)
    places = np.add.outer(lefts, np.arange(len(columns))).ravel()
    names = [canvas.literal(name) for name in columns] * len(headings)
    ax.set_xticks(places, names, rotation=40, ha="right", rotation_mode="anchor")
    ax.set_yticks(range(len(rows)), [canvas.literal(name) for name in rows])
    ax.set(xlim=(-0.5, places[-1] + 0.5), ylim=(len(rows) - 0.5, -0.5))
    above = ax.secondary_xaxis("top")
    above.set_xticks(lefts + (len(columns) - 1) / 2, [canvas.literal(heading) for heading in headings])
    above.tick_params(labelsize="small")
    for each in (ax, above):
        each.tick_params(length=0)
        each.spines[:].set_visible(False)
