"""Tell the curves that hold nothing to fit: a constant and noise, which leave the parameters open.

Such a curve often has a minimum all the same, at some bump in the noise. Finding and checking it would cost
many times as much as a real fit, and say nothing.
"""

import numpy as np
from scipy.special import betainc, chdtrc

from ..._support.types import EPSILON, Indices, Mask, Vector
from .objective import BlockObjective
from .stacks import cholesky, dot, pick, row_squares, solve_upper, times

# With few points no test has much power. So a fit that beats the constant by this factor has found a signal,
# and one that falls so far short of it has not got far enough to tell.
_TELLING_FACTOR = 5.0
# For the same reason, so has a curve whose von Neumann ratio is below this. That of noise is about 2.
_SMOOTH = 0.5
# The parameters are determined if, over this many standard errors, the residuals change as the linear model
# says, within this share.
_STANDARD_ERRORS, _LINEARITY = 3.0, 0.1


def is_background(
    objective: BlockObjective, rows: Indices, gains: Vector, level: float, *, absolute_sigma: bool
) -> Mask:
    """Whether each curve shows no signal at this significance `level`, and leaves the parameters open.

    A flat curve may well determine them, as it does the slope of a line. It is then a fit like any other.
    A fit that is still on its way has credit for the `gains` that it promises.
    """
    scatter, reached = objective.scatter[rows], 2 * objective.cost[rows]
    left = np.maximum(reached - 2 * np.nan_to_num(gains), 0.0)
    background = (left * _TELLING_FACTOR >= scatter) & (reached <= _TELLING_FACTOR * scatter) | ~(scatter > 0)
    background[background] = ~(
        _chances(objective, rows[background], left[background], absolute_sigma) < level
    )
    background[background] = ~_is_determined(objective, rows[background])
    return np.asarray(background)


def _chances(objective: BlockObjective, rows: Indices, left: Vector, absolute_sigma: bool) -> Vector:
    """How likely noise is to leave as small a sum of squares, or to be as smooth. NaN for a constant.

    The test of smoothness needs no model, so it still sees a signal that the fit has missed.
    """
    m, n, scatter = objective.curves.counts[rows], len(objective.x), objective.scatter[rows]
    extra = max(n - 1, 1)
    chances = betainc((m - n) / 2, extra / 2, left / scatter)  # the F test against a constant
    if absolute_sigma:
        chances = np.fmin(chances, chdtrc(extra, scatter - left))
    ratios = row_squares(np.diff(objective.curves.about_constant(rows))) / scatter
    # A quarter of von Neumann's ratio follows about this beta distribution, which has its mean and variance.
    shape = ((m * m - 1) / (m - 2) - 1) / 2
    return np.where(ratios < _SMOOTH, 0.0, np.fmin(chances, betainc(shape, shape, ratios / 4)))


def _is_determined(objective: BlockObjective, rows: Indices) -> Mask:
    """Whether the model is about linear within the errors of its parameters, as those errors presume."""
    x, gram = pick(objective.x, rows), pick(objective.gram, rows)
    # A constant curve has no scatter, so rounding stands in for it.
    squares = 2 * objective.cost[rows] + EPSILON * objective.start_cost[rows] * (objective.scatter[rows] == 0)
    reach = _STANDARD_ERRORS * np.sqrt(squares / np.maximum(objective.curves.counts[rows] - len(x), 1))
    lower, axes = cholesky(gram), np.eye(len(x))[::-1]
    determined = np.ones(rows.size, bool)
    # The moves lead to the edge of the confidence ellipsoid, along conjugate directions.
    for axis in (*axes, *-axes):
        moves = solve_upper(lower, np.outer(axis, reach))
        determined &= np.isfinite(moves).all(axis=0)
        tried = np.flatnonzero(determined)
        for part in objective.parts(tried.size):
            some = tried[part]
            points = objective.inside(pick(x, some) + pick(moves, some))
            move = points - pick(x, some)
            expected = np.sqrt(dot(move, times(pick(gram, some), move)))
            found = np.sqrt(row_squares(objective.change(rows[some], points)))
            determined[some] = np.abs(found - expected) <= _LINEARITY * expected
    return determined
