"""What each command does."""

from argparse import Namespace
from collections.abc import Sequence

from ... import directions, problems
from ..._support.validation import check_choice, check_count
from .._compare import compare
from .._outcome import Outcome, by_case
from .._table import Column, Table
from . import listing
from .demonstration import demonstration
from .output import Output

PACKAGE = "scipy_linesearch_ext"
PROGRAM = f"python -m {PACKAGE}"

_WATSON_SIZES = (6, 9, 12)
# At n = 12 the Hessian's condition number is 7e13, and a looser tolerance stops far above the minimum.
_WATSON_TOL = 1e-11
# Over twice what BFGS needs, so a method that runs out has stalled.
_WATSON_MAXITER = 1000


def demonstrate(_: Namespace) -> None:
    """Fit a few models with two drop-in methods and with SciPy's."""
    print(demonstration())
    print("\nThese fits were picked to show differences. For a fair sample, see Benchmarks in the manual.")
    print(f"For other problems and methods, files and plots: {PROGRAM} --help")


def list_names(arguments: Namespace) -> None:
    """Print the names that the other commands take."""
    if arguments.kind is not None:
        check_choice("KIND", arguments.kind, listing.TABLES)
    kinds = [arguments.kind] if arguments.kind else listing.TABLES
    print("\n\n".join(listing.TABLES[kind]().text() for kind in kinds))


def compare_problems(arguments: Namespace) -> None:
    """Print the runs on the named problems, or only the summary of the whole set."""
    chosen = _problems(arguments.problems, arguments.n)
    output = Output(arguments.output, arguments.plot, chosen, len(set(arguments.scales)), _shape(arguments))
    maxiter = arguments.maxiter
    comparison = compare(
        chosen,
        methods=arguments.methods,
        directions=arguments.directions,
        searches=arguments.searches,
        scales=arguments.scales,
        tol=arguments.tol,
        options=None if maxiter is None else {"maxiter": check_count("--maxiter", maxiter, at_least=0)},
        workers=arguments.workers,
    )
    scales = ", ".join(f"{scale:g}" for scale in dict.fromkeys(arguments.scales))
    starts = "the standard start" if scales == "1" else f"{scales} times the standard start"
    parts = [str(comparison) if arguments.problems else f"{len(chosen)} problems, from {starts}"]
    if len(by_case(comparison)) > 1:
        parts.append(str(comparison.summary()))
    output.deliver(comparison, "\n\n".join(parts))


def watson(arguments: Namespace) -> None:
    """Print five directions against four searches on Watson's function."""
    chosen = [problems.get("watson", n=n) for n in _WATSON_SIZES]
    rows: dict[str, directions.Direction] = {
        "Newton": directions.Newton(),
        "LM": directions.ModifiedNewton(modification="shift"),
        "SR1": directions.SR1(),
        "DFP": directions.DFP(),
        "BFGS": directions.BFGS(),
    }
    columns = ["Armijo", "Wolfe", "StrongWolfe", "Goldstein"]
    output = Output(arguments.output, arguments.plot, chosen, 1, (len(rows), len(columns)))
    comparison = compare(
        chosen,
        directions=rows,
        searches=columns,
        tol=_WATSON_TOL,
        options={"maxiter": _WATSON_MAXITER},
        workers=arguments.workers,
    )
    parts = [
        f"Watson's function from the origin, with tol = {_WATSON_TOL:g} and maxiter = {_WATSON_MAXITER}.\n"
        "Each cell: iterations/calls of f, then the final f. LM is Newton with a Levenberg-Marquardt shift.",
        *(
            _grid(runs, f"n = {problem.n}, minimum {problem.minima[0].fun:.5e}").text()
            for problem, runs in zip(chosen, by_case(comparison), strict=True)
        ),
        "* missed the minimum    ~ reached it, but did not report convergence",
    ]
    output.deliver(comparison, "\n\n".join(parts))


def _problems(names: Sequence[str], n: int | None) -> Sequence[problems.Problem]:
    if not names:
        if n is not None:
            raise ValueError("--n needs named problems, since most of the set have a fixed size.")
        return problems.mgh()
    for name in names:
        try:
            check_choice("PROBLEM", name, problems.names())
        except ValueError as error:
            raise ValueError(f"{error} For the whole set, name none.") from None
    return [problems.get(name, n=n) for name in dict.fromkeys(names)]


def _shape(arguments: Namespace) -> tuple[int, int] | None:
    """The numbers of directions and of searches, if the methods are a grid and nothing else."""
    rows, columns = arguments.directions, arguments.searches
    if arguments.methods or not (rows or columns):
        return None
    return len(rows) if rows else 1, len(columns) if columns else 1


def _grid(runs: Sequence[Outcome], title: str) -> Table:
    """A row for each direction and a column for each search."""
    cells: dict[str, list[str]] = {}
    for run in runs:
        mark = "*" if not run.solved else " " if run.converged else "~"
        counts = f"{'-' if run.nit is None else run.nit}/{run.nfev}"
        cells.setdefault(f"{run.search} ", []).append(f"{counts} {run.fun:9.3e}{mark}")
    rows = list(dict.fromkeys(str(run.direction) for run in runs))
    return Table(title, [Column("", rows, numeric=False), *(Column(*column) for column in cells.items())])
