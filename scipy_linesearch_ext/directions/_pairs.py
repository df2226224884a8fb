"""The latest secant pairs, and the BFGS product that they define, in four matrix-vector products.

Each loop of the two-loop recursion is a triangular solve with ``R[i, j] = s_i . y_j`` for i no newer
than j (Byrd, Nocedal and Schnabel, 1994). The pairs sit in a ring, and R and its inverse are kept in
the ring's order, so nothing is ever shifted or permuted.
"""

import math
from collections.abc import Callable

import numpy as np

from .._objective.point import Step
from .._types import Indices, Mask, Matrix, Vector

# A pair that keeps less than this share of its curvature when variables are held is mostly about them.
_LEAST_KEPT_SHARE = 1e-8


class Pairs:
    """Up to `capacity` pairs (s, y) of `n` variables."""

    def __init__(self, capacity: int, n: int) -> None:
        self.s, self.y = np.zeros((capacity, n)), np.zeros((capacity, n))
        self.products = np.zeros((capacity, capacity))
        self.inverse = np.zeros((capacity, capacity))
        self.stored = 0
        self.unwound = False
        self.covered: Mask | None = None
        self._projection: tuple[Vector, Vector] | None = None

    def descent(self, gradient: Vector, free: Mask | None, base: Callable[[Vector], Vector]) -> Vector:
        """``-H @ gradient`` on the `free` variables. `base` applies the starting matrix and may overwrite."""
        if not self.stored:
            return base(-gradient)
        if self.unwound:
            self._rotate(-1)
        count = min(self.stored, len(self.s))
        s, y, products, inverse = self.s, self.y, self.products, self.inverse
        held = None if free is None else self._newly_held(free)
        if held is not None:
            products, inverse = self._without(held)
        if count < len(s):
            s, y, products, inverse = s[:count], y[:count], products[:count, :count], inverse[:count, :count]
        first = inverse.dot(self._project(gradient))
        direction = first.dot(y)
        direction -= gradient
        if free is not None:
            direction *= free
        direction = base(direction)
        if free is not None:
            direction *= free
        direction -= (products.diagonal() * first + y.dot(direction)).dot(inverse).dot(s)
        return direction

    def learn(self, step: Step, factor: float) -> None:
        """Store the pair of an accepted step, with y times `factor`."""
        if self.unwound:
            self._rotate(-1)
        free = step.old.free
        if free is not None:
            if (held := self._newly_held(free)) is not None:
                self.products, self.inverse = self._without(held)
                self.s[:, held] = self.y[:, held] = 0.0
            self.covered = free.copy()
        if free is not None or self.stored < len(self.s):
            self.add(step.s, step.y, step.sy, factor)
            return
        # s_i . y follows from the products with both gradients, which the directions need anyway.
        before = self._project(step.old.jac)
        slot = self._store(step.s, step.y, factor)
        self._extend(slot, factor * (self._project(step.new.jac) - before), factor * step.sy)

    def add(self, s: Vector, y: Vector, sy: float, factor: float = 1.0) -> None:
        """Store a pair whose product `sy` is positive."""
        slot = self._store(s, y, factor)
        column = np.zeros(len(self.s))
        column[: self.stored] = self.s[: self.stored].dot(self.y[slot])
        self._extend(slot, column, factor * sy)

    def keep(self, count: int) -> None:
        """Forget all but the oldest `count` pairs, of a ring that has never turned."""
        self.stored, self._projection = count, None
        for matrix in (self.products, self.inverse):
            matrix[count:] = matrix[:, count:] = 0.0

    def unwind(self) -> tuple[Matrix, Matrix]:
        """The usable pairs, oldest first. They are reordered in place, to spare a copy of them all."""
        if not self.unwound:
            self._rotate(1)
        usable = self.inverse.diagonal()[self._order()] > 0
        rows = slice(usable.size) if usable.all() else np.flatnonzero(usable)
        return self.s[rows], self.y[rows]

    def _store(self, s: Vector, y: Vector, factor: float) -> int:
        slot = self.stored % len(self.s)
        self.s[slot] = s
        np.multiply(y, factor, out=self.y[slot])
        self.stored += 1
        self._projection = None
        return slot

    def _extend(self, slot: int, column: Vector, sy: float) -> None:
        """Replace the oldest row and column of R by the newest, and border its inverse likewise."""
        products, inverse = self.products, self.inverse
        products[slot] = inverse[slot] = 0.0  # the oldest pair's column holds nothing but its diagonal
        column[slot] = sy
        products[:, slot] = column
        column = inverse.dot(column)
        column[slot] = -1.0
        inverse[:, slot] = column / -sy

    def _project(self, gradient: Vector) -> Vector:
        if self._projection is None or self._projection[0] is not gradient:
            self._projection = (gradient, self.s[: self.stored].dot(gradient))
        return self._projection[1]

    def _newly_held(self, free: Mask) -> Indices | None:
        held = np.flatnonzero(~free if self.covered is None else self.covered & ~free)
        return held if held.size and self.stored else None

    def _without(self, held: Indices) -> tuple[Matrix, Matrix]:
        """R and its inverse for the pairs less the `held` variables; spoilt pairs get no weight."""
        order = self._order()
        products, inverse = self.products.copy(), np.zeros_like(self.inverse)
        block = np.ix_(order, order)
        products[block] -= np.triu((self.s[:, held] @ self.y[:, held].T)[block])
        usable = products.diagonal() > _LEAST_KEPT_SHARE * self.products.diagonal()
        order = order[(usable & (self.inverse.diagonal() > 0))[order]]
        block = np.ix_(order, order)
        inverse[block] = np.triu(np.linalg.inv(products[block]))
        return products, inverse

    def _order(self) -> Indices:
        """The slots in use, oldest first."""
        return np.arange(max(0, self.stored - len(self.s)), self.stored) % len(self.s)

    def _rotate(self, sense: int) -> None:
        """Turn the ring so that the oldest pair comes first (1), or back (-1), one spare row at a time."""
        capacity = len(self.s)
        shift = sense * self.stored % capacity if self.stored > capacity else 0
        for rows in (self.s, self.y) if shift else ():
            for first in range(math.gcd(capacity, shift)):
                spare, slot = rows[first].copy(), first
                while (source := (slot + shift) % capacity) != first:
                    rows[slot], slot = rows[source], source
                rows[slot] = spare
        self.unwound = sense > 0
