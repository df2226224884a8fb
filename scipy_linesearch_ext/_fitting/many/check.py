"""The check of a curve's claim. It passes only what the check of one fit would call a plain minimum."""

from typing import NamedTuple

import numpy as np

from ..._support.types import EPSILON, Indices, Mask, Vector
from ..check import FORWARD_ERROR, TIE
from .jacobians import Jacobians
from .objective import BlockObjective
from .stacks import Stack, cholesky, diagonal, inverse, pick

# The best Jacobian of a block will do if its error, times its condition number, is below this. So is the
# error of the standard errors, and no direction is anywhere near to being undetermined.
_BEST_ERROR = 1e-3


class Inverses(NamedTuple):
    """The inverses of JᵀJ, and about the condition numbers of the Jacobians with columns of one length."""

    matrices: Stack
    conditions: Vector


def inverses(objective: BlockObjective, rows: Indices) -> Inverses:
    """Both are NaN or inf where JᵀJ is singular."""
    gram = pick(objective.gram, rows)
    matrices = inverse(cholesky(gram))
    return Inverses(matrices, np.sqrt((diagonal(matrices) * diagonal(gram)).sum(axis=0)))


def is_accurate(jacobians: Jacobians, rows: Indices, conditions: Vector) -> Mask:
    """Whether the errors of the Jacobian, and of squaring it, leave the fit and its covariance alone."""
    errors = (jacobians.relative_errors(rows) + EPSILON * conditions) * conditions
    return errors <= (FORWARD_ERROR if jacobians.is_differenced and jacobians.order == 1 else _BEST_ERROR)


def is_confined(objective: BlockObjective, rows: Indices, origins: Stack) -> Mask:
    """Whether a free parameter has not moved, or two have moved as one. Only thus do steps reach a saddle."""
    x = pick(objective.x, rows)
    effects = np.abs(x - origins) * objective.norms(rows)
    if objective.box is not None:
        effects[~objective.box.free(x.T, pick(objective.gradient, rows).T).T] = np.nan
    least = TIE * np.sqrt(2 * objective.cost[rows])
    confined = (effects <= least).any(axis=0)
    for j in range(1, len(x)):
        confined |= (np.abs(effects[:j] - effects[j]) <= least).any(axis=0)
    return np.asarray(confined)
