"""What a search is given and what it returns."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from .._support.types import Vector

# The customary curvature constant for directions whose unit step is usually right.
DEFAULT_C2 = 0.9


class Trial(NamedTuple):
    """A step at which a search asked for the value."""

    step: float
    """The step length."""
    value: float
    """The value there; ``inf`` where it was not finite."""
    slope: float | None
    """The slope there; ``None`` if it was not asked for."""


class SearchResult(NamedTuple):
    """How a search ended. Build it with `Line.accept` or `Line.fail`."""

    step: float
    """The accepted step; after a failure, the best step tried, or 0 if none lowered the value."""
    value: float
    """The value at `step`."""
    success: bool
    """Whether `step` meets the search's conditions."""
    reason: str
    """``"accepted"``, or why not: ``"not_descent"``, ``"trial_limit"``, ``"step_limit"`` (still falling
    at the largest step) or ``"step_resolution"`` (no room left between two steps, or the least step)."""


class Line:
    """The scalar function ``phi(step)`` that a search works on.

    Each step is evaluated once, and a value that is not finite reads as ``inf``.

    Parameters
    ----------
    phi, dphi : callable
        The value and the slope at a step. `dphi` may be left out for a search that needs values only,
        if `slope0` is given.
    value0, slope0 : float, optional
        The value and the slope at 0, if they are known already.
    first_step : float
        The step to try first.
    max_step : float
        No trial may be longer.
    c2 : float
        The curvature constant that the direction asks for. A search's own ``c2`` wins.
    noise : float
        Two values that differ by no more than this cannot be told apart. See `change`.
    history : sequence of float
        The values at earlier iterates, oldest first, without `value0`. For nonmonotone searches.
    cheap_slopes : bool
        Whether a slope costs no more than a value, so that it is worth asking for at a rejected trial.
    direction : ndarray, optional
        The vector that a unit step moves by. A search sees only its length, `direction_norm`.

    Examples
    --------
    >>> from scipy_linesearch_ext.searches import Line, StrongWolfe
    >>> line = Line(lambda step: (step - 0.25) ** 2, lambda step: 2 * (step - 0.25))
    >>> StrongWolfe().search(line)
    SearchResult(step=0.25, value=0.0, success=True, reason='accepted')
    >>> [trial.step for trial in line.trials]
    [1.0, 0.25]
    """

    __slots__ = (
        "_direction",
        "_dphi",
        "_phi",
        "_slopes",
        "_values",
        "c2",
        "cheap_slopes",
        "first_step",
        "history",
        "max_step",
        "noise",
        "slope0",
        "value0",
    )

    def __init__(
        self,
        phi: Callable[[float], float],
        dphi: Callable[[float], float] | None = None,
        *,
        value0: float | None = None,
        slope0: float | None = None,
        first_step: float = 1.0,
        max_step: float = math.inf,
        c2: float = DEFAULT_C2,
        noise: float = 0.0,
        history: Sequence[float] = (),
        cheap_slopes: bool = False,
        direction: Vector | None = None,
    ) -> None:
        if not (0 < first_step < math.inf and max_step > 0 and 0 < c2 < 1 and noise >= 0):
            raise ValueError(
                "A Line needs a finite `first_step` above 0, `max_step` above 0, `c2` between 0 and 1 and "
                f"`noise` of at least 0, not {first_step!r}, {max_step!r}, {c2!r} and {noise!r}."
            )
        self._phi = phi
        self._direction = direction
        self._dphi = dphi or _missing_slope
        self._values: dict[float, float] = {}
        self._slopes: dict[float, float] = {}
        self.value0 = float(phi(0.0) if value0 is None else value0)
        self.slope0 = float(self._dphi(0.0) if slope0 is None else slope0)
        if not math.isfinite(self.value0):
            raise ValueError(f"The value at step 0 is {self.value0}: start a search where it is finite.")
        self.first_step = float(first_step if first_step < max_step else max_step)
        self.max_step = max_step
        self.c2 = c2
        self.noise = noise
        self.history = history
        self.cheap_slopes = cheap_slopes

    @classmethod
    def along(
        cls,
        fun: Callable[[Vector], float],
        jac: Callable[[Vector], ArrayLike],
        x: ArrayLike,
        direction: ArrayLike,
        **settings: Any,
    ) -> Self:
        """The line ``fun(x + step * direction)``. Keywords are those of `Line`."""
        start, heading = np.array(x, dtype=float, ndmin=1), np.array(direction, dtype=float, ndmin=1)
        if start.ndim != 1 or start.shape != heading.shape:
            raise ValueError(
                f"`x` and `direction` must be vectors of one length, not {start.shape} and {heading.shape}."
            )
        return cls(
            lambda step: np.asarray(fun(start + step * heading)).item(),
            lambda step: float(np.ravel(jac(start + step * heading)) @ heading),
            direction=heading,
            **settings,
        )

    def value(self, step: float) -> float:
        """``phi(step)``, or ``inf`` if that is not finite."""
        value = self._values.get(step)
        if value is None:
            if step == 0:
                return self.value0
            value = float(self._phi(step))
            value = self._values[step] = value if math.isfinite(value) else math.inf
        return value

    def slope(self, step: float) -> float:
        """``dphi(step)``, or NaN if that or the value is not finite; the value then reads as ``inf``."""
        slope = self._slopes.get(step)
        if slope is None:
            if step == 0:
                return self.slope0
            slope = float(self._dphi(step)) if self.value(step) < math.inf else math.nan
            if not math.isfinite(slope):
                slope, self._values[step] = math.nan, math.inf
            self._slopes[step] = slope
        return slope

    def change(self, step: float) -> float:
        """``phi(step) - phi(0)``, taken from the slopes where the values cannot resolve it.

        Within `noise` the trapezoidal rule replaces the difference. Sufficient decrease in this change
        is Hager and Zhang's approximate Wolfe condition.
        """
        change = self.value(step) - self.value0
        noise = self.noise
        if noise and -noise <= change <= noise and step * -self.slope0 <= _RESOLVED * noise:
            estimate = 0.5 * step * (self.slope0 + self.slope(step))
            return estimate if estimate == estimate else math.inf
        return change

    @property
    def direction_norm(self) -> float:
        """The distance that a unit step covers."""
        return 1.0 if self._direction is None else math.sqrt(self._direction @ self._direction)

    @property
    def trials(self) -> list[Trial]:
        """The steps tried so far, in order."""
        return [Trial(step, value, self._slopes.get(step)) for step, value in self._values.items()]

    def accept(self, step: float) -> SearchResult:
        """The record of a search that accepts `step`."""
        return SearchResult(step, self.value(step), True, "accepted")

    def fail(self, reason: str) -> SearchResult:
        """The record of a failed search; it holds the best step tried."""
        value, step = min([(self.value0, 0.0), *((value, step) for step, value in self._values.items())])
        return SearchResult(step, value, False, reason)


# A linear decrease of this many noise levels would show in the values, so there they are believed.
_RESOLVED = 8.0


def _missing_slope(step: float) -> float:
    raise TypeError("This search needs slopes: give the Line its `dphi`.")


class LineSearch(Protocol):
    """A rule that picks a step length. Any object with this method will do."""

    def search(self, line: Line) -> SearchResult:
        """Return ``line.accept(step)`` or ``line.fail(reason)``, after a bounded number of trials."""
        ...
