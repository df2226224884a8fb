"""What `curve_fit_many` found, and the tables in which it is collected."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from ..._parallel.raised import Raised, describe
from ..._support import endings
from ..._support.listing import listing
from .stacks import Stack

# Where `curve_fit` would raise, or never be asked, one curve among many needs a reason of its own.
Unfitted: TypeAlias = Literal[
    "interrupted",
    "nonfinite_data",
    "too_few_points",
    "invalid_sigma",
    "start_out_of_bounds",
    "no_signal",
    "raised",
    "worker_died",
]
Reason: TypeAlias = endings.Reason | Unfitted

_REASONS = [reason for group in get_args(Reason) for reason in get_args(group)]
_SUCCESSES = get_args(endings.Converged)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class CurveFitManyResult:
    """The fits of `curve_fit_many`. Each array starts with the leading shape of `ydata`.

    Print it for a count of the reasons.

    Attributes
    ----------
    params : ndarray, shape (..., n)
        The parameters. For a failure, the best that were found, or NaN if the fit never began.
    standard_errors : ndarray, shape (..., n)
        The square roots of the variances.
    covariance : ndarray, shape (..., n, n)
        As from `curve_fit`: inf for a parameter that the data do not determine, and for all after a failure.
    cost : ndarray, shape (...)
        Half the sum of the squared, weighted residuals at `params`.
    success : ndarray of bool, shape (...)
        Whether `params` is a minimizer, as far as can be told.
    reason : ndarray of str, shape (...)
        How each fit ended.
    error : Exception or None
        One of the exceptions behind the reasons "raised" and "worker_died".
    """

    params: NDArray[np.float64]
    standard_errors: NDArray[np.float64]
    covariance: NDArray[np.float64]
    cost: NDArray[np.float64]
    success: NDArray[np.bool_]
    reason: NDArray[np.str_]
    error: BaseException | None

    def __repr__(self) -> str:
        reasons, counts = np.unique(self.reason, return_counts=True)
        lines = listing(
            f"{np.count_nonzero(self.success)} of {self.success.size} fits succeeded.",
            [f"{reasons[index]}: {counts[index]}" for index in np.argsort(-counts, kind="stable")],
        )
        return "\n".join(lines if self.error is None else [*lines, f"For example, {describe(self.error)}"])


class Outcomes:
    """A row for each curve, which counts as interrupted until it has another ending."""

    def __init__(self, count: int, n: int) -> None:
        self.params, self.cost = np.full((count, n), np.nan), np.full(count, np.nan)
        self.covariance = np.full((count, n, n), np.inf)
        # A worker sends back one byte for a reason, where NumPy's strings take 84.
        self.codes = np.full(count, _REASONS.index("interrupted"), np.uint8)
        self.raised: Raised | None = None

    def end(self, rows: Any, reason: Reason, error: Exception | None = None) -> None:
        """Give these curves their ending. Of the exceptions behind the endings, the first is kept."""
        self.codes[rows] = _REASONS.index(reason)
        if self.raised is None and error is not None:
            self.raised = Raised(error)

    def has(self, reason: Reason) -> NDArray[np.bool_]:
        """The curves with this ending."""
        return np.asarray(self.codes == _REASONS.index(reason))

    def open(self, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        """Those of these curves that have no ending yet."""
        return rows[self.has("interrupted")[rows]]

    def have_all_raised(self) -> bool:
        """Whether there was an exception, and no curve has been fitted without one."""
        return self.raised is not None and bool((self.has("raised") | np.isnan(self.cost)).all())

    def adopt(self, rows: Any, part: "Outcomes") -> None:
        """Take the outcomes of these curves from a smaller table."""
        self.params[rows], self.cost[rows] = part.params, part.cost
        self.covariance[rows], self.codes[rows] = part.covariance, part.codes
        self.raised = self.raised or part.raised

    def result(self, shape: tuple[int, ...]) -> CurveFitManyResult:
        """The result for curves with this leading `shape`."""

        def shaped(rows: NDArray[Any]) -> NDArray[Any]:
            return rows.reshape(shape + rows.shape[1:])

        variances: Stack = self.covariance.diagonal(axis1=1, axis2=2)
        return CurveFitManyResult(
            params=shaped(self.params),
            standard_errors=shaped(np.sqrt(variances)),
            covariance=shaped(self.covariance),
            cost=shaped(self.cost),
            success=shaped(np.isin(_REASONS, _SUCCESSES)[self.codes]),
            reason=shaped(np.array(_REASONS)[self.codes]),
            error=self.raised.error if self.raised else None,
        )
