"""`Comparison`: the runs that `compare` made, as a sequence, a table and records."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, overload

import numpy as np

from ._outcome import Outcome, read_runs
from ._summary import Summary
from ._table import Column, Table

# An echo at the prompt or in a notebook should not fill many screens. `print` shows every row.
_ECHOED_ROWS = 60
# More explanations than this would push the table off the screen.
_MOST_NOTES = 8


class Comparison(Sequence[Outcome]):
    """The runs that `compare` made. It prints as a table, also in a notebook.

    Parameters
    ----------
    runs : iterable of Outcome
        Build one yourself to select runs, or to put those of several comparisons together.

    Examples
    --------
    >>> from scipy_linesearch_ext import report
    >>> comparison = report.compare(["beale", "wood"], methods=["bfgs_wolfe", "BFGS"])
    >>> wood = report.Comparison(run for run in comparison if run.problem == "wood")
    >>> print(wood)  # doctest: +ELLIPSIS
    wood, n = 4
    <BLANKLINE>
    method      converged  minimum  ...
    """

    def __init__(self, runs: Iterable[Outcome]) -> None:
        self._runs = read_runs(runs)

    @overload
    def __getitem__(self, index: int) -> Outcome: ...
    @overload
    def __getitem__(self, index: slice) -> "Comparison": ...
    def __getitem__(self, index: int | slice) -> "Outcome | Comparison":
        return Comparison(self._runs[index]) if isinstance(index, slice) else self._runs[index]

    def __len__(self) -> int:
        return len(self._runs)

    def records(self) -> list[dict[str, Any]]:
        """Give the runs as plain Python values, for ``pandas.DataFrame``.

        Returns
        -------
        list of dict
            One for each run, with every attribute of `Outcome`. Points are lists.

        Examples
        --------
        >>> from scipy_linesearch_ext import report
        >>> (record,) = report.compare("beale", methods="BFGS").records()
        >>> record["method"], record["solved"], record["x0"]
        ('BFGS', True, [1.0, 1.0])
        """
        names = [field.name for field in fields(Outcome) if not field.name.startswith("_")]
        names.insert(names.index("minimum") + 1, "solved")
        names.insert(names.index("nhev") + 1, "calls")
        return [{name: _plain(getattr(run, name)) for name in names} for run in self._runs]

    def summary(self) -> Summary:
        """Add up the runs of each method.

        Returns
        -------
        Summary

        Examples
        --------
        >>> from scipy_linesearch_ext import report
        >>> report.compare(["beale", "wood"], methods="BFGS").summary().records()[0]["solved"]
        2
        """
        return Summary(self._runs)

    def __str__(self) -> str:
        return _table(self._runs, len(self)).text()

    def __repr__(self) -> str:
        return _table(self._runs, _ECHOED_ROWS).text()

    def _repr_html_(self) -> str:
        return _table(self._runs, _ECHOED_ROWS).html()


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray) else value


def _table(every_run: Sequence[Outcome], most_rows: int) -> Table:
    runs = every_run[:most_rows]
    one_problem = len({(run.problem, run.n) for run in every_run}) == 1
    columns = []
    if not one_problem:
        columns.append(Column("problem", [run.problem for run in runs], numeric=False))
        columns.append(Column("n", [str(run.n) for run in runs]))
    if any(run.start for run in every_run):
        columns.append(Column("start", [str(run.start) for run in runs]))
    if any(run.scale != 1 for run in every_run):
        columns.append(Column("scale", [f"{run.scale:g}" for run in runs]))
    columns.append(Column("method", [run.method for run in runs], numeric=False))
    columns.append(Column("converged", ["yes" if run.converged else "no" for run in runs], numeric=False))
    if any(run.minimum for run in every_run):
        columns.append(Column("minimum", [run.minimum or "-" for run in runs], numeric=False))
    columns += [
        Column("f", [f"{run.fun:.5e}" for run in runs]),
        Column("violation", [f"{run.maxcv:.1e}" for run in runs])
        if any(run._case.subject.constraints for run in every_run)
        else Column("|gradient|", [f"{run.gradient_norm:.1e}" for run in runs]),
        Column("nit", ["-" if run.nit is None else str(run.nit) for run in runs]),
        Column("nfev", [str(run.nfev) for run in runs]),
        Column("njev", [str(run.njev) for run in runs]),
        Column("nhev", [str(run.nhev) for run in runs]),
        Column("CPU ms", [f"{1000 * run.cpu_time:.1f}" for run in runs]),
    ]
    notes = _failures(runs)
    if len(runs) < len(every_run):
        notes.insert(0, f"The first {len(runs)} of {len(every_run)} runs. See print(...) or .summary().")
    return Table(f"{runs[0].problem}, n = {runs[0].n}" if one_problem else "", columns, notes)


def _failures(runs: Sequence[Outcome]) -> list[str]:
    """Each message of a run that did not converge, once, with the methods that gave it."""
    methods: dict[str, dict[str, None]] = {}
    for run in runs:
        if not run.converged:
            methods.setdefault(run.message, {})[run.method] = None
    notes = [f"{', '.join(labels)}: {message}" for message, labels in methods.items()]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"... and {len(notes) - _MOST_NOTES} more: each run has its `message`."]
    return notes
