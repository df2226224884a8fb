"""Find the variables that a caller holds by zeroing their gradient, and state that as bounds.

SciPy's methods never move such a variable, and statsmodels' MixedLM relies on that. Ours also look at values
of f, so they would move it, and then report a wrong gradient.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._box import Box
from .._linalg.vectors import generic_vector
from .._objective import convert
from .._scipy.bounds import read_bounds
from .._types import Mask, Vector
from .scipy_internals import Request

# A slope doubles its change in f over twice the distance, to within this share. Noise does not.
_STRAIGHTNESS = 0.1


class Prepared(NamedTuple):
    """The request to run, and the calls of f and of the gradient that the run itself will not count."""

    request: Request
    nfev: int = 0
    njev: int = 0


def hold_variables(request: Request) -> Prepared | None:
    """`request`, with equal bounds on each held variable. None if its gradient does not fit x0."""
    if not callable(request.jac):
        return Prepared(request)
    start = _Start(request)
    value, gradient = start.call(request.fun, start.x), start.call(request.jac, start.x)
    slopes = convert.real_array(gradient, "The gradient").ravel()
    if slopes.size != start.x.size:
        return None
    if slopes.all():
        # For jac=True, SciPy's own cache spares the run these two calls.
        if getattr(request.jac, "__self__", None) is not request.fun:
            request = replace(
                request,
                fun=_answering(request.fun, start.x, value),
                jac=_answering(request.jac, start.x, gradient),
            )
        return Prepared(request)
    try:
        held = _held(start, slopes == 0)
    except (ArithmeticError, ValueError, Warning):  # outside the domain of f
        held = np.full(slopes.size, False)
    if held.any():
        ends = [np.where(held, start.x, side) for side in (start.box.lower, start.box.upper)]
        request = replace(request, bounds=np.column_stack(ends))
    return Prepared(request, start.made.count(request.fun), start.made.count(request.jac))


class _Start:
    """The point at which the run will begin, and calls of the caller's functions near it."""

    def __init__(self, request: Request) -> None:
        self.request = request
        x0, self.dtype = convert.start_vector(np.ravel(request.x0))
        far = np.full(x0.size, np.inf)
        self.box = read_bounds(request.bounds, x0.size, self.dtype) or Box(-far, far, self.dtype)
        self.x = self.box.project(x0)
        self.made: list[Any] = []

    def call(self, function: Any, x: Vector) -> Any:
        self.made.append(function)
        args = () if self.request.args is None else self.request.args
        return function(self.box.project(x.copy()).astype(self.dtype), *args)


def _held(start: _Start, level: Mask) -> Mask:
    """Those of the `level` variables whose gradient stays zero nearby, if f has a slope along them."""
    x, box, request = start.x, start.box, start.request
    nudge = np.cbrt(np.finfo(start.dtype).eps) * np.maximum(np.abs(x), 1) * np.abs(generic_vector(x.size))
    nudge[box.upper - x < x - box.lower] *= -1
    # All variables move, which wakes the rate of a decay whose amplitude starts at zero.
    near = x + nudge
    level &= ~box.fixed & (convert.vector(start.call(request.jac, near), x.size, "The gradient") == 0)
    if not level.any():
        return level
    first, second, third = (
        float(convert.scalar_array(start.call(request.fun, near + count * nudge * level)).item())
        for count in range(3)
    )
    # One rounding step after another is straight too.
    is_visible = _STRAIGHTNESS * abs(second - first) > np.finfo(start.dtype).eps * abs(first)
    return level & (is_visible and math.isclose(third - second, second - first, rel_tol=_STRAIGHTNESS))


def _answering(function: Callable[..., Any], x0: Vector, answer: Any) -> Callable[..., Any]:
    """`function`, which gives the known `answer` if its first call is at `x0`."""
    unused = [answer]

    def answered(x: Any, *args: Any) -> Any:
        if unused:
            known = unused.pop()
            if np.array_equal(x, x0):
                return known
        return function(x, *args)

    return answered
