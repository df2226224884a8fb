"""What the plots share: the axes, the styles and the legend."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from .._names import DROP_INS
from .._outcome import Outcome, by_case, by_method, read_runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart. Their yellow is
# too faint for a line, so Tol's wine takes its place.
BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
COLOURS = (BLUE, VERMILION, GREEN, "#CC79A7", "#000000", "#E69F00", "#56B4E9", "#882255")
GREY = "#999999"
# Dashes and markers carry the same information in print. The three cycles have coprime lengths.
_DASHES = ("-", "--", "-.")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
# In inches: Matplotlib's default, widened for a legend at the side.
_FIGURE_SIZE = (8.4, 4.8)
# As many entries as fit beside axes of that height.
_LEGEND_ROWS = 20
COST_NAMES = {
    "calls": "calls of f, gradient and Hessian",
    "nfev": "calls of f",
    "njev": "calls of the gradient",
    "nit": "iterations",
    "cpu_time": "CPU time",
}


def require_matplotlib() -> None:
    """Raise, with the remedy, unless Matplotlib is installed."""
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError("Plots need Matplotlib, the extra `plot`: pip install matplotlib") from error


def axes(ax: Axes | None) -> Axes:
    """The user's axes, or those of a new figure."""
    require_matplotlib()
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=_FIGURE_SIZE, layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise TypeError(f"`ax` must be one Matplotlib Axes, as from plt.subplots(), not {ax!r:.80}.")
    return ax


def file_axes() -> Axes:
    """The axes of a figure that needs no display."""
    require_matplotlib()
    from matplotlib.figure import Figure

    return Figure(figsize=_FIGURE_SIZE, layout="constrained").add_subplot()


def style(index: int) -> dict[str, Any]:
    """The look of the series of this number."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
    }


def method_styles(labels: Iterable[str]) -> dict[str, dict[str, Any]]:
    """The look of each method. A drop-in method shares colour and marker with the one that it replaces."""
    methods = list(dict.fromkeys(labels))
    partners = {theirs: ours for ours, theirs in DROP_INS.items() if ours in methods and theirs in methods}
    styles = {label: style(index) for index, label in enumerate(m for m in methods if m not in partners)}
    for theirs, ours in partners.items():
        styles[ours]["linestyle"] = "-"
        styles[theirs] = {**styles[ours], "linestyle": "--", "markerfacecolor": "white"}
    return styles


def literal(text: str) -> str:
    """`text` in a form that Matplotlib neither takes for mathematics nor hides from a legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def legend(ax: Axes) -> None:
    """Put the legend beside the axes, where it hides nothing."""
    if entries := len(ax.get_legend_handles_labels()[0]):
        columns = -(-entries // _LEGEND_ROWS)
        ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small", ncols=columns)


def runs_to_draw(runs: Any) -> tuple[Outcome, ...]:
    """The argument `runs` of a plot."""
    found = read_runs(runs)
    if not found:
        raise ValueError("`runs` is empty, so there is nothing to draw. Check how you selected them.")
    return found


def count_cases(runs: Sequence[Outcome]) -> str:
    """The number of cases, in words. Raises unless every method has one run on each."""
    methods, cases = sorted(by_method(runs)), by_case(runs)
    for rivals in cases:
        if sorted(run.method for run in rivals) != methods:
            raise ValueError(
                f"`runs` must hold one run of every method from every start, but on {rivals[0].problem} it "
                f"has {[run.method for run in rivals]} of {methods}. Select whole methods or whole "
                "problems, and give different problems different names."
            )
    return f"{len(cases)} case{'s' * (len(cases) > 1)}"


def check_planar(runs: Sequence[Outcome]) -> None:
    """Raise unless the runs are all on one function of two variables."""
    if len({run.problem for run in runs}) > 1:
        raise ValueError("`runs` must be on one problem for this plot. Compare one, or select its runs.")
    for run in runs:
        if run.n != 2:
            raise ValueError(f"`runs` must be on two variables for this plot, but {run.problem} has {run.n}.")
