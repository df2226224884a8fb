"""The part of the Hessian that Gauss-Newton leaves out, learnt from the steps.

It is the sum of each residual times its own Hessian. Without it, convergence is slow where residuals are
large. The update and the choice between the two models follow Dennis, Gay and Welsch (1981).
"""

import numpy as np

from .._linalg.linearization import Linearization
from .._support.types import Matrix
from ._point import Step

# While a step takes more than this share off the cost, the residuals are not large (Fletcher and Xu, 1987).
_BRISK_SHARE = 0.2
# While JᵀJ misses less than this share of the curvature, each step gains three digits of the cost without
# help.
_NEGLIGIBLE = 0.03


class ResidualCurvature:
    """A secant estimate, for a dense Jacobian. It is `in_use` if it has predicted the last step better."""

    def __init__(self) -> None:
        self._matrix: Matrix | None = None
        self.in_use: Matrix | None = None

    def update(self, step: Step, old: Linearization, new: Linearization) -> None:
        """Learn from a step between two linear models."""
        self.in_use, s, change = None, step.s, step.new.fun - step.old.fun
        if -change > _BRISK_SHARE * step.old.fun or not (old.is_dense and new.is_dense):
            self._matrix = None
            return
        image = old.triangle.dot(s)
        promised = float(image.dot(image))
        missed = 2 * (change - step.sg) - promised
        if abs(missed) < _NEGLIGIBLE * promised and self._matrix is None:
            return
        matrix = np.zeros((s.size, s.size)) if self._matrix is None else self._matrix
        product, y = matrix.dot(s), new.gradient - old.gradient
        predicted = float(s.dot(product))
        if (sy := float(s.dot(y))) > 0:
            if new.roots is None:
                wanted = new.gradient - new.target.dot(old.matrix)
            else:  # the weights leave out some of the loss's curvature too
                wanted = y - new.matrix.dot(s).dot(new.matrix)
            # The estimate shrinks with the residuals.
            sizing = min(1.0, abs(float(s.dot(wanted)) / predicted)) if predicted else 1.0
            error, y = wanted - sizing * product, y / sy
            half = (error - 0.5 * error.dot(s) * y)[:, np.newaxis] * y
            matrix = self._matrix = sizing * matrix + half + half.T
        if abs(missed - predicted) <= abs(missed):
            self.in_use = matrix
