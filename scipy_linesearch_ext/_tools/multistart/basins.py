"""Group the ends of many runs by the minimum that they belong to.

No distance can do this: runs end far apart in a flat minimum, and distinct minima may be close. So f is
asked. Every way out of a minimum leads uphill, hence a run belongs with a lower one if f does not rise on
the way there (the hill-valley test).
"""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy.optimize import Bounds, OptimizeResult

from ..._measuring.context import Context
from ..._measuring.noise import measure_noise, with_noise
from ..._measuring.record import Measurements
from ..._method import Method
from ..._objective.calls import Calls
from ..._objective.hessian import Hessian
from ..._objective.objective import Objective, Sample
from ..._parallel.workers import Workers
from ..._sqp import SQP
from ..._support.box import Box
from ..._support.types import Matrix, Vector

# Shares of the way at which f is tried. They crowd towards the higher end, whose basin may be tiny, and
# are irrational, so that they cannot all fall on the minima of a periodic function.
_SHARES = (*(math.e**-power for power in range(1, 15)), 1 - 1 / math.e)
# The nearest lower end is nearly always the right one; two more cover long, thin basins.
_NEIGHBOURS = 3
# A rise counts when it is this many times the noise, which is known only roughly.
_VISIBLE = 10.0
# Sliding to the floor of a valley is a short, well-conditioned descent.
_SLIDE_ITERATIONS = 100
# sqp finds x to about this share of the spans. f has a slope there, so its square is the error in f.
_CONSTRAINED_ACCURACY = 1e-4


@dataclass(frozen=True)
class Landscape:
    """The problem that all the runs share, in a form that pickles."""

    method: Method | SQP
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    jac: Any
    hess: Any
    hessp: Any
    box: Box | None
    dtype: np.dtype[Any]
    constraints: Sequence[Any] = ()

    def descend(self, x0: Vector, box: Box | None, **settings: Any) -> OptimizeResult:
        """Run the method from `x0` within `box`."""
        bounds = None if box is None else Bounds(box.lower, box.upper)
        given = {"jac": self.jac, "hess": self.hess, "hessp": self.hessp, "constraints": self.constraints}
        return self.method(self.fun, x0.astype(self.dtype), self.args, bounds=bounds, **given, **settings)


def value_of(result: OptimizeResult) -> float:
    """The value that a run has reached. A fit's `fun` holds its residuals."""
    value: float = result.get("cost", result.fun)
    return value


def group_by_minimum(
    landscape: Landscape, starts: Matrix, results: Sequence[OptimizeResult], workers: Workers
) -> list[list[int]]:
    """The positions in `results` that share a minimum. Groups and their members come lowest first."""
    if not results:
        return []
    order = sorted(range(len(results)), key=lambda position: value_of(results[position]))
    ends = np.array([results[position].x for position in order], dtype=float)
    visited = np.vstack([starts, ends])
    spans = np.ptp(visited, axis=0)
    spans[spans == 0] = 1.0  # a variable that never varies adds nothing to a distance
    neighbours = [
        np.argsort(np.linalg.norm((ends[:rank] - ends[rank]) / spans, axis=1), kind="stable")[:_NEIGHBOURS]
        for rank in range(1, len(ends))
    ]
    walks = [np.vstack([end, ends[near]]) for end, near in zip(ends[1:], neighbours, strict=True)]
    walker = _Walker(landscape, spans, np.abs(visited).max(axis=0))
    if landscape.constraints:
        change = np.median([np.nansum(np.abs(result.jac) * spans) for result in results])
        walker = replace(walker, margin=_VISIBLE * _CONSTRAINED_ACCURACY**2 * float(change))
    # Each end joins at most one lower end, so a point between two minima cannot tie them together.
    groups = [[order[0]]]
    group_of = [groups[0]]
    choices = workers.each(walker, walks) if walks else ()
    for position, near, choice in zip(order[1:], neighbours, choices, strict=True):
        if choice is None:
            groups.append([])
        group_of.append(groups[-1] if choice is None else group_of[near[choice]])
        group_of[-1].append(position)
    return groups


@dataclass(frozen=True)
class _Walker:
    """Tries the ways from one end to its lower neighbours. `spans` and `sizes` stand in for units."""

    landscape: Landscape
    spans: Vector
    sizes: Vector
    # What the errors in the constraints may add to f.
    margin: float = 0.0

    def __call__(self, points: Matrix) -> int | None:
        """The first of ``points[1:]`` that can be reached from ``points[0]`` without climbing."""
        origin, *targets = points
        if np.array_equal(origin, targets[0]):
            return 0
        with np.errstate(all="ignore"):
            context = self._context()
            ceiling = _ceiling(context, origin) + self.margin
            for choice, target in enumerate(targets):
                stops = (origin + share * (target - origin) for share in _SHARES)
                if all(self._passes(context, origin, stop, ceiling, likeliest=choice == 0) for stop in stops):
                    return choice
        return None

    def _passes(
        self, context: Context, origin: Vector, stop: Vector, ceiling: float, *, likeliest: bool
    ) -> bool:
        if self.landscape.constraints:  # a straight way leaves them, and f means nothing there
            is_near = (np.abs(stop - origin) <= _CONSTRAINED_ACCURACY * self.spans).all()
            return bool(is_near) or self._slides(origin, stop, ceiling)
        # A slide costs a run, so only the likeliest way gets that benefit of the doubt.
        return _value(context, stop) <= ceiling or (likeliest and self._slides(origin, stop, ceiling))

    def _context(self) -> Context:
        land = self.landscape
        jac: Literal[True] | None = True if land.jac is True else None
        calls = Calls(land.fun, jac, land.args, self.sizes.size, land.dtype, Workers(None))
        no_hessian = Hessian(calls, None, None, step=None, max_dense_size=0)
        return Context(Objective(calls, land.box, self.sizes, None), no_hessian, Measurements())

    def _slides(self, origin: Vector, stop: Vector, ceiling: float) -> bool:
        """Whether f falls to `ceiling` beside `stop`, as it does where a straight way cuts a bend."""
        progress = np.abs(stop - origin) / self.spans
        # The leading variable is held, or the slide would return to `origin`; the others stay near.
        leeway = progress.max() * self.spans
        leeway[np.argmax(progress)] = 0.0
        if not (leeway.any() or self.landscape.constraints):
            return False
        lower, upper, box = stop - leeway, stop + leeway, self.landscape.box
        if box is not None:
            lower, upper = box.project(lower), box.project(upper)

        def stop_when_low(intermediate_result: OptimizeResult) -> None:
            if intermediate_result.fun <= ceiling:
                raise StopIteration

        nearby = Box(lower, upper, self.landscape.dtype)
        try:
            if self.landscape.constraints:  # a low value counts only where they hold
                result = self.landscape.descend(stop, nearby, maxiter=_SLIDE_ITERATIONS)
                return bool(result.success and result.fun <= ceiling)
            # The ceiling is itself a converged value, so the usual tolerance could stop just above it.
            test = "ftol" if isinstance(self.landscape.method, SQP) else "gtol"
            options = {test: 0, "maxiter": _SLIDE_ITERATIONS}
            result = self.landscape.descend(stop, nearby, callback=stop_when_low, options=options)
        except Exception:  # no way leads through a point where f fails
            return False
        return bool(result.fun <= ceiling)


def _value(context: Context, x: Vector) -> float:
    try:
        return context.sample_near(x.copy()).value
    except Exception:  # no way leads through a point where f fails
        return math.nan


def _ceiling(context: Context, x: Vector) -> float:
    """The highest value that cannot be told from the one at `x`."""
    value = _value(context, x)
    with contextlib.suppress(Exception):  # beside the edge of f's domain, rounding is all that is known
        sample = Sample(x, value)
        context = context.knowing(with_noise(context, sample, measure_noise(context, sample)))
    return value + _VISIBLE * context.noise(value)
