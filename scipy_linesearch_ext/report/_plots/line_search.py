"""One line search: the function, the acceptable steps and the trials."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._support.types import Vector
from ..._support.validation import check_strategy
from ...searches import Goldstein, Line, LineSearch, SearchResult, Trial
from . import canvas
from .acceptance import Acceptance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# About one sample to two pixels.
_SAMPLES = 400
# The axis runs on past the longest trial by the first of these factors that shows where acceptance ends.
_RUN_OUTS = (1.25, 2.5, 5.0)
# On a linear axis, a trial that is this many times shorter than the longest sits on the origin.
_WIDE_STEP_SPREAD = 50
# A logarithmic axis starts this factor below the shortest trial.
_RUN_IN = 10
# The picture shows rises of up to this many times the greatest fall, which is what matters.
_HIGHEST_RISE = 2.0
# The room above and below, as a share of the height.
_MARGIN = 0.12
# Numbers closer than this share of the axes would overlap, so they share a label.
_LABEL_ROOM = 0.025


def plot_line_search(
    search: LineSearch,
    phi: Callable[[float], float],
    dphi: Callable[[float], float] | None = None,
    *,
    ax: Axes | None = None,
    **settings: Any,
) -> Axes:
    """Run one line search, and draw phi, the acceptable steps and the numbered trials.

    A step is shaded as acceptable if the search stops there when it tries that step first. So your own
    search is drawn like a built-in one, and nothing is shaded for one that never stops at once, such as
    `searches.Exact`. The picture takes about 500 calls of `phi` and of `dphi`.

    Parameters
    ----------
    search : searches.LineSearch
        The search to run.
    phi, dphi : callable
        The value and the slope at a step, as for `searches.Line`. If you have a ``line`` already, pass
        ``line.value`` and ``line.slope``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    **settings
        The keywords of `searches.Line`, such as ``first_step``.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from scipy_linesearch_ext import report, searches
    >>> ax = report.plot_line_search(
    ...     searches.Armijo(), lambda step: (step - 0.2) ** 2, lambda step: 2 * (step - 0.2)
    ... )
    >>> ax.get_title()
    'Armijo: accepted step 0.25 after 3 trials'
    """
    check_strategy("search", search, "search", "searches.StrongWolfe()")
    if not (callable(phi) and (dphi is None or callable(dphi))):
        raise TypeError(
            "`phi` and `dphi` must be functions of the step. For a Line, pass its value and slope."
        )
    canvas.require_matplotlib()
    with np.errstate(all="ignore"):
        line = Line(phi, dphi, **settings)
        result, trials = search.search(line), line.trials
        tried = [trial.step for trial in trials] or [line.first_step]
        logarithmic = max(tried) > _WIDE_STEP_SPREAD * min(tried)
        acceptance = Acceptance(search, line, settings)
        ends = [min(factor * max(tried), line.max_step) for factor in _RUN_OUTS]
        end = next((end for end in ends if not acceptance.accepts(end)), ends[0])
        grid = (
            np.geomspace(min(tried) / _RUN_IN, end, _SAMPLES)
            if logarithmic
            else np.linspace(0, end, _SAMPLES)
        )
        steps = np.union1d(grid, tried)
        values = np.array([line.value(step) for step in steps.tolist()])
        intervals = acceptance.intervals(steps[steps > 0].tolist())

    ax = canvas.axes(ax)
    bottom, top = _value_range(values, line.value0, result.value)
    ax.set(xscale="log" if logarithmic else "linear", xlim=(steps[0], steps[-1]), ylim=(bottom, top))
    # A value far off the scale would overflow the renderer.
    shown = np.where(values < math.inf, np.minimum(values, top + (top - bottom)), np.nan)
    ax.plot(steps, shown, color=canvas.BLUE, label=r"$\phi$")
    _draw_conditions(ax, search, line, steps)
    for index, interval in enumerate(intervals):
        ax.axvspan(*interval, color=canvas.GREEN, alpha=0.2, label=None if index else "acceptable steps")
    _draw_trials(ax, trials, result)
    ending = f"accepted step {result.step:.4g}" if result.success else f"failed ({result.reason})"
    title = f"{type(search).__name__}: {ending} after {len(trials)} trial{'s' * (len(trials) != 1)}"
    ax.set(xlabel=r"step $\alpha$", ylabel=r"$\phi(\alpha)$", title=canvas.literal(title))
    canvas.legend(ax)
    return ax


def _value_range(values: Vector, value0: float, accepted: float) -> tuple[float, float]:
    finite = np.append(values[values < math.inf], value0)
    lowest, highest = float(finite.min()), float(finite.max())
    if lowest < value0:
        highest = min(highest, max(accepted, value0 + _HIGHEST_RISE * (value0 - lowest)))
    margin = _MARGIN * (highest - lowest or abs(value0) or 1)
    return lowest - margin, highest + margin


def _draw_conditions(ax: Axes, search: LineSearch, line: Line, steps: Vector) -> None:
    """Draw the straight lines that phi is compared with, where the search's settings tell them."""
    if isinstance(search, Goldstein):
        lines = [(search.c, "--", "sufficient decrease"), (1 - search.c, ":", "too short below this")]
    else:
        c1 = getattr(search, "c1", None)
        lines = [] if c1 is None else [(c1, "--", "sufficient decrease")]
    for share, dashes, label in lines:
        ax.plot(steps, line.value0 + share * line.slope0 * steps, dashes, color="dimgrey", lw=1, label=label)


def _draw_trials(ax: Axes, trials: Sequence[Trial], result: SearchResult) -> None:
    bottom, top = ax.get_ylim()
    ceiling = top - 0.75 * _MARGIN * (top - bottom)  # leaves room for a number above
    points = [(trial.step, min(trial.value, ceiling)) for trial in trials]
    for label, marker, chosen in (
        ("trial", "o", [trial.value <= ceiling for trial in trials]),
        ("trial off the scale", "^", [ceiling < trial.value < math.inf for trial in trials]),
        ("trial not finite", "X", [trial.value == math.inf for trial in trials]),
    ):
        if any(chosen):
            ax.plot(*np.array(points)[chosen].T, marker, color=canvas.VERMILION, label=label, clip_on=False)
    if result.success:
        ax.plot(result.step, result.value, "o", color="black", fillstyle="none", ms=12, label="accepted")
    groups: list[tuple[Any, list[int]]] = []
    for number, point in enumerate(points, start=1):
        place = (ax.transScale + ax.transLimits).transform(point)
        near = next((numbers for other, numbers in groups if abs(other - place).max() < _LABEL_ROOM), None)
        if near is None:
            groups.append((place, [number]))
        else:
            near.append(number)
    backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
    for _, numbers in groups:
        text, point = _in_ranges(numbers), points[numbers[0] - 1]
        ax.annotate(text, point, xytext=(0, 10), textcoords="offset points", ha="center", bbox=backing)


def _in_ranges(numbers: Sequence[int]) -> str:
    """Ascending numbers in a form such as 1,4–9."""
    firsts = [number for number in numbers if number - 1 not in numbers]
    lasts = [number for number in numbers if number + 1 not in numbers]
    return ",".join(str(a) if a == b else f"{a}–{b}" for a, b in zip(firsts, lasts, strict=True))
