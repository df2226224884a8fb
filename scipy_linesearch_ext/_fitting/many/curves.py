"""The curves of one block in float64: which can be fitted, which points count, and with what weights."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.box import Box
from ..._support.types import Indices, Mask, Matrix
from ..data import Data, Whitening, float_array, read_data, read_sigma
from .inputs import Given, Inputs
from .result import Reason
from .stacks import row_squares, rows_of


class Curves:
    """`faults` has the curves that cannot be fitted, by reason; of several reasons, the last one counts."""

    def __init__(self, block: Inputs, box: Box | None, nan_policy: str | None) -> None:
        self.y = float_array(block.y, "ydata")
        self.x, self._sigma = _in_float64(block.x, "xdata"), _in_float64(block.sigma, "sigma")
        starts = float_array(block.p0.value, "p0")
        (k, m), n = self.y.shape, starts.shape[-1]
        self.starts = np.broadcast_to(starts, (k, n))
        self._nan_policy = nan_policy
        # The points that are left out, or None if there are none.
        self.omitted = self._points_with(np.isnan) if nan_policy == "omit" else None
        self.counts = np.full(k, m) if self.omitted is None else m - self.omitted.sum(axis=1)
        self._shortened: dict[int, Any] = {}
        self._shared: Whitening | None = None
        self._factors: NDArray[np.float64] | None = None
        self.faults: dict[Reason, Any] = {
            "invalid_sigma": self._read_weights(block.is_correlated),
            "nonfinite_start": ~np.isfinite(self.starts).all(axis=1),
            "too_few_points": self.counts < n,
            "nonfinite_data": self._has_nonfinite_data(),
        }
        if box is not None:
            outside = ((self.starts < box.lower) | (self.starts > box.upper)).any(axis=1)
            self.faults = {"start_out_of_bounds": outside, **self.faults}
        self.usable: Indices = np.flatnonzero(~np.any(list(self.faults.values()), axis=0))

    def whiten(self, rows: Indices, values: Matrix) -> Matrix:
        """`values` for these curves in units of their errors, and 0 where omitted. They are overwritten."""
        if self.omitted is not None:
            np.copyto(values, 0.0, where=rows_of(self.omitted, rows))
        if self._shared is not None:
            return self._shared(values.T).T
        if self._factors is None:
            return values
        factors = rows_of(self._factors, rows)
        return np.asarray(np.einsum("kij,kj->ki", factors, values) if factors.ndim == 3 else factors * values)

    def residuals(self, rows: Indices, values: Matrix, out: Matrix | None = None) -> Matrix:
        """The weighted residuals of these curves, for these values of the model."""
        return self.whiten(rows, np.subtract(values, rows_of(self.y, rows), out=out))

    def about_constant(self, rows: Indices) -> Matrix:
        """The weighted residuals of the best constant. They are exactly zero for a constant curve."""
        y = self.y.take(rows, axis=0)
        y -= y[
            np.arange(rows.size), 0 if self.omitted is None else self.omitted[rows].argmin(axis=1), np.newaxis
        ]
        if self.omitted is None and self._sigma.value is None:  # the usual case is quicker
            y -= (np.einsum("km->k", y) / y.shape[1])[:, np.newaxis]
            return y
        y, ones = self.whiten(rows, y), self.whiten(rows, np.ones(y.shape))
        ones *= (np.einsum("km,km->k", y, ones) / row_squares(ones))[:, np.newaxis]
        y -= ones
        return y

    def kept(self, row: int) -> Mask | None:
        """The points of one curve that count, or None for all."""
        return None if self.omitted is None or self.counts[row] == self.y.shape[1] else ~self.omitted[row]

    def x_alone(self, row: int, kept: Mask | None) -> Any:
        """What `curve_fit` would pass to the model. An array is a copy, since a model may write to it."""
        x = self.x.at(row)
        if kept is not None:
            if row not in self._shortened:
                self._shortened[row] = read_data(x, self.y[row], None, False, "omit").x
            x = self._shortened[row]
        return x.copy() if type(x) is np.ndarray else x

    def x_together(self, rows: Indices) -> Any:
        """A copy of `xdata` for these curves. Predictors stay first, so that the model can unpack them."""
        x = self.x.value
        if self.x.per_curve:
            x = x.take(rows, axis=0)
            return np.moveaxis(x, 0, -2) if x.ndim > 2 and x.shape[-1] == self.y.shape[1] else x
        # A pandas Series does not broadcast against a column, but its numbers do.
        return np.array(x) if isinstance(x, np.ndarray) or getattr(x, "ndim", None) == 1 else x

    def alone(self, row: int) -> Data:
        """One curve, as `curve_fit` reads it."""
        x = self.x_alone(row, None)
        return read_data(x, self.y[row], self._sigma.at(row), False, self._nan_policy)

    def _points_with(self, test: Any) -> Mask | None:
        """The points at which `ydata` or a predictor passes the `test`, or None if there are none."""
        found, x, (k, m) = test(self.y), self.x.value, self.y.shape
        if isinstance(x, np.ndarray) and (in_x := test(x)).any():
            in_x = in_x.reshape(k if self.x.per_curve else 1, -1, m if x.shape[-1:] == (m,) else 1)
            found |= in_x.any(axis=1)
        elif hasattr(x, "isna") and len(x) == m:  # a data frame has its points in rows
            found |= np.asarray(x.isna()).reshape(m, -1).any(axis=1)
        return found if found.any() else None

    def _has_nonfinite_data(self) -> Mask:
        points = self._points_with(lambda numbers: ~np.isfinite(numbers))
        if points is None:
            return np.zeros(len(self.y), bool)
        counted = points if self.omitted is None else points & ~self.omitted
        return np.asarray(counted.any(axis=1) | (self.counts == 0))

    def _read_weights(self, is_correlated: bool) -> Mask:
        """Prepare `whiten`. Returns the curves whose own `sigma` is not valid."""
        sigma, (k, m) = self._sigma.value, self.y.shape
        if sigma is None or not (self._sigma.per_curve or self.omitted is not None):
            self._shared = read_sigma(sigma, m)
            return np.zeros(k, bool)
        if is_correlated:
            self._factors = np.array([self._inverse_factor(row) for row in range(k)])
            return np.asarray(np.isnan(self._factors[:, 0, 0]))
        sigma = np.broadcast_to(sigma.reshape(k if self._sigma.per_curve else 1, -1), (k, m))
        sigma = sigma if self.omitted is None else np.where(self.omitted, np.inf, sigma)
        self._factors = 1 / sigma
        return np.asarray(~(sigma > 0).all(axis=1))

    def _inverse_factor(self, row: int) -> Matrix:
        """The matrix that whitens one curve, or NaN if its covariance is not valid."""
        kept, m = self.kept(row), self.y.shape[1]
        points, matrix = np.arange(m) if kept is None else np.flatnonzero(kept), np.zeros((m, m))
        try:
            whitening = read_sigma(self._sigma.at(row), points.size, kept)
            assert whitening is not None
            matrix[np.ix_(points, points)] = whitening(np.eye(points.size))
        except ValueError:
            matrix[:] = np.nan
        return matrix


def _in_float64(given: Given, name: str) -> Given:
    if not isinstance(given.value, np.ndarray):
        return given
    return Given(float_array(given.value, name), given.per_curve)
