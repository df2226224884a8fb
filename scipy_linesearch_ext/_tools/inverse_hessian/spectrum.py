"""The eigenvalues of a Hessian that has errors: which are surely positive, and what the inverse is worth."""

import numpy as np

from ..._support.types import EPSILON, Mask, Matrix, Vector

# An eigenvalue has a known sign when it is this many times its likely error.
_CERTAIN = 4.0


class Spectrum:
    """The Hessian scaled to a unit diagonal, so that units drop out, and diagonalized."""

    def __init__(self, hessian: Matrix, errors: Matrix) -> None:
        scales = np.sqrt(np.maximum(np.abs(np.diag(hessian)), np.diag(errors)))
        scales[scales == 0] = 1.0
        self._values, vectors = np.linalg.eigh(hessian / scales / scales[:, None])
        self._axes = vectors / scales[:, None]  # in the user's units
        magnitudes = np.abs(self._axes)
        rounding = EPSILON * np.abs(self._values).max()
        self._doubts = (magnitudes * (errors @ magnitudes)).sum(axis=0) + rounding

    @property
    def indefinite(self) -> bool:
        """Whether an eigenvalue is surely negative."""
        return bool((self._known & (self._values < 0)).any())

    @property
    def singular(self) -> bool:
        """Whether an eigenvalue cannot be told from zero."""
        return not self._known.all()

    @property
    def relative_error(self) -> float:
        """The likely relative error of the inverse, in its worst direction."""
        return float((self._doubts / np.abs(self._values)).max())

    def allow_for(self, change: Matrix) -> None:
        """Count it as an error that the Hessian could as well be different by `change`."""
        self._doubts = self._doubts + np.abs((self._axes * (change @ self._axes)).sum(axis=0))

    def inverse(self) -> Matrix:
        """The inverse of a positive definite Hessian."""
        factor = self._axes / np.sqrt(self._values)
        return np.asarray(factor @ factor.T)

    def newton_step(self, gradient: Vector) -> tuple[Vector, Vector]:
        """The step to the stationary point, and the standard errors, along the axes of known curvature."""
        axes, values = self._axes[:, self._known], self._values[self._known]
        return -axes @ (gradient @ axes / values), np.linalg.norm(axes / np.sqrt(np.abs(values)), axis=1)

    @property
    def _known(self) -> Mask:
        return np.asarray(np.abs(self._values) > _CERTAIN * self._doubts)
