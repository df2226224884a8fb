"""Which start leads to which minimum."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._support.types import Vector
from .._outcome import Outcome, by_method
from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# End points closer than this share of the starts' extent could not be told apart in the picture.
_SAME_POINT = 0.01
# Black is kept for the marks of the minima.
_BASIN_COLOURS = tuple(colour for colour in canvas.COLOURS if colour != "#000000")
# In points: markers on a square grid of starts nearly touch if a row of them is this long.
_ROW_LENGTH = 210
_LARGEST_MARKER = 9
# A minimum further outside the starts than this share of their extent would shrink them to a corner.
_FARTHEST_END = 0.5


def plot_basins(runs: Iterable[Outcome], *, ax: Axes | None = None) -> Axes:
    """Colour each start by the minimum that it led to.

    The end points of the solved runs are grouped where they lie within 1% of the extent of the starts. The
    seven most frequent are numbered, from the lowest value up.

    Parameters
    ----------
    runs : Comparison or iterable of Outcome
        Runs of one method on one function of two variables, from many starts.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np
    >>> from scipy_linesearch_ext import report
    >>> def two_wells(x):
    ...     return (x[0] ** 2 - 1) ** 2 + x[1] ** 2
    >>> starts = np.mgrid[-2:2:6j, -2:2:6j].reshape(2, -1).T
    >>> ax = report.plot_basins(report.compare(two_wells, starts, methods="bfgs_wolfe"))
    >>> len(ax.get_legend().get_texts())
    2
    """
    runs = canvas.runs_to_draw(runs)
    canvas.check_planar(runs)
    if len(methods := by_method(runs)) > 1:
        raise ValueError(
            f"`runs` must be of one method for this plot, not {len(methods)}. Select one, as in "
            f"[run for run in runs if run.method == {runs[0].method!r}]."
        )
    ax = canvas.axes(ax)
    starts = np.array([run.x0 for run in runs])
    low, high = starts.min(axis=0), starts.max(axis=0)
    extent = np.where(high > low, high - low, (high - low).max() or 1)
    groups = sorted(
        _grouped([run for run in runs if run.solved], _SAME_POINT * extent), key=len, reverse=True
    )
    size = min(_LARGEST_MARKER, _ROW_LENGTH / math.sqrt(len(runs)))
    for index, group in enumerate(sorted(groups[: len(_BASIN_COLOURS)], key=lambda group: group[0].fun)):
        best = group[0]
        # Digits far below the scale of the picture are the solver's error.
        x, y = np.where(abs(best.x) < _SAME_POINT**2 * extent, 0, best.x)
        label = f"{index + 1}: ({x:.3g}, {y:.3g}), f = {best.fun:.3g}"
        _draw_starts(ax, group, canvas.style(index)["marker"], _BASIN_COLOURS[index], size, label)
        if ((low - _FARTHEST_END * extent <= best.x) & (best.x <= high + _FARTHEST_END * extent)).all():
            ax.update_datalim([best.x])
            ring = {"boxstyle": "circle,pad=0.25", "facecolor": "white", "edgecolor": "black"}
            ax.text(x, y, str(index + 1), ha="center", va="center", fontweight="bold", bbox=ring)
    elsewhere = [run for group in groups[len(_BASIN_COLOURS) :] for run in group]
    _draw_starts(ax, elsewhere, ".", canvas.GREY, size, "other minima")
    _draw_starts(ax, [run for run in runs if not run.solved], "x", "black", 0.7 * size, "not solved")
    ax.set(xlabel="x[0] at the start", ylabel="x[1] at the start")
    ax.set(title=canvas.literal(f"Where {runs[0].method} ends on {runs[0].problem}"))
    canvas.legend(ax)
    return ax


def _grouped(runs: Sequence[Outcome], tolerance: Vector) -> list[list[Outcome]]:
    """The runs by their end point, each group with its lowest run first."""
    groups: list[list[Outcome]] = []
    centres = np.empty((0, 2))
    for run in sorted(runs, key=lambda run: run.fun):
        near = np.flatnonzero((abs(centres - run.x) <= tolerance).all(axis=1))
        if near.size:
            groups[near[0]].append(run)
        else:
            groups.append([run])
            centres = np.vstack([centres, run.x])
    return groups


def _draw_starts(
    ax: Axes, runs: Sequence[Outcome], marker: str, colour: str, size: float, label: str
) -> None:
    if runs:
        label = f"{label}\n{len(runs)} start{'s' * (len(runs) > 1)}"
        ax.plot(*np.transpose([run.x0 for run in runs]), marker, color=colour, markersize=size, label=label)
