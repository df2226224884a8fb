"""Batches of small curve fits, and a loop of SciPy's `curve_fit` to hold them against."""

import warnings
from collections.abc import Callable
from time import process_time
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import curve_fit

from scipy_linesearch_ext import curve_fit_many

from .task import Array

# A fit is lost if its log-likelihood is this far below SciPy's.
_MARGIN = 1e-3


def relaxation(t: Array, height: Array, lifetime: Array, floor: Array) -> Array:
    return floor + height * np.exp(-t / lifetime)


def spectral_line(x: Array, height: Array, centre: Array, width: Array, floor: Array) -> Array:
    return floor + height / (1 + ((x - centre) / width) ** 2)


def dose_response(log_dose: Array, bottom: Array, top: Array, middle: Array, slope: Array) -> Array:
    return bottom + (top - bottom) / (1 + np.exp(slope * (middle - log_dose)))


def uptake(t: Array, scale: Array, inflow: Array, outflow: Array) -> Array:
    return scale * (1 - np.exp(-inflow * t)) * np.exp(-outflow * t)


class Batch(NamedTuple):
    model: Callable[..., Array]
    x: Array
    ranges: list[tuple[float, float]]
    """Of the true parameters."""
    start: list[float]
    noise: float
    bounds: tuple[float, float] = (-np.inf, np.inf)

    def draw(self, count: int, background: float = 0.0) -> Array:
        """Curves, of which this share is noise alone."""
        rng = np.random.default_rng(100)
        truths = [rng.uniform(low, high, (count, 1)) for low, high in self.ranges]
        return rng.normal(self.model(self.x, *truths) * (rng.random((count, 1)) >= background), self.noise)

    def fit(self, curves: Array, **options: Any) -> Any:
        return curve_fit_many(self.model, self.x, curves, self.start, bounds=self.bounds, **options)

    def loop(self, curves: Array) -> Array:
        """SciPy's cost for each curve, or NaN where it raises."""
        costs = np.full(len(curves), np.nan)
        with warnings.catch_warnings(action="ignore"):
            for row, y in enumerate(curves):
                try:
                    details = curve_fit(
                        self.model, self.x, y, self.start, bounds=self.bounds, full_output=True
                    )[2]
                except RuntimeError:
                    continue
                costs[row] = 0.5 * details["fvec"] @ details["fvec"]
        return costs

    def lost(self, curves: Array) -> int:
        """The curves that SciPy fits, and that we fail on or fit worse."""
        ours, theirs = self.fit(curves), self.loop(curves)
        is_as_good = ours.success & (ours.cost <= theirs + _MARGIN * self.noise**2)
        return int(np.count_nonzero(np.isfinite(theirs) & ~is_as_good))

    def model_share(self, curves: Array) -> float:
        """The share of our time that is spent inside the model."""
        spans = []

        def timed(*arguments: Array) -> Array:
            entered = process_time()
            values = self.model(*arguments)
            spans.append(process_time() - entered)
            return values

        started = process_time()
        self._replace(model=timed).fit(curves)
        return sum(spans) / (process_time() - started)


BATCHES = {
    "relaxation": Batch(
        relaxation, np.linspace(0, 8, 16), [(200, 900), (0.8, 3), (5, 40)], [500, 1.5, 10], 6
    ),
    "spectral line": Batch(
        spectral_line, np.linspace(640, 670, 60), [(30, 120), (652, 658), (1, 3), (0, 20)], [70, 655, 2, 5], 2
    ),
    "dose response": Batch(
        dose_response,
        np.linspace(-9, -4, 14),
        [(-5, 10), (85, 110), (-7.3, -5.7), (1.5, 4)],
        [0, 100, -6.5, 2],
        3,
    ),
    "uptake, bounded": Batch(
        uptake, np.linspace(0.25, 12, 24), [(1, 4), (0.8, 3), (0, 0.2)], [2, 1, 0.1], 0.04, (0, np.inf)
    ),
}
