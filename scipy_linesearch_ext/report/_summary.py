"""`Summary`: one row for each method of a comparison."""

import math
from collections.abc import Iterable
from statistics import geometric_mean
from typing import Any

from ._outcome import Outcome, by_method, read_runs
from ._profiles import performance_ratios
from ._table import Column, Table

_NOTES = (
    "solved: reached a global or local minimum (where none is known: converged).",
    "false successes: claimed to converge, but reached no minimum.",
    "nfev, njev, nhev: calls of f, the gradient and the Hessian, in all runs together.",
    "relative calls: calls over those of the cheapest method, as a geometric mean of the solved runs.",
)


class Summary:
    """One row for each method of a comparison. It prints as a table, also in a notebook.

    Parameters
    ----------
    runs : iterable of Outcome
        The runs to add up. `Comparison.summary` passes all of its own.

    Examples
    --------
    >>> from scipy_linesearch_ext import report
    >>> print(report.compare(["beale", "wood"], methods="BFGS").summary())  # doctest: +ELLIPSIS
    method  runs  solved  false successes  ...
    """

    def __init__(self, runs: Iterable[Outcome]) -> None:
        self._runs = read_runs(runs)

    def records(self) -> list[dict[str, Any]]:
        """Give the rows as plain Python values, for ``pandas.DataFrame``.

        Returns
        -------
        list of dict
            For each ``method``: its number of ``runs``; how many are ``solved``; the ``false_successes``,
            which converged but missed every minimum; the totals ``nfev``, ``njev``, ``nhev`` and
            ``cpu_time``; and ``relative_calls``, the geometric mean over its solved runs of its calls
            over those of the cheapest method to solve the same (NaN if it solved none).

        Examples
        --------
        >>> from scipy_linesearch_ext import report
        >>> (row,) = report.compare(["beale", "wood"], methods="BFGS").summary().records()
        >>> row["runs"], row["false_successes"], row["relative_calls"]
        (2, 0, 1.0)
        """
        ratios, rows = performance_ratios(self._runs, "calls"), []
        for method, runs in by_method(self._runs).items():
            finite = [ratio for ratio in ratios[method] if ratio < math.inf]
            totals = ("nfev", "njev", "nhev", "cpu_time")
            rows.append(
                {
                    "method": method,
                    "runs": len(runs),
                    "solved": sum(run.solved for run in runs),
                    "false_successes": sum(run.converged and not run.solved for run in runs),
                    **{name: sum(getattr(run, name) for run in runs) for name in totals},
                    "relative_calls": geometric_mean(finite) if finite else math.nan,
                }
            )
        return rows

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def _table(self) -> Table:
        rows = self.records()
        counts = ("runs", "solved", "false_successes", "nfev", "njev", "nhev")
        columns = [
            Column("method", [row["method"] for row in rows], numeric=False),
            *(Column(name.replace("_", " "), [str(row[name]) for row in rows]) for name in counts),
            Column(
                "relative calls", [f"{row['relative_calls']:.2f}" if row["solved"] else "-" for row in rows]
            ),
            Column("CPU s", [f"{row['cpu_time']:.2f}" for row in rows]),
        ]
        return Table("", columns, _NOTES)
