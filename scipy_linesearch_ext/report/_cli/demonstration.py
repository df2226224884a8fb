"""What the program prints with no command: everyday fits, and how each method's run ended."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from .._compare import compare
from .._outcome import Outcome, by_method
from .._table import WIDTH, Column, Table
from .fits import FITS, Fit

_METHODS = ("bfgs_wolfe", "BFGS", "lbfgs_wolfe", "L-BFGS-B")
# By whether the method claimed success, and whether it reached the minimum.
_ENDINGS = {
    (True, True): "solved",
    (True, False): "false success",
    (False, True): "false alarm",
    (False, False): "failed",
}
_LEGEND = (
    "false success: claimed to converge, but not at the minimum. false alarm: the reverse. x error: the "
    "largest relative error of a parameter. calls: of f and its gradient."
)
# The first run of a method also pays for imports and cold caches.
_ROUNDS = 2


def demonstration() -> str:
    """Make the runs, and describe them."""
    fits = [make(np.random.default_rng(0)) for make in FITS]
    pairs = [(fit, run) for fit in fits for run in _runs(fit)]
    runs = [run for _, run in pairs]
    columns = [
        Column("method", [run.method for run in runs], numeric=False),
        Column("ending", [_ending(run) for run in runs], numeric=False),
        Column("f", [f"{run.fun:.4e}" for run in runs]),
        Column("x error", [f"{np.max(abs(run.x / fit.solution - 1)):.0e}" for fit, run in pairs]),
        Column("calls", [str(run.calls) for run in runs]),
        Column("CPU ms", [f"{1000 * run.cpu_time:.1f}" for run in runs]),
    ]
    heading, rule, *rows = Table("", columns).text().splitlines()
    lines = ["Fits to simulated data, at default settings. Below each of our methods is SciPy's.", ""]
    lines += [heading, rule]
    for index, fit in enumerate(fits):
        lines += [fit.title, *rows[index * len(_METHODS) : (index + 1) * len(_METHODS)], ""]
    lines += [textwrap.fill(_LEGEND, WIDTH), ""]
    if messages := _messages(runs):
        lines += ["The messages of the runs that went wrong:", *messages, ""]
    return "\n".join([*lines, _tally(runs)])


def _runs(fit: Fit) -> list[Outcome]:
    """The quickest run of each method."""
    lowest = fit.fun(fit.solution)
    rounds = [
        compare(fit.fun, fit.x0, jac=fit.jac, minima=lowest, methods=_METHODS, progress=False)
        for _ in range(_ROUNDS)
    ]
    return [min(repeats, key=attrgetter("cpu_time")) for repeats in zip(*rounds, strict=True)]


def _ending(run: Outcome) -> str:
    return _ENDINGS[run.converged, run.solved]


def _messages(runs: Sequence[Outcome]) -> list[str]:
    """What each method said of the runs that went wrong."""
    said = dict.fromkeys(
        f"{method}, {_ending(run)}: {run.message}"
        for method, own in by_method(runs).items()
        for run in own
        if not (run.converged and run.solved)
    )
    return [textwrap.fill(line, WIDTH, subsequent_indent="  ") for line in said]


def _tally(runs: Sequence[Outcome]) -> str:
    counts = Counter((run.method, _ending(run)) for run in runs)
    columns = [
        Column(ending, [str(counts[method, ending]) for method in _METHODS]) for ending in _ENDINGS.values()
    ]
    return Table("", [Column("method", _METHODS, numeric=False), *columns]).text()
