"""The lowest value so far against the calls made."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from ..._support.types import EPSILON
from .._outcome import Outcome, by_case
from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# On a linear axis, a run that is this many times shorter than the longest is lost in the margin.
_WIDE_SPREAD = 15


def plot_convergence(runs: Iterable[Outcome], *, ax: Axes | None = None) -> Axes:
    """Draw how far each method's lowest value is above the minimum, against the calls it has made.

    The minimum is the lowest one known or found. A marker ends each run. A gap that is lost in rounding is
    drawn at the level of rounding.

    Parameters
    ----------
    runs : Comparison or iterable of Outcome
        Runs from one start on one problem.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from scipy_linesearch_ext import report
    >>> ax = report.plot_convergence(report.compare("rosenbrock"))
    >>> ax.get_yscale()
    'log'
    """
    runs = canvas.runs_to_draw(runs)
    if (cases := len(by_case(runs))) > 1:
        raise ValueError(
            f"`runs` must be from one start on one problem for this plot, not from {cases}. Select some, "
            "or draw a performance profile."
        )
    if runs[0]._case.subject.constraints:
        raise ValueError(
            "`runs` have constraints, and the lowest f so far may be where they do not hold. Draw a "
            "performance profile instead."
        )
    drawn = [run for run in runs if run._course.lows.size]
    if not drawn:
        raise ValueError(f"None of `runs` found a finite value. The first ended with: {runs[0].message}")
    known = runs[0]._case.subject.minima
    lowest = min([*known, *(run._course.lows[-1, 1] for run in drawn)])
    first_gap = max(run._course.lows[0, 1] for run in drawn) - lowest
    # Near a minimum of 0, f is the square of the error in x.
    floor = max(EPSILON * abs(lowest), EPSILON**2 * first_gap) or EPSILON
    ax = canvas.axes(ax)
    styles = canvas.method_styles(run.method for run in runs)
    for run in drawn:
        calls, values = run._course.lows.T
        ax.plot(
            np.append(calls, run.calls),
            np.maximum(np.append(values, values[-1]) - lowest, floor),
            drawstyle="steps-post",
            markevery=[-1],
            label=canvas.literal(run.method) + ("" if run.converged else " (not converged)"),
            **styles[run.method],
        )
    lengths = [run.calls for run in drawn]
    ax.set(
        xscale="log" if max(lengths) > _WIDE_SPREAD * min(lengths) else "linear",
        yscale="log",
        xlabel="calls of f, gradient and Hessian",
        ylabel=f"lowest f so far, above the {'minimum' if known else 'lowest found'}",
        title=canvas.literal(f"{runs[0].problem}, n = {runs[0].n}"),
    )
    ax.grid(alpha=0.25)
    canvas.legend(ax)
    return ax
