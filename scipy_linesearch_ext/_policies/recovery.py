"""What to do when searches make no progress: refine the gradient, and measure the noise."""

import math

import numpy as np

from .._differences.steps import least_steps
from .._measuring.gradients import can_refine
from .._measuring.noise import inward_heading, measure_noise
from .._objective.objective import Sample
from .._support.endings import Ending
from .decisions import Decision, Refine, SetNoise, StartOver
from .state import State
from .stopping import CONVERGED, material_gain, telling_change

# Noise excuses a run only up to this share of the decrease so far or, after a start near the minimum, up to
# the second share of |f|.
_NOISE_PER_DECREASE, _NOISE_PER_VALUE = 1e-3, 1e-6
# Noise up to this many times the rounding of f itself is still called rounding.
_ROUNDING_NOISE = 1e3
# Noise differs from call to call. A new f gives the same value twice, to this share of its change.
_REPEATABLE = 1e-3


def recover(state: State) -> Decision | None:
    """The cheapest remedy that has not been tried at this iterate."""
    if ending := undefined_slope(state):
        return ending
    differences, stencil = state.objective.inexact, state.context.measured.stencil
    refine = Refine() if can_refine(state.context, state.sample) else None
    if refine and differences and stencil and stencil.order < differences.orders[-1] / 2:
        return refine  # forward differences are the likeliest cause
    return unmeasured_noise(state) or refine


def changed_objective(state: State) -> StartOver | None:
    """The decision, if f no longer has its value at the iterate or at the best point.

    A callback may have raised a penalty, say.
    """
    sample, best, calls = state.sample, state.objective.best, state.objective.calls
    if state.progress.verified_nit >= state.progress.nit:
        return None
    if now := _with_another_value(state, sample):
        return StartOver(now)
    if best.value < sample.value - material_gain(state) and _with_another_value(state, best):
        return StartOver(Sample(sample.x, *calls.value(sample.x)))
    return None


def _with_another_value(state: State, sample: Sample) -> Sample | None:
    objective, x, least = state.objective, sample.x, telling_change(state)
    # The first call is beside x, since SciPy's cache for jac=True would answer for x itself.
    beside = objective.nearest_allowed(
        x
        + least_steps(np.where(x == 0, state.context.scales(), x), objective.calls.x_precision)
        * np.sign(inward_heading(state.context, x))
    )
    if not least < abs((near := objective.calls.value(beside)[0]) - sample.value) < math.inf:
        return None
    now = Sample(x, *objective.calls.value(x))
    change = abs(now.value - sample.value)
    return now if change > least and abs(now.value - near) < _REPEATABLE * change else None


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
    return None if is_known else SetNoise(measure_noise(state.context, state.sample))


def is_noisy(state: State, level: float) -> bool:
    """Whether noise of this `level` is more than rounding."""
    return level > _ROUNDING_NOISE * state.objective.rounding(state.context.size(state.sample.value))


def is_too_noisy(state: State) -> bool:
    """Whether the noise at the iterate hides what a success would have to show."""
    return is_noisy(state, state.noise) and state.noise > excusable_noise(state)


def excusable_noise(state: State) -> float:
    """The most noise that leaves a success meaningful."""
    curvature, sample = state.context.measured.curvature, state.sample
    level = max(_NOISE_PER_DECREASE * state.progress.decrease, _NOISE_PER_VALUE * abs(sample.value))
    if curvature is None:
        return level
    # After a start at a zero of f, all that can be asked is that the noise leave x its six digits.
    effects = np.abs(curvature.diagonal) * state.context.radii(sample.x) ** 2
    return max(level, CONVERGED * float(effects[effects > 0].min(initial=effects.max())))
