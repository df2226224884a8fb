"""Whether a Jacobian that rests on the user's word agrees with the residuals.

Steps with a wrong one can settle where it, and not the true one, is orthogonal to the residuals.
"""

import math

import numpy as np
from scipy.optimize import OptimizeWarning

from .._linalg.vectors import generic_vector
from .._policies.state import State
from .._support.endings import Ending
from .._support.types import Vector
from .._support.warn import warn
from .stopping import objective_of

# The last step casts doubt on the Jacobian if that misses this share of the change in the residuals.
_SUSPECT_SHARE = 1e-2
# Two calls then go this share of the scales, one each way.
_PROBE_SHARE = 1e-3
# Curvature, kinks and noise differ between the two ways by more than this share. A wrong Jacobian does not.
_CONSISTENT = 0.2
# An error is fatal if it hides this share of the cost. Otherwise one of the second share deserves a warning.
_FATAL_SHARE, _NOTABLE_SHARE = 1e-6, 0.1


def jacobian_mismatch(state: State) -> Ending | None:
    """The ending, if the Jacobian is so wrong that the iterate is no minimizer. A right one costs no call."""
    objective, x = objective_of(state), state.sample.x
    linear, residuals = objective.linearization(state.sample), objective.residuals(state.sample)
    if not objective.calls.may_be_wrong:
        return None
    if (earlier := objective.earlier) is not None:
        change = residuals - earlier.residuals
        if _norm(change - linear.jacobian @ (x - earlier.x)) <= _SUSPECT_SHARE * _norm(change):
            return None
    move = (
        _PROBE_SHARE
        * generic_vector(x.size)
        * np.fmin(_norm(residuals) / linear.norms, state.context.radii(x))
    )
    if (box := objective.box) is not None:
        move *= np.abs(move) < box.clearance(x)
    ahead, behind = (state.context.sample_near(x + sense * move) for sense in (1, -1))
    miss, other = (
        objective.residuals(end) - residuals - linear.jacobian @ (end.x - x) for end in (ahead, behind)
    )
    if not _norm(miss + other) < _CONSISTENT * _norm(miss):
        return None
    miss, change = 0.5 * (miss - other), 0.5 * (objective.residuals(ahead) - objective.residuals(behind))
    if linear.roots is not None:
        miss, change = linear.roots * miss, linear.roots * change
    if linear.target.dot(miss) ** 2 > _FATAL_SHARE * 2 * state.sample.value * change.dot(change):
        return Ending("gradient_mismatch")
    if _norm(miss) > _NOTABLE_SHARE * _norm(change):
        warn(
            "The fit has found a minimum, but its Jacobian disagrees with the residuals, so a covariance "
            "from it is wrong. Correct `jac` or `jac_sparsity`, or leave it out.",
            OptimizeWarning,
        )
    return None


def _norm(vector: Vector) -> float:
    return math.sqrt(vector.dot(vector))
