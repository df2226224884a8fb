"""The model of the Lagrangian's Hessian: damped BFGS, on a diagonal that follows the measured curvature."""

import numpy as np
from scipy.linalg.blas import dtrsm

from .._support.types import Indices, Matrix, Vector

# Powell (1978): where a step shows less than this share of the expected curvature, assume that share.
_DAMPING = 0.2
# But if y points along s, by this cosine, a low curvature is no accident and is believed down to this share.
_ALIGNED, _LEAST_SHARE = 0.1, 1e-3
# The first curvature is a guess, so the first measurement may overrule it by this much.
_LEAST_FIRST_SHARE = 1e-8
# Beside one pair for each variable, this many are kept, but at most the second number in all. Older ones
# describe another place and other multipliers, and their cost grows with the square of their number.
_SPARE_PAIRS, _MOST_PAIRS = 15, 100
# In the fit of the diagonal, a pair fades by this factor with each later one, and the previous fit has this
# share of the weight, so that a variable which has hardly moved keeps its entry.
_FADING, _INERTIA = 0.8, 0.3
# A pair is made conjugate to at most this many earlier ones, as long as they fit one symmetric matrix to this
# share, and it keeps this share of its curvature.
_CONJUGATE, _ASYMMETRY, _LEAST_NEW = 5, 1e-2, 1e-4


class Hessian:
    """B = F F', with the inverse J J'. In the *coordinates* u = F's, where s = J u, it is the identity.

    The diagonal under the updates changes with each pair, so the factors are built anew each time. Both are a
    diagonal plus a matrix of low rank, and no rounding can make B indefinite.
    """

    def __init__(self, diagonal: Vector) -> None:
        self.diagonal = diagonal
        # The pairs, as rows with s'y = 1.
        self._steps: Matrix = np.zeros((0, diagonal.size))
        self._changes = self._left = self._right = self._inverse_right = self._steps
        self._root = np.sqrt(diagonal)
        # The weighted sums of the squares of s and of y, and of the weights.
        self._moves, self._responses, self._weight = np.zeros(diagonal.size), np.zeros(diagonal.size), 0.0

    def coordinates(self, steps: Matrix) -> Matrix:
        """F's, for one step or for each row."""
        return steps * self._root + steps @ self._left.T @ self._right

    def step(self, coordinates: Matrix) -> Matrix:
        """J u, for one vector or for each row."""
        return coordinates / self._root + coordinates @ self._inverse_right.T @ self._steps

    def slopes(self, gradients: Matrix) -> Matrix:
        """J'g, which is a gradient with respect to the coordinates; for one gradient or for each row."""
        return gradients / self._root + gradients @ self._steps.T @ self._inverse_right

    def variable_slopes(self, indices: Indices) -> Matrix:
        """The `slopes` of these variables themselves: rows of J."""
        rows = self._steps.T[indices] @ self._inverse_right
        rows[np.arange(indices.size), indices] += 1 / self._root[indices]
        return rows

    def update(self, s: Vector, y: Vector, *, damped: bool = True) -> None:
        """Learn that the gradient changed by `y` over the step `s`."""
        u = self.coordinates(s)
        expected, found, least = u @ u, s @ y, _DAMPING
        if found > _ALIGNED * np.linalg.norm(s * self._root) * np.linalg.norm(y / self._root):
            least = _LEAST_SHARE if self._steps.size else _LEAST_FIRST_SHARE
        if is_damped := damped and found < least * expected:
            share = (1 - least) * expected / (expected - found)
            y = share * y + (1 - share) * (u * self._root + self._right @ u @ self._left)
        if not 0 < (curvature := s @ y) < np.inf:
            return
        s, y = s / np.sqrt(curvature), y / np.sqrt(curvature)
        self._fit_diagonal(s, y)
        if not is_damped:
            s, y = self._made_conjugate(s, y)
        kept = slice(1 - min(s.size + _SPARE_PAIRS, _MOST_PAIRS), None)
        self._steps, self._changes = np.vstack([self._steps[kept], s]), np.vstack([self._changes[kept], y])
        self._factorize()

    def _made_conjugate(self, s: Vector, y: Vector) -> tuple[Vector, Vector]:
        """The pair without its part along the latest ones, so that on a parabola no update undoes another."""
        for back in range(1, min(len(self._steps), s.size - 1, _CONJUGATE) + 1):
            step, change = self._steps[-back], self._changes[-back]
            along_s, along_y = s @ change, y @ step
            new = 1 - along_s * along_y
            if abs(along_s - along_y) > _ASYMMETRY * new or new < _LEAST_NEW:
                break
            s, y = (s - along_s * step) / np.sqrt(new), (y - along_y * change) / np.sqrt(new)
        return s, y

    def _fit_diagonal(self, s: Vector, y: Vector) -> None:
        """The diagonal D that minimizes the sum of s'D s + y'y / D. Units and origins play no part."""
        self._moves = _FADING * self._moves + s * s
        self._responses = _FADING * self._responses + y * y
        self._weight = _FADING * self._weight + 1
        previous = self.diagonal
        previous = previous * np.sqrt(self._responses @ (1 / previous) / (self._moves @ previous))
        weight = _INERTIA * self._weight / s.size
        self.diagonal = np.sqrt(self._responses + weight * previous) / np.sqrt(
            self._moves + weight / previous
        )

    def _factorize(self) -> None:
        """All the updates F + (y - F v) v', with v along F's (Dennis and Schnabel, section 9.2), at once.

        The triangles are those of the compact form of Byrd, Nocedal and Schnabel (1994).
        """
        steps, changes, root = self._steps, self._changes, np.sqrt(self.diagonal)
        products = steps @ changes.T
        lower = np.tril(products, -1)
        triangle = np.transpose(np.linalg.qr(np.hstack([steps * root, lower]).T, mode="r"))
        triangle = triangle * np.sign(triangle.diagonal())
        # F = diag(root) + left' right, and J = diag(1 / root) + steps' inverse_right.
        self._root, self._right = root, dtrsm(1.0, triangle - lower, steps * root, lower=1)
        self._left = changes - dtrsm(1.0, triangle, steps * self.diagonal + lower @ changes, lower=1)
        self._inverse_right = dtrsm(1.0, products.T, self._right - changes / root, lower=1)
