"""Take stock after each step: what it adds to the progress, and whether it shows trouble."""

import math
from dataclasses import replace

import numpy as np

from .._linalg.vectors import largest_magnitude
from .._measuring.curvature import ALLOWANCE
from .._support.endings import Ending
from .._support.types import EPSILON
from ..directions import Step
from ..first_steps import LastSearch
from .state import Progress, State
from .stopping import is_immaterial

# The stall after a series of idle steps.
IDLE = "no gain"
# The trapezoidal rule is exact for a parabola, as f is near a minimizer. An error of the first share of the
# change calls for a check of the gradient. One of the second makes the step rough.
_SUSPECT_SHARE, _ROUGH_SHARE = 0.01, 0.1
# A step that gains less than this share of what the one before did converges fast: its digits are cheap.
_FAST_SHARE = 0.05
# A step is brisk if it takes more than this share off f, and moves x by less.
_BRISK_SHARE = 1e-2
# A run whose last step has made more than this share of the decrease has had no approach to its minimum.
_ABRUPT_SHARE = 1e-2
# Roughness is an average over about this many steps. Long steps on a smooth f are rough too, but not so many.
_ROUGHNESS_MEMORY, _ROUGH = 100, 0.6
# Across kinks f creeps down for ever, so there a change of this share of the decrease counts as slow.
_CREEPING = 1e-6
# Idle steps before asking why: this many, plus this share of all steps, since a slow method gains rarely.
_IDLE_STEPS, _IDLE_SHARE = 10, 0.1
# A failed search counts as one idle step for every so many trials, or a run would creep far along a cliff.
_TRIALS_PER_STEP = 6
# Jumps in a row, with no search between them that gains materially.
_MOST_RESTARTS = 4
# Jumps in all after searches that ran out of trials. `maxls` is there to bound the effort, as in SciPy.
_MOST_TRIAL_LIMITS = 3
# Iterates that keep ending this many times above the start have not merely found a higher minimum.
_DIVERGED = 1e6
# x or f beyond these multiples of their start is no model's answer. The second leaves room before overflow,
# and also serves for x while f has only fallen towards zero.
_RUNAWAY_X, _RUNAWAY_F = 1e20, 1e80


def progress_after(state: State, step: Step, search: LastSearch, *, failed_trials: int) -> Progress:
    """The progress, with the step that has led to the iterate after this many trials of a failed search."""
    old, noise, value = state.progress, step.noise, step.new.fun
    change = abs(value - step.old.fun)
    misfit = abs(value - step.old.fun - step.sg - 0.5 * step.sy) - 2 * noise
    # A step within the noise clears no suspicion.
    suspect = misfit > _SUSPECT_SHARE * change or (old.suspect and _SUSPECT_SHARE * change <= noise)
    exact = state.context.objective.inexact is None
    roughness = (
        old.roughness + ((exact and misfit > _ROUGH_SHARE * change) - old.roughness) / _ROUGHNESS_MEMORY
    )

    is_fast = old.last is not None and abs(search.change) < _FAST_SHARE * abs(old.last.change)
    is_fast &= abs(value) > EPSILON * min(1.0, old.decrease)
    slow_steps, slow_change = old.slow_steps + (not is_fast), old.slow_change + abs(search.change)
    if roughness > _ROUGH:
        is_slow = slow_change <= _CREEPING * min(old.decrease, max(abs(value), 1.0))
    else:  # true slopes see through noise
        is_slow = is_immaterial(state, slow_change) or (not exact and slow_change <= noise)
    if not is_slow or _is_vanishing(step, old.decrease):
        slow_steps, slow_change = 0, 0.0

    lowest_value, lowest_gradient, idle_steps = old.lowest_value, old.lowest_gradient, old.idle_steps
    if advanced := value < lowest_value - noise:
        lowest_value, lowest_gradient = value, math.inf
    elif change <= noise:
        idle_steps += 1
        if (norm := math.sqrt(step.new.jac.dot(step.new.jac))) < 0.5 * lowest_gradient:
            advanced, lowest_gradient = lowest_gradient < math.inf, norm
    advanced &= not failed_trials
    idle_steps = 0 if advanced else idle_steps + math.ceil(failed_trials / _TRIALS_PER_STEP)

    old.history.append(step.old.fun)
    return Progress(
        nit=old.nit + 1,
        history=old.history,
        decrease=old.decrease - search.change,
        last=search,
        slow_steps=slow_steps,
        slow_change=slow_change,
        idle_steps=idle_steps,
        lowest_value=lowest_value,
        lowest_gradient=lowest_gradient,
        restarts=0 if advanced and not is_immaterial(state, change) else old.restarts,
        trial_limits=old.trial_limits,
        suspect=suspect,
        roughness=roughness,
        noise_nit=old.noise_nit,
        verified_nit=old.verified_nit,
        iterates=(*old.iterates[-n - 1 :], step.old._sample.bare())
        if exact and (n := step.s.size) <= ALLOWANCE
        else (),
    )


def after_jump(progress: Progress, stall: str) -> Progress:
    """The progress for a direction that starts anew, after this `stall` if there was one."""
    restarts, limits = progress.restarts + 1, progress.trial_limits + (stall == "trial_limit")
    return replace(progress, last=None, idle_steps=0, slow_steps=0, restarts=restarts, trial_limits=limits)


def ended_abruptly(progress: Progress) -> bool:
    """Whether the last step made a good part of the whole decrease."""
    return progress.last is not None and -progress.last.change > _ABRUPT_SHARE * progress.decrease


def is_rough(progress: Progress) -> bool:
    """Whether f has been no parabola along most of many steps."""
    return progress.roughness > _ROUGH


def restarts_exhausted(state: State) -> Ending | None:
    """The ending, if it is the restarts and not the searches that lower f."""
    if state.progress.restarts < _MOST_RESTARTS and state.progress.trial_limits < _MOST_TRIAL_LIMITS:
        return None
    if state.sample.value - state.objective.start_value > _DIVERGED * abs(state.objective.start_value):
        return _diverged(state)
    return runaway(state, at_edge=True) or Ending(
        "search_failed",
        f"The line search makes no progress ({state.stall or 'it settles above the best point'}), also after "
        "restarts, though f still falls from x. Allow more trials (`maxls`), try another "
        "`line_search`, or rescale the variables.",
    )


def is_idle(progress: Progress) -> bool:
    """Whether the latest steps have all failed or gained nothing."""
    return progress.idle_steps > _IDLE_STEPS + _IDLE_SHARE * progress.nit


def _is_vanishing(step: Step, decrease: float) -> bool:
    """Whether f still falls briskly while x stays put: a zero of f is near, and worth its digits."""
    value = abs(step.new.fun)
    return (
        step.old.fun - step.new.fun > _BRISK_SHARE * value
        and value > EPSILON * min(1.0, decrease)
        and bool((np.abs(step.s) <= _BRISK_SHARE * np.abs(step.new.x)).all())
    )


def runaway(state: State, *, at_edge: bool = False) -> Ending | None:
    """The ending, if f has no floor or the iterates diverge. `at_edge`: f is not finite downhill."""
    objective, sample, progress = state.objective, state.sample, state.progress
    start, largest = objective.start_value, largest_magnitude(sample.x)
    moving = not progress.slow_steps
    # An f that has fallen, but not below zero, may be a misfit whose x is a star's mass in kilograms.
    reach = _RUNAWAY_F if 0 <= sample.value <= start else _RUNAWAY_X
    far = abs(sample.value) > _RUNAWAY_F * max(1.0, abs(start)) or (
        moving and largest > reach and largest > reach * largest_magnitude(objective.x0)
    )
    if far and sample.value > start:
        return _diverged(state)
    at_pole = at_edge and (
        objective.met_minus_infinity
        or (moving and (_RUNAWAY_X * np.abs(sample.x) < np.abs(objective.x0)).any())
    )
    if far or at_pole:
        return Ending(
            "unbounded",
            f"The objective is unbounded below: f fell from {start:.6g} to {sample.value:.6g} and is still "
            f"falling, with the largest variable at {largest:.3g}. Check the sign of f, or add `bounds`.",
        )
    return None


def _diverged(state: State) -> Ending:
    return Ending(
        "diverged",
        f"The iterates diverge: f rose from {state.objective.start_value:.6g} to {state.sample.value:.6g}. "
        "Take a shorter step, or use a `line_search` that lowers f in every step.",
    )
