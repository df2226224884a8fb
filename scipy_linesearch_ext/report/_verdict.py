"""Judge the point at which a run ended, by the same standard for every method."""

from typing import Literal, TypeAlias

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from .._support.types import EPSILON, Matrix, Vector
from ._subjects import Subject

Verdict: TypeAlias = Literal["global", "local", "missed"]

# Four digits: default tolerances reach them, and they tell all the published minima apart.
_RELATIVE_GAP = 1e-4
# A minimum near 0 cannot be asked for four digits: SciPy's default tolerances leave f about this far off.
_ABSOLUTE_GAP = 1e-6
# Yet a tiny minimum that is not 0, such as Watson's, must be matched in its first digit.
_LARGEST_RELATIVE_GAP = 0.05
# A large constant in f, or tiny units, must not pass a run that left more than this share of the way.
_SHARE_OF_START = 1e-3
# Values closer than this differ by rounding alone.
_ROUNDING = 1e3 * EPSILON
# Towards an asymptote f hardly falls either, but Newton's step stays longer than this share of x.
_NEWTON_STEP = 1e-3
# Beyond this, factoring the Hessian could cost more than the run that is judged.
_LARGEST_FACTORED = 500
# A saddle is left by the step that its curvature says gains this many allowed gaps, so that it gains one
# even where the curvature fades.
_PROMISED_GAPS = 4
# A step longer than this share of x may find another basin, which does not show a saddle.
_LONGEST_ESCAPE = 0.1
# Balances truncation against rounding in a central difference.
_DIFFERENCE_STEP = EPSILON ** (1 / 3)


def projected_gradient(subject: Subject, x: Vector) -> Vector:
    """The gradient, with each entry cut to the room that the bounds leave downhill."""
    if subject.jac is True:
        found = subject.fun(x.copy(), *subject.args)[1]
    else:
        found = subject.jac(x.copy(), *subject.args) if callable(subject.jac) else _differences(subject, x)
    gradient: Vector = np.asarray(found, dtype=float).reshape(x.shape)
    if subject.bounds is None:
        return gradient
    lower, upper = subject.bounds
    return np.clip(gradient, x - upper, x - lower)


def judge(subject: Subject, x: Vector, value: float, gradient: Vector, start_value: float) -> Verdict:
    """Which minimum, if any, `x` is. The subject must have known minima."""
    lowest, *others = subject.minima
    if not np.isfinite(value):
        return "missed"
    if value - lowest <= _allowed_gap(lowest, start_value):
        return "global"
    if any(abs(value - other) <= _allowed_gap(other, start_value) for other in others):
        # A saddle can share its value with a minimum, as on Biggs's problem.
        return "missed" if _is_saddle(subject, x, value, _allowed_gap(value, start_value)) else "local"
    # No list of minima is complete, and finding another one is no fault.
    return "local" if _is_strict_minimum(subject, x, gradient, _allowed_gap(value, start_value)) else "missed"


def _allowed_gap(minimum: float, start_value: float) -> float:
    size = abs(minimum)
    absolute = min(_ABSOLUTE_GAP, _LARGEST_RELATIVE_GAP * size) if size > _ROUNDING else _ABSOLUTE_GAP
    gap = min(max(_RELATIVE_GAP * size, absolute), _SHARE_OF_START * abs(start_value - minimum))
    # Near a minimum of 0, f is the square of the rounding error in x.
    return max(gap, _ROUNDING * size, _ROUNDING**2)


def _hessian(subject: Subject, x: Vector) -> Matrix | None:
    """The dense Hessian, if it is finite, small enough to factor, and no constraint bends it."""
    if subject.constraints or not callable(subject.hess) or subject.n > _LARGEST_FACTORED:
        return None
    try:
        return np.asarray_chkfinite(np.atleast_2d(subject.hess(x.copy(), *subject.args) @ np.eye(subject.n)))
    except ValueError:
        return None


def _is_saddle(subject: Subject, x: Vector, value: float, gap: float) -> bool:
    """Whether f falls by more than `gap` along the direction that curves down most."""
    if (hessian := _hessian(subject, x)) is None:
        return False
    curvatures, axes = np.linalg.eigh(hessian)
    if curvatures[0] >= 0:
        return False
    step = np.sqrt(2 * _PROMISED_GAPS * gap / -curvatures[0]) * axes[:, 0]
    # Next to a singular minimum the curvature is slightly negative, and the step would leave for far away.
    step /= max(1, np.max(abs(step) / np.maximum(1, abs(x))) / _LONGEST_ESCAPE)
    return any(subject.value(subject.project(point)) < value - gap for point in (x + step, x - step))


def _is_strict_minimum(subject: Subject, x: Vector, gradient: Vector, gap: float) -> bool:
    """Whether the Hessian is positive definite and Newton's step would change next to nothing."""
    if subject.bounds is not None or (hessian := _hessian(subject, x)) is None:
        return False
    try:
        step = cho_solve(cho_factor(hessian), gradient)
    except (np.linalg.LinAlgError, ValueError):  # not positive definite, or not finite
        return False
    return bool(gradient @ step <= 2 * gap and (abs(step) <= _NEWTON_STEP * np.maximum(1, abs(x))).all())


def _differences(subject: Subject, x: Vector) -> Vector:
    gradient = np.zeros(x.size)
    for index in range(x.size):
        shift = np.zeros(x.size)
        shift[index] = _DIFFERENCE_STEP * max(1, abs(x[index]))
        ahead, behind = subject.project(x + shift), subject.project(x - shift)
        if width := ahead[index] - behind[index]:
            gradient[index] = (subject.value(ahead) - subject.value(behind)) / width
    return gradient
