"""Find out, from a few values near the iterate, why f does not do what its gradient promises."""

import math

import numpy as np

from .._differences.steps import least_steps
from .._linalg.vectors import largest_magnitude, masked
from .._measuring.noise import inward_heading
from .._measuring.record import RESIDUAL_SHARE
from .._objective.objective import Sample
from .._support.endings import Ending
from .._support.types import Vector
from .decisions import Decision, Jump, SetNoise
from .model import Model
from .probes import is_lower, probe
from .progress import is_rough, restarts_exhausted, runaway
from .recovery import excusable_noise, is_too_noisy
from .state import State
from .stopping import CONVERGED, IMMATERIAL, telling_change

# Distances here are shares of the variables' scales. They grow by this factor until f changes clearly: by
# this many times the least telling change.
_STRIDE, _CLEAR = 10.0, 30.0
# A generic line is first tried at this distance: an error in the gradient that shows only nearer is harmless.
_HARMLESS_DISTANCE = 1e-4
# Slopes that differ by this share, at two distances alike, disagree.
_DISAGREEMENT = 0.2
# Twice the distance gives the same rise at a jump, twice the rise at a kink and four times at a smooth
# minimum.
_LEAST_KINK_RATIO, _GREATEST_KINK_RATIO = 1.8, 2.5
# No smooth minimum has a slope, or a change over the shortest step, that makes this share of the decrease.
_STEEP_SHARE = 1e-2
# A difference across a kink shows a curvature that would make this multiple of the decrease.
_KINK_CURVATURE = 1e7
# Over one scale, a smooth f bends by about its size, and not by this many times as much.
_IMPOSSIBLE_CURVATURE = 10.0
# While a stretch is halved this often, a smooth f keeps its curvature, but that across a kink doubles each
# time. It is a kink if it has doubled half as often.
_HALVINGS = 12
_SMOOTHING = "Smooth f, or use a derivative-free method."
_GRADIENT_JUMPS = Ending(
    "nonsmooth", f"The gradient jumps beside x, so f has a kink there. x may be a minimizer. {_SMOOTHING}"
)


def diagnose(state: State) -> Decision | None:
    """What steepest descent runs into: a lower point, an edge, a wrong gradient, a kink or a jump."""
    scales, value = state.context.trusted_scales(state.sample.x), state.sample.value
    relative = state.point.jac * scales
    if not (slope := largest_magnitude(relative)):
        return None
    heading = relative / -slope * scales
    start = min(telling_change(state) / slope, _HARMLESS_DISTANCE)
    if not (found := _first_clear_change(state, heading, start)):
        return None
    distance, near = found
    if is_lower(state, near, 0.0):
        return _as_far_as_f_falls(state, heading, distance, near)
    if not math.isfinite(near.value):
        return runaway(state, at_edge=True) or Ending(
            "domain_edge",
            "f is not finite just downhill of x. State the domain with `bounds`, or change variables so "
            "that f is defined everywhere.",
        )
    far = probe(state, 2 * distance * heading)
    if mismatch := _mismatch(state, heading, distance, near, far):
        return mismatch
    rise, ratio = near.value - value, (far.value - value) / (near.value - value)
    if not ratio < _GREATEST_KINK_RATIO or is_too_noisy(state):
        return None
    farthest = probe(state, 4 * distance * heading)
    way, first = ((each.x - state.sample.x) / scales for each in (farthest, near))
    if largest_magnitude(way) < 3 * largest_magnitude(first):  # a bound or a limit has cut the line short
        return None
    farther = (farthest.value - value) / (far.value - value or math.nan)
    if not min(ratio, farther) > _LEAST_KINK_RATIO and rise <= excusable_noise(state):
        return SetNoise(rise)  # as when an inner solver takes one step more
    return Ending(
        "nonsmooth",
        f"f has a kink or a jump at x: against the gradient it rises by {rise:.3g}, and by "
        f"{far.value - value:.3g} at twice the distance, not four times as much. x may be a minimizer, but "
        f"no gradient can confirm that. {_SMOOTHING}",
    )


def lower_down_steepest_variable(state: State) -> Jump | None:
    """A lower point along the variable whose slope promises most over its radius.

    Where slope and curvature are both infinite, as for a square root near 0, the scale shrinks to nothing,
    and neither Newton's step nor scaled steepest descent gets anywhere.
    """
    radii = state.context.radii(state.sample.x)
    effects = state.point.jac * radii
    if not (slope := largest_magnitude(effects)) > _STEEP_SHARE * state.progress.decrease:
        return None
    heading = np.where(np.abs(effects) == slope, -np.sign(effects) * radii, 0.0)
    found = _first_clear_change(state, heading, telling_change(state) / slope)
    return _as_far_as_f_falls(state, heading, *found) if found and is_lower(state, found[1]) else None


def is_steep(state: State, model: Model) -> bool:
    """Whether the slope or the curvature is too large for a smooth minimum, given the way from x0."""
    objective, x = state.objective, state.sample.x
    decrease = max(state.progress.decrease, math.sqrt(IMMATERIAL) * abs(state.sample.value))
    way = np.abs(x - objective.x0)
    return (
        largest_magnitude(state.point.jac * way) > _STEEP_SHARE * decrease
        or largest_magnitude(state.point.restrict(model.diagonal) * way * way) > _KINK_CURVATURE * decrease
    )


def impossible_curvature(state: State, model: Model) -> Ending | None:
    """The ending, if the gradient has shown a steep fall that no value of f bears out.

    That is what differences of the gradient give across a kink, even one that steepest descent runs along.
    """
    if state.objective.inexact or not model.concave:
        return None
    if -model.concave[1] < _IMPOSSIBLE_CURVATURE * state.context.size(state.sample.value):
        return None
    return _GRADIENT_JUMPS


def gradient_jump(state: State) -> Ending | None:
    """The ending, if bisection of a short line through x closes in on a jump of the gradient."""
    context = state.context
    heading = inward_heading(context, state.sample.x)

    def change(ends: tuple[Sample, Sample]) -> float:
        if not all(math.isfinite(end.value) for end in ends):
            return math.nan
        return largest_magnitude((context.gradient(ends[1]) - context.gradient(ends[0])) * heading)

    def curvature(ends: tuple[Sample, Sample]) -> float:
        length = largest_magnitude(masked((ends[1].x - ends[0].x) / heading, heading != 0))
        return change(ends) / (length or math.nan)

    ends = whole = probe(state, -_HARMLESS_DISTANCE * heading), probe(state, _HARMLESS_DISTANCE * heading)
    for _ in range(_HALVINGS):
        middle = context.sample_near(0.5 * (ends[0].x + ends[1].x))
        ends = max((ends[0], middle), (middle, ends[1]), key=change)
    is_sharp = curvature(ends) > 2 ** (_HALVINGS / 2) * curvature(whole)
    return _GRADIENT_JUMPS if is_sharp and change(ends) > telling_change(state) else None


def unresolved_variable(state: State, model: Model) -> Ending | None:
    """The ending, if f changes a lot between neighbouring numbers, as where a likelihood has no floor."""
    x, decrease = state.sample.x, state.progress.decrease
    # In half precision, even a smooth f changes a lot over the shortest step.
    least = np.minimum(least_steps(x, state.objective.calls.x_precision), math.sqrt(CONVERGED) * np.abs(x))
    changes = (np.abs(state.point.jac) + 0.5 * state.point.restrict(model.diagonal) * least) * least
    index = int(np.argmax(changes))
    if not changes[index] > _STEEP_SHARE * max(decrease, abs(state.sample.value), RESIDUAL_SHARE):
        return None
    return Ending(
        "nonsmooth",
        f"f changes by {changes[index]:.3g} when x[{index}] changes in its last digits, so it has a spike "
        "or a cliff there, and may have no minimum. Keep x from that place with `bounds`.",
    )


def many_kinks(state: State) -> Ending | None:
    """The ending, if f has stopped falling after steps that were mostly no parabolas."""
    if not (is_rough(state.progress) and state.progress.suspect and state.progress.slow_steps > 1):
        return None
    return Ending(
        "nonsmooth",
        f"f has all but stopped falling, at {state.sample.value:.6g}, but it has kinks along most steps, so "
        f"no gradient can confirm a minimum. x is likely to be good. To creep on, set `gtol`. {_SMOOTHING}",
    )


def repeated_kinks(state: State) -> Ending | None:
    """The ending, if restarts have run out with searches that close in on a point, as they do on a kink."""
    if state.objective.inexact or state.progress.trial_limits or state.stall not in ("", "step_resolution"):
        return None
    failure = restarts_exhausted(state)
    return failure if failure and failure.reason == "search_failed" else None


def gradient_mismatch(state: State) -> Ending | None:
    """The ending, if the user's gradient disagrees with f along a generic line."""
    heading = inward_heading(state.context, state.sample.x)
    if state.objective.inexact or not (
        found := _first_clear_change(state, heading, _HARMLESS_DISTANCE * _STRIDE)
    ):
        return None
    distance, near = found
    return _mismatch(state, heading, distance, state.sample, near)


def _first_clear_change(state: State, heading: Vector, distance: float) -> tuple[float, Sample] | None:
    clear = _CLEAR * telling_change(state)
    distance = max(distance, state.objective.calls.x_precision)
    farthest = 1 / (largest_magnitude(heading / state.context.radii(state.sample.x)) or 1.0)
    while distance < farthest:
        sample = probe(state, distance * heading)
        if not abs(sample.value - state.sample.value) <= clear:
            return distance, sample
        distance *= _STRIDE
    return None


def _as_far_as_f_falls(state: State, heading: Vector, distance: float, lower: Sample) -> Jump:
    while True:
        further = probe(state, (distance := _STRIDE * distance) * heading)
        if not is_lower(state, further, state.sample.value - lower.value):
            return Jump(lower, "reset")
        lower = further


def _mismatch(state: State, heading: Vector, distance: float, near: Sample, far: Sample) -> Ending | None:
    """Noise and curvature change from one stretch of a line to the next; a wrong gradient does not."""
    if state.objective.inexact or not (slopes := _disagreeing_slopes(state, near, far)):
        return None
    again = _disagreeing_slopes(state, far, probe(state, 2 * far.x - near.x - state.sample.x))
    error = slopes[0] - slopes[1]
    if not (again and abs(again[0] - again[1] - error) <= _DISAGREEMENT * abs(error)):
        return None
    return Ending(
        "gradient_mismatch",
        f"The gradient disagrees with f: along a test line it gives the slope {slopes[0] / distance:.3g}, "
        f"but the values of f give {slopes[1] / distance:.3g}. Find the wrong components with "
        "check_derivatives(fun, x, jac=jac), or leave `jac` out.",
    )


def _disagreeing_slopes(state: State, near: Sample, far: Sample) -> tuple[float, float] | None:
    """The change in f between two samples by the gradient and by the values, if they cannot both hold."""
    change, chord = far.value - near.value, far.x - near.x
    if not math.isfinite(change):
        return None
    one, other = [float(state.context.gradient(sample).dot(chord)) for sample in (near, far)]
    claimed = 0.5 * (one + other)
    allowed = abs(one - other) + _DISAGREEMENT * max(abs(change), abs(claimed)) + telling_change(state)
    return (claimed, change) if abs(change - claimed) > allowed else None
