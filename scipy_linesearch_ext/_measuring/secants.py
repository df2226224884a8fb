"""The Hessian from a run's latest steps, with differences only along the directions that they have missed.

Near a minimizer each step is itself a difference of gradients, so a run that ends well has already paid for
most of its Hessian.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.linalg.lapack import dpotrf

from .._linalg.vectors import largest_magnitude
from .._objective.objective import Sample
from .._support.types import Mask, Matrix
from .context import Context
from .curvature import with_hessian
from .products import differenced_product
from .record import Measurements

# A step counts as a difference if it began within this share of the size of f above the iterate.
_NEAR = 1e-2
# The error in the curvatures along a set of directions must be below this share of the least of them.
_TOLERATED_ERROR = 0.5
# Two steps at less than this squared angle, in the Hessian's metric, are one direction.
_LEAST_INDEPENDENCE = 1e-2


def hessian_from_steps(context: Context, iterates: Sequence[Sample], among: Mask) -> Measurements | None:
    """The record with the Hessian `among` some variables at the last of the `iterates`.

    None unless the steps help, and show a clearly positive definite matrix that does not change between them.
    """
    sample, count = iterates[-1], int(among.sum())
    highest = sample.value + _NEAR * min(
        context.size(sample.value), context.objective.start_value - sample.value
    )
    # The first `known` rows are directions and the changes of the gradient along them.
    (steps, changes), known, held = np.empty((2, count, count)), 0, ~among
    for new, old in pairwise(reversed(iterates)):
        step = new.x - old.x
        if known == count or old.value > highest or np.count_nonzero(step[held]):
            break
        steps[known], changes[known] = step[among], (context.gradient(new) - context.gradient(old))[among]
        known += _are_consistent(steps[: known + 1], changes[: known + 1])
    if not known:
        return None
    scales, borrowed, direction = context.guesses(sample)[among], known, np.zeros(among.size)
    while known < count:
        # What is orthogonal to the changes of the gradient is conjugate to the steps.
        direction[among] = missed = np.linalg.svd(changes[:known] * scales)[2][-1] * scales
        image = differenced_product(context, sample, direction)[among]
        steps[known], changes[known], known = missed, image, known + 1
        while not _are_consistent(steps[:known], changes[:known]):
            if not borrowed or not image.dot(missed) > 0:
                return None
            # The oldest step is the furthest from x, and so the likeliest to be wrong.
            borrowed, known = borrowed - 1, known - 1
            steps[borrowed], changes[borrowed] = steps[known], changes[known]
    products, matrix = steps @ changes.T, np.zeros((among.size, among.size))
    matrix[np.ix_(among, among)] = changes.T @ np.linalg.solve(0.5 * (products + products.T), changes)
    return with_hessian(context, sample, matrix.diagonal(), matrix)


def _are_consistent(steps: Matrix, changes: Matrix) -> bool:
    """On a convex quadratic, the steps times the changes make a symmetric, positive definite matrix."""
    products = steps.dot(changes.T)
    roots = np.sqrt(products.diagonal())
    products /= roots * roots[:, np.newaxis]
    error = largest_magnitude((products - products.T).ravel())
    products.flat[:: roots.size + 1] -= max(_LEAST_INDEPENDENCE, error / _TOLERATED_ERROR)
    # Cholesky's factorization succeeds if the least eigenvalue is above that shift.
    return math.isfinite(error) and not dpotrf(products + products.T)[1]
