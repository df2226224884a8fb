"""Sample a function on a ladder of shrinking steps along a line, and fit polynomials to neighbouring rungs.

No one step suits every function. A polynomial through a few rungs gives a derivative, and its highest terms,
which are truncation error or noise, bound the error of that derivative.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from .._support.box import Box
from .._support.types import Vector
from .stencils import polynomial_weights

# The step of rung 0 over max(|x|, 1): long, to beat rounding, but short of changing the sign of a large x.
_TOP_STEP = 0.7
# Not a power of 2 or 10, so that the rounding errors on neighbouring rungs are unrelated.
_RUNG_RATIO = 2.3
# A shorter step, in units in the last place of x, would round onto its neighbour.
_BOTTOM_ULPS = 8
# Where x = 0 gives no scale, the ladder ends far below the size of any variable in sensible units.
_BOTTOM_AT_ZERO = 1e-30
# A fit takes four rungs, or six where there is only one side; more would only amplify noise.
FIT_RUNGS, _LEAST_NODES = 4, 6
# A few misfits underestimate the largest error of a value; this factor covers the rest.
SAFETY = 8.0


@dataclass(frozen=True)
class Probe:
    """A vector function that has the value `centre` at `x`, and may be called anywhere in `box`.

    Its values have the relative `precision`. It sees its argument rounded to `dtype`.
    """

    function: Callable[[Vector], Vector]
    x: Vector
    centre: Vector
    precision: float
    box: Box | None = None
    dtype: type[np.floating] = np.float64

    def change(self, point: Vector) -> Vector:
        """The change from `x` to `point`; NaN outside the function's domain."""
        try:
            return self.function(point) - self.centre
        except Exception:  # the call at x worked, so it is the point that is at fault
            return np.full_like(self.centre, np.nan)


class Fit(NamedTuple):
    """What one polynomial says. Each array has an entry for each output of the function."""

    step: float  # to the nearest point
    reach: float  # to the furthest
    gain: float  # a bound on the error of the derivative for a unit misfit
    derivative: Vector
    curvature: Vector
    misfit: Vector
    rounding: Vector  # the least error that the values can have
    size: Vector  # the derivative that would by itself explain the change to the nearest points
    bend: Vector  # how far the plain quotients to those points are from the derivative
    moved: Vector  # the largest change to any point

    @property
    def error(self) -> Vector:
        """The error of the derivative, as far as this fit alone can tell."""
        return self.gain * np.maximum(self.misfit, self.rounding)


class Ladder:
    """The points ``x + t * direction`` for t = +-top / ratio**rung, each evaluated at most once.

    The entries of `direction` are zero or powers of two, so that rounding moves no point off the line.
    """

    def __init__(self, probe: Probe, direction: Vector, top: float = 1.0) -> None:
        self._probe, self._direction, self._top = probe, direction, top
        moving = direction != 0
        self._origin = float(np.abs(probe.x[moving] / direction[moving]).max())
        ulp = float(np.spacing(probe.dtype(self._origin)))
        self._bottom = _BOTTOM_ULPS * ulp if self._origin else _BOTTOM_AT_ZERO
        self._rungs: dict[int, dict[float, Vector]] = {}
        self._fits: dict[tuple[int, int], Fit | None] = {}
        self._walled: set[int] = set()

    @classmethod
    def along_axis(cls, probe: Probe, index: int) -> "Ladder":
        """The ladder for one variable."""
        x, box = probe.x[index], probe.box
        room = math.inf if box is None else max(box.upper[index] - x, x - box.lower[index])
        return cls(probe, np.eye(1, probe.x.size, index)[0], min(_TOP_STEP * max(abs(x), 1.0), room))

    @property
    def at_edge(self) -> bool:
        """Whether even the shortest step so far left the function's domain, though not the box."""
        return max(self._rungs, default=0) in self._walled

    @property
    def highest(self) -> int:
        """The rung with the longest step so far."""
        return min(self._rungs, default=0)

    def fits(self, order: int, first: int = 0, enough: float = -1.0) -> list[Fit]:
        """The fits from rung `first` down, until the function stands still or an error is small `enough`."""
        fits = []
        for rung in count(first):
            if self._step(rung) < self._bottom:
                break
            if self._sample(rung) and (fit := self.fit(order, rung)) is not None:
                fits.append(fit)
                if not (fit.moved > 0).any() or (fit.error <= enough).all():
                    break
        return fits

    def fit(self, order: int, rung: int) -> Fit | None:
        """The derivative of order 1 or 2 from the usable points on `rung` and below, if there are enough."""
        if (order, rung) not in self._fits:
            self._fits[order, rung] = self._fit(order, rung)
        return self._fits[order, rung]

    def _fit(self, order: int, rung: int) -> Fit | None:
        samples: dict[float, Vector] = {}
        for lower in count(rung):
            if self._step(lower) < self._bottom:
                return None
            samples |= self._sample(lower)
            if lower + 1 - rung >= FIT_RUNGS and len(samples) >= _LEAST_NODES:
                break
        offsets, changes = np.array(list(samples)), np.array(list(samples.values()))
        to_derivatives, to_misfits = polynomial_weights(offsets)
        derivatives, step = to_derivatives @ changes, np.abs(offsets).min()
        nearest = np.abs(offsets) == step
        near, secants = offsets[nearest, None], changes[nearest] / offsets[nearest, None]
        weights = to_derivatives[order - 1]
        quotients = secants if order == 1 else 2 * (secants - derivatives[0]) / near
        return Fit(
            step=step,
            reach=np.abs(offsets).max(),
            gain=SAFETY * (np.abs(weights).sum() + abs(weights.sum())),
            derivative=derivatives[order - 1],
            curvature=derivatives[1],
            misfit=np.abs(to_misfits @ changes).max(axis=0),
            rounding=self._probe.precision / 2 * np.abs(changes[nearest] + self._probe.centre).max(axis=0),
            size=order * np.abs(secants).max(axis=0) / step ** (order - 1),
            bend=np.abs(quotients - derivatives[order - 1]).max(axis=0),
            moved=np.abs(changes).max(axis=0),
        )

    def _step(self, rung: int) -> float:
        return self._top / _RUNG_RATIO**rung

    def _sample(self, rung: int) -> dict[float, Vector]:
        """The changes at the offsets of one rung, where they are allowed and finite."""
        if rung not in self._rungs:
            probe, self._rungs[rung] = self._probe, {}
            step = float(probe.dtype(self._origin + self._step(rung))) - self._origin  # as it is really taken
            for offset in (step, -step) if math.isfinite(step) else ():
                point = probe.x + offset * self._direction
                if probe.box is None or (probe.box.project(point.copy()) == point).all():
                    change = probe.change(point)
                    if (np.isfinite(change) == np.isfinite(probe.centre)).all():
                        self._rungs[rung][offset] = change
                    else:
                        self._walled.add(rung)
        return self._rungs[rung]
