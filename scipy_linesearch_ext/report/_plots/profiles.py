"""Performance and data profiles."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..._support.validation import check_choice, check_number
from .._outcome import Outcome
from .._profiles import COST_RESOLUTION, data_budgets, performance_ratios
from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The axis runs on by this factor past the last rise, so that the final levels can be read.
_RUN_OUT = 2.0
# Powers of two make about ten ticks up to this ratio of the axis's ends.
_WIDEST_BINARY_AXIS = 1000


def plot_performance_profile(
    runs: Iterable[Outcome],
    *,
    cost: Literal["calls", "nfev", "njev", "nit", "cpu_time"] = "calls",
    ax: Axes | None = None,
) -> Axes:
    """Draw the share of cases that each method solved within a factor of the cheapest method's cost.

    A case is one start on one problem, and `Outcome.solved` decides. The height of a curve at the left is
    how often the method was the cheapest, and at the right how often it solved the case at all.

    Parameters
    ----------
    runs : Comparison or iterable of Outcome
        One run of every method on every case.
    cost : {"calls", "nfev", "njev", "nit", "cpu_time"}
        The attribute of `Outcome` to compare. A count of 0 is taken as 1.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    References
    ----------
    E. D. Dolan and J. J. Moré, "Benchmarking optimization software with performance profiles",
    *Mathematical Programming* 91(2), 2002.

    Examples
    --------
    >>> from scipy_linesearch_ext import report
    >>> comparison = report.compare(["beale", "wood", "bard"], methods=["bfgs_wolfe", "CG"])
    >>> report.plot_performance_profile(comparison, cost="nfev").get_title()
    'Performance profile of 3 cases'
    """
    runs = canvas.runs_to_draw(runs)
    check_choice("cost", cost, COST_RESOLUTION)
    cases = canvas.count_cases(runs)
    for run in runs:
        if run.solved and getattr(run, cost) is None:
            raise ValueError(f"{run.method} does not count its iterations: choose another `cost`.")
    ax = _draw(canvas.axes(ax), performance_ratios(runs, cost), left=1)
    ax.set(xlabel=f"{canvas.COST_NAMES[cost]}, as a multiple of the cheapest method's")
    ax.set(title=f"Performance profile of {cases}")
    return ax


def plot_data_profile(runs: Iterable[Outcome], *, tau: float = 1e-7, ax: Axes | None = None) -> Axes:
    """Draw the share of cases that each method solved within a budget of calls.

    A case is one start on one problem. It counts as solved from the first call at which
    ``f <= lowest + tau * (f(x0) - lowest)``, where ``lowest`` is the lowest value that any of the methods
    found. So neither known minima nor the methods' stopping rules come into it.

    Parameters
    ----------
    runs : Comparison or iterable of Outcome
        One run of every method on every case.
    tau : float
        The share of the possible decrease that may remain, between 0 and 1. The default is the strictest
        in the reference, as suits methods that use derivatives.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    References
    ----------
    J. J. Moré and S. M. Wild, "Benchmarking derivative-free optimization algorithms", *SIAM Journal on
    Optimization* 20(1), 2009.

    Examples
    --------
    >>> from scipy_linesearch_ext import report
    >>> comparison = report.compare(["beale", "wood", "bard"], methods=["bfgs_wolfe", "CG"])
    >>> report.plot_data_profile(comparison, tau=1e-3).get_title()
    'Data profile of 3 cases, tau = 0.001'
    """
    runs = canvas.runs_to_draw(runs)
    tau = check_number("tau", tau, above=0, below=1)
    cases = canvas.count_cases(runs)
    budgets = data_budgets(runs, tau)
    ax = _draw(canvas.axes(ax), budgets, left=min(1, *map(min, budgets.values())) / _RUN_OUT)
    ax.set(
        xlabel=f"{canvas.COST_NAMES['calls']}, divided by n + 1",
        title=f"Data profile of {cases}, tau = {tau:g}",
    )
    return ax


def _draw(ax: Axes, costs: Mapping[str, Sequence[float]], left: float) -> Axes:
    right = _RUN_OUT * max((cost for own in costs.values() for cost in own if cost < math.inf), default=1)
    styles = canvas.method_styles(costs)
    for index, (method, own) in enumerate(costs.items()):
        steps = np.unique([left, *(cost for cost in own if cost < math.inf), right])
        shares = np.searchsorted(np.sort(own), steps, side="right") / len(own)
        # Staggered markers keep curves that coincide apart.
        spacing = (0.2 * (index + 0.5) / len(costs), 0.2)
        label, style = canvas.literal(method), styles[method]
        ax.plot(steps, shares, drawstyle="steps-post", markevery=spacing, ms=5, label=label, **style)
    ax.set_xscale("log", base=2 if right / left <= _WIDEST_BINARY_AXIS else 10)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_formatter("{x:.0%}")
    ax.set(xlim=(left, right), ylim=(-0.02, 1.02), ylabel="cases solved")
    ax.grid(alpha=0.25)
    canvas.legend(ax)
    return ax
