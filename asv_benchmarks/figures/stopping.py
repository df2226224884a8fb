"""What the default stopping rule costs on easy problems, against gtol=1e-5 and against SciPy."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from ..benchmarks.workloads import bundled
from ..benchmarks.workloads.scoring import ratio, score
from ..benchmarks.workloads.solvers import COUNTERPARTS
from . import selection
from .rst import Row

# The default of SciPy's BFGS and CG.
_GTOL = 1e-5


def configure(parser: ArgumentParser) -> None:
    selection.add_methods(parser, COUNTERPARTS)


def rows(options: Namespace) -> Iterator[Row]:
    tasks = bundled.easy()
    for method in options.methods:
        default = [score(method, task) for task in tasks]
        by_gradient = [score(method, task, gtol=_GTOL) for task in tasks]
        scipy = [score(COUNTERPARTS[method], task) for task in tasks]
        runs = {"Default rule": default, f"gtol={_GTOL:g}": by_gradient, "SciPy": scipy}
        yield {
            "Method": method,
            **{f"{label}: points": sum(one.points for one in scores) for label, scores in runs.items()},
            "Ratio to gtol": f"{ratio(default, by_gradient, 'points'):.2f}",
            "Ratio to SciPy": f"{ratio(default, scipy, 'points'):.2f}",
            f"Solved of {len(tasks)}": ", ".join(
                str(sum(one.solved for one in scores)) for scores in runs.values()
            ),
        }
