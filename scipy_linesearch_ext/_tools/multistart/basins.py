"""Group the ends of many runs by the minimum that they belong to.

No distance can do this: runs end far apart in a flat minimum, and distinct minima may be close. So f is
asked. Every way out of a minimum leads uphill, hence a run belongs with a lower one if f does not rise on
the way there (the hill-valley test).
"""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.optimize import Bounds, OptimizeResult

from ..._box import Box
from ..._method import Method
from ..._objective.calls import Calls
from ..._objective.objective import MeasuredNoise, Objective, Sample
from ..._types import Matrix, Vector
from ..._workers import Workers

# Shares of the way at which f is tried. They crowd towards the higher end, whose basin may be tiny, and
# are irrational, so that they cannot all fall on the minima of a periodic function.
_SHARES = (*(math.e**-power for power in range(1, 15)), 1 - 1 / math.e)
# The nearest lower end is nearly always the right one; two more cover long, thin basins.
_NEIGHBOURS = 3
# A rise counts when it is this many times the noise, which is known only roughly.
_VISIBLE = 10.0
# Sliding to the floor of a valley is a short, well-conditioned descent.
_SLIDE_ITERATIONS = 100


@dataclass(frozen=True)
class Landscape:
    """The problem that all the runs share, in a form that pickles."""

    method: Method
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    jac: Any
    hess: Any
    hessp: Any
    box: Box | None
    dtype: np.dtype[Any]

    def descend(self, x0: Vector, box: Box | None, **settings: Any) -> OptimizeResult:
        """Run the method from `x0` within `box`."""
        bounds = None if box is None else Bounds(box.lower, box.upper)
        derivatives = {"jac": self.jac, "hess": self.hess, "hessp": self.hessp}
        return self.method(
            self.fun, x0.astype(self.dtype), self.args, bounds=bounds, **derivatives, **settings
        )


def group_by_minimum(
    landscape: Landscape, starts: Matrix, results: Sequence[OptimizeResult], workers: Workers
) -> list[list[int]]:
    """The positions in `results` that share a minimum. Groups and their members come lowest first."""
    if not results:
        return []
    order = sorted(range(len(results)), key=lambda position: results[position].fun)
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

    def __call__(self, points: Matrix) -> int | None:
        """The first of ``points[1:]`` that can be reached from ``points[0]`` without climbing."""
        origin, *targets = points
        if np.array_equal(origin, targets[0]):
            return 0
        with np.errstate(all="ignore"):
            objective = self._objective()
            ceiling = _ceiling(objective, origin)
            for choice, target in enumerate(targets):
                stops = (origin + share * (target - origin) for share in _SHARES)
                # A slide costs a run, so only the likeliest way gets that benefit of the doubt.
                if all(
                    _value(objective, stop) <= ceiling
                    or (choice == 0 and self._slides(origin, stop, ceiling))
                    for stop in stops
                ):
                    return choice
        return None

    def _objective(self) -> Objective:
        land = self.landscape
        jac: Literal[True] | None = True if land.jac is True else None
        calls = Calls(land.fun, jac, land.args, self.sizes.size, land.dtype, Workers(None))
        return Objective(calls, land.box, self.sizes, None)

    def _slides(self, origin: Vector, stop: Vector, ceiling: float) -> bool:
        """Whether f falls to `ceiling` beside `stop`, as it does where a straight way cuts a bend."""
        progress = np.abs(stop - origin) / self.spans
        # The leading variable is held, or the slide would return to `origin`; the others stay near.
        leeway = progress.max() * self.spans
        leeway[np.argmax(progress)] = 0.0
        if not leeway.any():
            return False
        lower, upper, box = stop - leeway, stop + leeway, self.landscape.box
        if box is not None:
            lower, upper = box.project(lower), box.project(upper)

        def stop_when_low(intermediate_result: OptimizeResult) -> None:
            if intermediate_result.fun <= ceiling:
                raise StopIteration

        nearby = Box(lower, upper, self.landscape.dtype)
        try:
            # The ceiling is itself a converged value, so the usual tolerance could stop just above it.
            options = {"gtol": 0, "maxiter": _SLIDE_ITERATIONS}
            result = self.landscape.descend(stop, nearby, callback=stop_when_low, options=options)
        except Exception:  # no way leads through a point where f fails
            return False
        return bool(result.fun <= ceiling)


def _value(objective: Objective, x: Vector) -> float:
    try:
        return objective.sample_near(x.copy()).value
    except Exception:  # no way leads through a point where f fails
        return math.nan


def _ceiling(objective: Objective, x: Vector) -> float:
    """The highest value that cannot be told from the one at `x`."""
    value = _value(objective, x)
    with contextlib.suppress(Exception):  # beside the edge of f's domain, rounding is all that is known
        objective.measured_noise = MeasuredNoise(objective.measure_noise(Sample(x, value)), abs(value))
    return value + _VISIBLE * objective.noise(value)
