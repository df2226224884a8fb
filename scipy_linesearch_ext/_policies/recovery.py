"""What to do when searches make no progress: refine the gradient, and measure the noise."""

import numpy as np

from .._endings import Ending
from .._state import State
from .decisions import Decision, Refine, SetNoise
from .stopping import CONVERGED

# Noise excuses a run only up to this share of the decrease so far or, after a start near the minimum, up to
# the second share of |f|.
_NOISE_PER_DECREASE, _NOISE_PER_VALUE = 1e-3, 1e-6
# Noise up to this many times the rounding of f itself is still called rounding.
_ROUNDING_NOISE = 1e3


def recover(state: State) -> Decision | None:
    """The cheapest remedy that has not been tried at this iterate."""
    objective, sample = state.objective, state.sample
    can_refine = objective.can_refine(sample)
    if ending := undefined_slope(state):
        return ending
    if can_refine and objective.inexact and objective.inexact.order < objective.inexact.orders[-1] / 2:
        return Refine()  # forward differences are the likeliest cause
    return unmeasured_noise(state) or (Refine() if can_refine else None)


def undefined_slope(state: State) -> Ending | None:
    """The ending, if refined differences have found f to be NaN all around."""
    if not (unknown := np.flatnonzero(~np.isfinite(state.point.jac))).size:
        return None
    return Ending(
        "domain_edge",
        f"f is not finite on either side of x in variable {unknown[0]}, so no difference gives its slope. "
        "Look for a failure inside `fun`, or state the domain with `bounds`.",
    )


def unmeasured_noise(state: State) -> SetNoise | None:
    """The noise at the iterate, unless it has been measured there."""
    is_known = state.progress.noise_nit == state.progress.nit
    return None if is_known else SetNoise(state.objective.measure_noise(state.sample))


def is_noisy(state: State, level: float) -> bool:
    """Whether noise of this `level` is more than rounding."""
    return level > _ROUNDING_NOISE * state.objective.rounding(state.objective.extent(state.sample.value))


def is_too_noisy(state: State) -> bool:
    """Whether the noise at the iterate hides what a success would have to show."""
    return is_noisy(state, state.noise) and state.noise > excusable_noise(state)


def excusable_noise(state: State) -> float:
    """The most noise that leaves a success meaningful."""
    objective, sample = state.objective, state.sample
    level = max(_NOISE_PER_DECREASE * state.progress.decrease, _NOISE_PER_VALUE * abs(sample.value))
    if objective.curvature is None:
        return level
    # After a start at a zero of f, all that can be asked is that the noise leave x its six digits.
    effects = np.abs(objective.curvature.diagonal) * objective.radii(sample.x) ** 2
    return max(level, CONVERGED * float(effects[effects > 0].min(initial=effects.max())))
