"""The costs of a block's curves: the best point of each so far, and the linear model there."""

from collections.abc import Iterator

import numpy as np

from ..._differences.steps import first_guess
from ..._support.types import Indices, Matrix, Vector
from .calls import Calls, JacobianCalls
from .curves import Curves
from .settings import Settings
from .stacks import Stack, diagonal, pick, put, row_squares, rows_of

# One call of the model gives about this many values, so that its temporary arrays stay in the cache.
_VALUES_PER_CALL = 2**16


class BlockObjective:
    """Evaluates any of the curves, and keeps the best point of each. That point is its iterate."""

    def __init__(self, settings: Settings, curves: Curves) -> None:
        self.curves, self.box = curves, settings.box
        self.model = Calls(settings.f, curves, settings.layout)
        self.jac: Calls | None = None
        if callable(settings.jac):
            self.jac = JacobianCalls(settings.jac, settings.f, curves, settings.jac_layout)
        self.x0: Stack = curves.starts.T.copy()
        self.guesses, (n, k) = first_guess(self.x0), self.x0.shape
        self.x, self.cost, self.values = self.x0.copy(), np.full(k, np.nan), np.empty(curves.y.shape)
        # JᵀJ and Jᵀr at the iterate, once it has been linearized.
        self.gram, (self.gradient, self._norms) = np.zeros((n, n, k)), np.zeros((2, n, k))
        self.move(curves.usable, pick(self.x0, curves.usable))
        self.start_cost = self.cost.copy()
        # The largest magnitude in each curve, and the sum of squares that the best constant leaves of it.
        self.heights, self.scatter = np.zeros((2, k))
        for part in self.parts(curves.usable.size):
            rows = curves.usable[part]
            self.heights[rows] = np.fmax.reduce(np.abs(rows_of(curves.y, rows)), axis=1)
            self.scatter[rows] = row_squares(curves.about_constant(rows))

    @property
    def raises(self) -> Indices:
        """How often the user's functions have raised for each curve."""
        return self.model.raises if self.jac is None else self.model.raises + self.jac.raises

    @property
    def error(self) -> Exception | None:
        """One of the exceptions that they have raised."""
        return self.model.error or (self.jac.error if self.jac else None)

    def parts(self, count: int) -> Iterator[slice]:
        """Slices that divide `count` curves among calls of the model."""
        length = max(1, _VALUES_PER_CALL // self.curves.y.shape[1])
        return (slice(first, first + length) for first in range(0, count, length))

    def move(self, rows: Indices, x: Stack) -> Vector:
        """The costs at `x`, which becomes the iterate of each curve that has no lower one."""
        costs, taken = np.empty(rows.size), np.empty(rows.size, bool)
        for part in self.parts(rows.size):
            some, values = rows[part], self.model(rows[part], x[:, part])
            costs[part] = 0.5 * row_squares(self.curves.residuals(some, values))
            taken[part] = (costs[part] < self.cost[some]) | np.isnan(self.cost[some])
            self.values[some[taken[part]]] = rows_of(values, np.flatnonzero(taken[part]))
            # A branch on all curves at once may be taken at any time.
            self.model.verify(some[:1], x[:, part][:, :1], values[:1].copy())
        put(self.x, rows[taken], pick(x, np.flatnonzero(taken)))
        self.cost[rows[taken]] = costs[taken]
        return costs

    def jump(self, rows: Indices, x: Stack) -> None:
        """Make `x` the iterates, even if they are higher."""
        self.cost[rows] = np.nan
        self.move(rows, x)

    def change(self, rows: Indices, x: Stack) -> Matrix:
        """How the residuals change from the iterate to `x`, for as many curves as one call takes."""
        return self.curves.whiten(rows, self.model(rows, x) - rows_of(self.values, rows))

    def inside(self, x: Stack) -> Stack:
        """`x`, moved into the bounds in place."""
        return x if self.box is None else self.box.project(x.T).T

    def norms(self, rows: Indices) -> Stack:
        """The norms of the Jacobian's columns."""
        return pick(self._norms, rows)

    def adopt(self, rows: Indices, gram: Stack, gradient: Stack) -> None:
        """Take the linear models at the iterates of these curves."""
        put(self.gram, rows, gram)
        put(self.gradient, rows, gradient)
        put(self._norms, rows, np.sqrt(diagonal(gram)))

    def verify(self, rows: Indices) -> None:
        """Compare with single calls at the extremes of these curves, where a branch would show."""
        if not rows.size:
            return
        measures = np.vstack([pick(self.x, rows), self.cost[rows], self.curves.counts[rows]])
        rows = rows[np.union1d(measures.argmin(axis=1), measures.argmax(axis=1))]
        x = pick(self.x, rows)
        self.model.verify(rows, x, self.values[rows])
        if self.jac is not None:
            self.jac.verify(rows, x, self.jac(rows, x).copy())
