"""The iterates over the contours of a function of two variables."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._support.types import Matrix, Vector
from .._outcome import Outcome, by_method
from .._subjects import Subject
from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Enough to follow a narrow valley, at 10,000 calls of f.
_GRID_POINTS = 100
# Contours enclose these shares of the picture, whatever the units of f. They crowd towards the minima.
_CONTOUR_SHARES = np.linspace(0.08, 0.97, 13) ** 2
# The room around the paths, as a share of their extent.
_PATH_MARGIN = 0.12
# An iterate further out than this many times the distance from start to solution leaves the picture.
_FARTHEST_ITERATE = 3.0


def plot_paths(runs: Iterable[Outcome], *, ax: Axes | None = None) -> Axes:
    """Draw the iterates of each run over the contours of f.

    The contours take 10,000 calls of f. They are spaced by area, so their values are not evenly spaced.
    A drop-in method and the SciPy method that it replaces share a colour: ours is solid, and SciPy's dashed
    with hollow markers. They are recognized by their labels, so a label of your own undoes the pair.

    Parameters
    ----------
    runs : Comparison or iterable of Outcome
        Runs on one function of two variables, from any starts.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure. Set its limits beforehand to choose the region.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from scipy_linesearch_ext import report
    >>> ax = report.plot_paths(report.compare("rosenbrock", methods=["bfgs_wolfe", "newton"]))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['bfgs_wolfe', 'newton', 'start', 'end']
    """
    runs = canvas.runs_to_draw(runs)
    canvas.check_planar(runs)
    ax = canvas.axes(ax)
    low, high = _region(runs)
    xlim = (low[0], high[0]) if ax.get_autoscalex_on() else ax.get_xlim()
    ylim = (low[1], high[1]) if ax.get_autoscaley_on() else ax.get_ylim()
    ax.set(xlim=xlim, ylim=ylim, xlabel="x[0]", ylabel="x[1]", title=canvas.literal(runs[0].problem))
    _draw_contours(ax, runs[0]._case.subject)
    styles = canvas.method_styles(run.method for run in runs)
    for method, own_runs in by_method(runs).items():
        for run in own_runs:
            label = canvas.literal(method) if run is own_runs[0] else None
            ax.plot(*_path(run).T, linewidth=1.2, markersize=4, label=label, **styles[method])
    for label, marker, size, points in (
        ("start", "o", 8, [run.x0 for run in runs]),
        ("end", "*", 13, [run.x for run in runs]),
    ):
        ax.plot(*np.transpose(points), marker, color="black", markerfacecolor="white", ms=size, label=label)
    canvas.legend(ax)
    return ax


def _path(run: Outcome) -> Matrix:
    path = run._course.path
    return path if np.array_equal(path[-1], run.x) or np.isnan(run.x).any() else np.vstack([path, run.x])


def _region(runs: Sequence[Outcome]) -> tuple[Vector, Vector]:
    """The corners of a box around the paths that a runaway iterate does not blow up."""
    anchors = np.array([*(run.x0 for run in runs), *(run.x for run in runs if run.solved)])
    reach = _FARTHEST_ITERATE * (np.ptp(anchors, axis=0).max() or max(1, abs(anchors).max()))
    points = np.vstack([_path(run) for run in runs])
    points = points[(abs(points - anchors.mean(axis=0)) <= reach).all(axis=1)]
    extent = np.ptp(points, axis=0)
    margin = _PATH_MARGIN * np.where(extent > 0, extent, reach)
    return points.min(axis=0) - margin, points.max(axis=0) + margin


def _draw_contours(ax: Axes, subject: Subject) -> None:
    xs, ys = np.linspace(*ax.get_xlim(), _GRID_POINTS), np.linspace(*ax.get_ylim(), _GRID_POINTS)
    with np.errstate(all="ignore"):
        values = np.ma.masked_invalid([[_height(subject, np.array([x, y])) for x in xs] for y in ys])
    if values.count() and values.min() < values.max():
        levels = np.unique(np.quantile(values.compressed(), _CONTOUR_SHARES))
        ax.contour(xs, ys, values, levels=levels, colors=canvas.GREY, linewidths=0.4, linestyles="solid")
    for sides in subject.bounds or ():
        for draw, side in zip((ax.axvline, ax.axhline), sides, strict=True):
            if math.isfinite(side):
                first = "bound" not in ax.get_legend_handles_labels()[1]
                draw(side, color="black", linewidth=1, linestyle=":", label="bound" if first else None)


def _height(subject: Subject, x: Vector) -> float:
    if (subject.project(x) != x).any():
        return math.nan
    try:
        return subject.value(x)
    except Exception:  # the picture may reach beyond the domain of f
        return math.nan
