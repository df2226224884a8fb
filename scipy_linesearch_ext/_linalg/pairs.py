"""The latest secant pairs, and the BFGS product that they define, in four matrix-vector products.

Each loop of the two-loop recursion is a triangular solve with ``R[i, j] = s_i . y_j`` for i no newer
than j (Byrd, Nocedal and Schnabel, 1994). The pairs sit in a ring, and R and its inverse are kept in
the ring's order, so nothing is ever shifted. Variables that become held are cut out of the pairs.
"""

import math
from typing import Protocol

import numpy as np
from scipy.linalg import lapack

from .._support.types import Indices, Mask, Matrix, Vector

# A pair that keeps less than this share of its curvature when variables are held is mostly about them.
_LEAST_KEPT_SHARE = 1e-8
# Up to this share of the variables, picking out their columns is faster than a pass over all the pairs.
_FEW = 0.02
# Ten rows of this many columns stay in the processor's cache from one product to the next.
_BLOCK = 65_536


class Base(Protocol):
    """The matrix that the pairs update: `scale` times a `diagonal`, the identity, or something else."""

    scale: float
    diagonal: Vector | None

    @property
    def is_diagonal(self) -> bool:
        """Whether each variable is treated on its own."""
        ...

    def apply(self, vector: Vector) -> Vector:
        """The product with `vector`, which may be overwritten."""
        ...


class Gradient(Protocol):
    """A gradient, with zeros for the variables that are not `free`."""

    jac: Vector
    free: Mask | None


class Pairs:
    """Up to `capacity` pairs (s, y) of `n` variables. Each y counts as if multiplied by its factor."""

    def __init__(self, capacity: int, n: int) -> None:
        self.s, self.y = np.zeros((capacity, n)), np.zeros((capacity, n))
        self.factors = np.ones(capacity)
        self.products = np.zeros((capacity, capacity))
        self.inverse = np.zeros((capacity, capacity))
        self.stored = 0
        self.unwound = False
        self.covered: Mask | None = None
        self._projection: tuple[Vector, Vector] | None = None
        self._reduction: tuple[Mask, Indices, Matrix, Matrix] | None = None

    def descent(self, gradient: Vector, free: Mask | None, base: Base) -> Vector:
        """``-H @ gradient`` on the `free` variables."""
        if not self.stored:
            return base.apply(-gradient)
        if self.unwound:
            self._rotate(-1)
        s, y, products, inverse = self.s, self.y, self.products, self.inverse
        if free is not None:
            _, products, inverse = self._reduced(free)
        first = inverse.dot(self._project(gradient))
        # A factor on y leaves the recursion as it is, but for this one term.
        second = products.diagonal() * first / self.factors
        if (count := self.stored) < len(s):
            s, y, inverse = s[:count], y[:count], inverse[:count, :count]
            first, second = first[:count], second[:count]
        if gradient.size > _BLOCK and base.is_diagonal:
            direction, products = _by_blocks(first, y, gradient, free, base)
            weights = (second + products).dot(inverse)
            for block in _blocks(gradient.size):
                direction[block] -= weights @ s[:, block]
            return direction
        direction = first.dot(y)
        direction -= gradient
        if free is not None:
            direction *= free
        direction = base.apply(direction)
        if free is not None and not base.is_diagonal:
            direction *= free
        direction -= (second + y.dot(direction)).dot(inverse).dot(s)
        return direction

    def learn(self, s: Vector, y: Vector, sy: float, factor: float, old: Gradient, new: Gradient) -> None:
        """Store the pair of a step from `old` to `new`, reusing products with their gradients."""
        if self.unwound:
            self._rotate(-1)
        free, before, after = old.free, old.jac, new.jac
        changed: Indices | None = None
        if free is not None:
            held, self.products, self.inverse = self._reduced(free)
            self.s[:, held] = self.y[:, held] = 0.0
            self.covered, self._reduction = free, None
            changed = np.flatnonzero(free != new.free)
            if changed.size > _FEW * free.size:
                self.add(s, y, sy, factor)
                return
        # s_i . y follows from the products with both gradients, which the directions need anyway.
        earlier = self._project(before)
        slot = self._store(s, y, factor)
        column = self._project(after) - earlier
        if changed is not None and changed.size:
            column += self.s[:, changed].dot(y[changed] - after[changed] + before[changed])
        self._extend(slot, column, sy)

    def add(self, s: Vector, y: Vector, sy: float, factor: float = 1.0) -> None:
        """Store a pair whose product `sy` is positive."""
        slot = self._store(s, y, factor)
        self._extend(slot, self._products_with(y), sy)

    def keep(self, count: int) -> None:
        """Forget all but the oldest `count` pairs, of a ring that has never turned."""
        self.stored, self._reduction = count, None
        for matrix in (self.products, self.inverse):
            matrix[count:] = matrix[:, count:] = 0.0

    def unwind(self) -> tuple[Matrix, Matrix]:
        """The usable pairs, oldest first. They are reordered in place, to spare a copy of them all."""
        self._put_oldest_first()
        usable = self.inverse.diagonal()[self._order()] > 0
        rows = slice(usable.size) if usable.all() else np.flatnonzero(usable)
        return self.s[rows], self.y[rows]

    @property
    def ordered_s(self) -> Matrix:
        """Every s, oldest first, as they are saved. Set both `ordered_s` and `ordered_y`, or neither."""
        self._put_oldest_first()
        return self.s

    @ordered_s.setter
    def ordered_s(self, rows: Matrix) -> None:
        self.s, self.unwound = rows, True

    @property
    def ordered_y(self) -> Matrix:
        """Every y, oldest first, as they are saved. Set both `ordered_s` and `ordered_y`, or neither."""
        self._put_oldest_first()
        return self.y

    @ordered_y.setter
    def ordered_y(self, rows: Matrix) -> None:
        self.y, self.unwound = rows, True

    def _store(self, s: Vector, y: Vector, factor: float) -> int:
        slot = self.stored % len(self.s)
        self.s[slot], self.y[slot], self.factors[slot] = s, y, factor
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
            self._projection = (gradient, self._products_with(gradient))
        return self._projection[1]

    def _products_with(self, vector: Vector) -> Vector:
        """Each s times `vector`; zero for empty slots."""
        if self.stored >= len(self.s):
            products: Vector = self.s.dot(vector)
        else:
            products = np.zeros(len(self.s))
            self.s[: self.stored].dot(vector, out=products[: self.stored])
        return products

    def _reduced(self, free: Mask) -> tuple[Indices, Matrix, Matrix]:
        """The newly held variables, and R and its inverse without them; spoilt pairs get no weight."""
        if self._reduction is not None and self._reduction[0] is free:
            return self._reduction[1:]
        held = np.flatnonzero(~free if self.covered is None else self.covered > free)
        products, inverse = self.products, self.inverse
        if held.size and self.stored:
            order = self._order()
            age = (np.arange(len(products)) - order[0]) % len(products)
            cut = self.s[:, held] @ self.y[:, held].T
            products = products - cut * (age[:, np.newaxis] <= age)
            usable = products.diagonal() > _LEAST_KEPT_SHARE * self.products.diagonal()
            order = order[(usable & (inverse.diagonal() > 0))[order]]
            inverse = np.zeros_like(inverse)
            if order.size:
                block = order[:, np.newaxis], order
                inverse[block] = lapack.dtrtri(products[block])[0]
        self._reduction = free, held, products, inverse
        return held, products, inverse

    def _order(self) -> Indices:
        """The slots in use, oldest first."""
        return np.arange(max(0, self.stored - len(self.s)), self.stored) % len(self.s)

    def _put_oldest_first(self) -> None:
        if not self.unwound:
            self._rotate(1)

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


def _by_blocks(
    weights: Vector, y: Matrix, gradient: Vector, free: Mask | None, base: Base
) -> tuple[Vector, Vector]:
    """``base @ (weights @ y - gradient)`` and its products with `y`, which is read from memory once."""
    vector, products = np.empty(gradient.size), np.zeros(len(y))
    for block in _blocks(gradient.size):
        part = np.matmul(weights, y[:, block], out=vector[block])
        part -= gradient[block]
        if free is not None:
            part *= free[block]
        if base.diagonal is not None:
            part *= base.diagonal[block]
        part *= base.scale
        products += y[:, block] @ part
    return vector, products


def _blocks(n: int) -> list[slice]:
    return [slice(start, start + _BLOCK) for start in range(0, n, _BLOCK)]
