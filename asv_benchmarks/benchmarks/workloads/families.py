"""Ordinary curve fits and likelihoods. Each family draws a data set, and a start that a person might type.

These are held out: no method is tuned on them, and none of them is chosen or changed for how a method fares.

Every loss is a negative log-likelihood, so that a difference in it means the same in all of them. Each takes
complex parameters too, which gives its gradient to rounding error. The numbers are the models' own.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy.special import expit, log_ndtr, loggamma

from .task import Array

Model: TypeAlias = Callable[[Array], Any]


class Fit(NamedTuple):
    """A loss, the parameters that its data were drawn from, the start, and any bounds."""

    loss: Model
    truth: Sequence[float]
    start: Sequence[float]
    bounds: Sequence[tuple[float, float]] | None = None


class HalfChiSquare(NamedTuple):
    """The loss of a curve fit."""

    residuals: Model

    def __call__(self, p: Array) -> Any:
        residuals = self.residuals(p)
        return residuals @ residuals / 2


_FREE, _POSITIVE, _SHARE = (-np.inf, np.inf), (1e-6, np.inf), (0.0, 1.0)


def _measure(rng: Generator, model: Model, truth: Sequence[float]) -> tuple[Model, Array]:
    """Measure a curve with errors of 1% to 4% of its range. Gives half of chi-squared, and the data."""
    exact = model(np.array(truth))
    error = rng.uniform(0.01, 0.04) * np.ptp(exact)
    data = exact + error * rng.standard_normal(exact.size)
    return HalfChiSquare(lambda p: (model(p) - data) / error), data


def _log_add_exp(a: Any, b: Any) -> Any:
    """`numpy.logaddexp` for complex numbers."""
    larger = np.maximum(np.real(a), np.real(b))
    return larger + np.log(np.exp(a - larger) + np.exp(b - larger))


def michaelis_menten(rng: Generator) -> Fit:
    """An enzyme's rate in a dilution series, from the ones that `curve_fit` starts with."""
    substrate = np.repeat(200 / 2.0 ** np.arange(8), 2)
    truth = [rng.uniform(30, 300), rng.uniform(5, 60)]
    loss, _ = _measure(rng, lambda p: p[0] * substrate / (p[1] + substrate), truth)
    return Fit(loss, truth, [1, 1])


def gompertz(rng: Generator) -> Fit:
    """Growth over two days. A step, or a rise outside those days, is a plateau."""
    hours = np.arange(0.0, 49, 2)
    truth = [rng.uniform(0.8, 2.5), rng.uniform(0.12, 0.5), rng.uniform(8, 28)]
    loss, density = _measure(rng, lambda p: p[0] * np.exp(-np.exp(p[1] * (p[2] - hours))), truth)
    return Fit(loss, truth, [density.max(), rng.choice([0.1, 1]), rng.choice([10, 20, 30])])


def lorentzian_doublet(rng: Generator) -> Fit:
    """Two lines of one width on a baseline. Started together, they merge, and share their height freely."""
    shift = np.linspace(0, 40, 100)
    left, split = rng.uniform(14, 20), rng.uniform(3, 7)
    truth = [rng.uniform(300, 900), left, rng.uniform(300, 900), left + split, rng.uniform(1, 2), 50]

    def spectrum(p: Array) -> Any:
        first, second = (shift - p[1]) / p[4], (shift - p[3]) / p[4]
        return p[0] / (1 + first**2) + p[2] / (1 + second**2) + p[5]

    loss, counts = _measure(rng, spectrum, truth)
    top, apart = shift[counts.argmax()], rng.choice([0, 2])
    return Fit(loss, truth, [counts.max(), top - apart, counts.max(), top + apart, 1, 0])


def power_law(rng: Generator) -> Fit:
    """A power law with an offset, from a straight line through the origin."""
    size = np.geomspace(1, 500, 20)
    truth = [rng.uniform(2, 20), rng.uniform(0.3, 0.8), rng.uniform(10, 50)]
    loss, _ = _measure(rng, lambda p: p[0] * size ** p[1] + p[2], truth)
    return Fit(loss, truth, [1, 1, 0])


def oral_dose(rng: Generator) -> Fit:
    """One-compartment kinetics: absorption, elimination and volume. Instant absorption is a plateau."""
    hours, dose = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 18, 24]), 500
    truth = [rng.uniform(0.6, 2.5), rng.uniform(0.05, 0.25), rng.uniform(15, 80)]

    def concentration(p: Array) -> Any:
        return dose * p[0] / (p[2] * (p[0] - p[1])) * (np.exp(-p[1] * hours) - np.exp(-p[0] * hours))

    loss, _ = _measure(rng, concentration, truth)
    return Fit(loss, truth, [1, 0.1, rng.choice([1, 10, 100])], [_POSITIVE] * 3)


def arrhenius(rng: Generator) -> Fit:
    """Rates against temperature. The log of the prefactor and the energy in kJ/mol form a narrow valley."""
    thermal_energy = 8.314e-3 * np.linspace(290, 350, 13)
    energy = rng.uniform(40, 70)
    truth = [energy / thermal_energy.mean() + rng.uniform(-2, 2), energy]
    loss, _ = _measure(rng, lambda p: np.exp(p[0] - p[1] / thermal_energy), truth)
    return Fit(loss, truth, [20, 50])


def trilateration(rng: Generator) -> Fit:
    """A position and a common bias from the ranges to seven beacons, starting in their midst."""
    east, north = rng.uniform(0, 1000, (2, 7))
    truth = [*rng.uniform(100, 900, 2), rng.uniform(20, 80)]
    loss, _ = _measure(rng, lambda p: np.sqrt((east - p[0]) ** 2 + (north - p[1]) ** 2) + p[2], truth)
    return Fit(loss, truth, [east.mean(), north.mean(), 0])


def weibull_survival(rng: Generator) -> Fit:
    """Censored survival in days, by age in years and by treatment."""
    design = np.column_stack([np.ones(150), rng.normal(60, 10, 150), rng.integers(2, size=150)])
    truth = [rng.uniform(0.8, 2.5), rng.uniform(7, 8), rng.uniform(-0.04, -0.02), rng.uniform(0.2, 0.7)]
    lifetime = np.exp(design @ truth[1:]) * rng.weibull(truth[0], 150)
    follow_up = rng.uniform(200, 1000, 150)
    died, log_days = lifetime < follow_up, np.log(np.minimum(lifetime, follow_up))

    def loss(p: Array) -> Any:
        log_hazard = p[0] * (log_days - design @ p[1:])
        return np.exp(log_hazard).sum() - (np.log(p[0]) + log_hazard - log_days)[died].sum()

    return Fit(loss, truth, [1, log_days.mean(), 0, 0], [_POSITIVE, _FREE, _FREE, _FREE])


def student_t_regression(rng: Generator) -> Fit:
    """A line with heavy-tailed errors; scale and degrees of freedom as logs. The normal limit is flat."""
    x = rng.uniform(0, 50, 100)
    truth = [rng.uniform(5, 40), rng.uniform(0.5, 3), rng.uniform(0.7, 2), rng.uniform(0.7, 1.4)]
    y = truth[0] + truth[1] * x + np.exp(truth[2]) * rng.standard_t(np.exp(truth[3]), x.size)

    def loss(p: Array) -> Any:
        freedom, residuals = np.exp(p[3]), (y - p[0] - p[1] * x) / np.exp(p[2])
        log_norm = loggamma(freedom / 2) - loggamma((freedom + 1) / 2) + p[3] / 2 + p[2]
        return x.size * log_norm + (freedom + 1) / 2 * np.log(1 + residuals**2 / freedom).sum()

    return Fit(loss, truth, [0, 0, np.log(y.std()), np.log(5)])


def negative_binomial(rng: Generator) -> Fit:
    """Overdispersed counts by two raw features, from zeros. The Poisson limit is a plateau."""
    design = np.column_stack([np.ones(120), rng.uniform(18, 80, 120), rng.gamma(2, 1, 120)])
    truth = [rng.uniform(0.3, 1), rng.uniform(0.01, 0.03), rng.uniform(-0.4, -0.1), rng.uniform(0.3, 1.2)]
    size = np.exp(truth[3])
    counts = rng.negative_binomial(size, size / (size + np.exp(design @ truth[:3])))
    distinct, repeats = np.unique(counts, return_counts=True)

    def loss(p: Array) -> Any:
        size, log_odds = np.exp(p[3]), design @ p[:3] - p[3]
        log_ways = repeats @ (loggamma(distinct + size) - loggamma(size))
        return (counts + size) @ _log_add_exp(0, log_odds) - counts @ log_odds - log_ways

    return Fit(loss, truth, [0, 0, 0, 0])


def zero_inflated_poisson(rng: Generator) -> Fit:
    """Counts with extra zeros, from zeros. Having no extra zeros is a plateau."""
    effort, remote = rng.uniform(1, 12, 150), rng.integers(2, size=150)
    truth = [rng.uniform(0.2, 0.8), rng.uniform(0.08, 0.2), rng.uniform(-1.5, -0.5), rng.uniform(0.5, 1.5)]
    absent = rng.random(150) < expit(truth[2] + truth[3] * remote)
    counts = np.where(absent, 0, rng.poisson(np.exp(truth[0] + truth[1] * effort)))
    zero = counts == 0

    def loss(p: Array) -> Any:
        log_mean, log_odds = p[0] + p[1] * effort, p[2] + p[3] * remote
        poisson = counts * log_mean - np.exp(log_mean)
        mixed = _log_add_exp(log_odds[zero], poisson[zero])
        return _log_add_exp(0, log_odds).sum() - mixed.sum() - poisson[~zero].sum()

    return Fit(loss, truth, [0, 0, 0, 0])


def binomial_mixture(rng: Generator) -> Fit:
    """Scores out of 20 from two kinds of pupil, in logits. Starting both kinds alike leads to a saddle."""
    truth = [rng.uniform(-1.2, -0.3), rng.uniform(0.5, 1.5), rng.uniform(0.2, 1)]
    able = rng.random(200) < expit(truth[2])
    scores, pupils = np.unique(rng.binomial(20, expit(np.where(able, *truth[1::-1]))), return_counts=True)

    def loss(p: Array) -> Any:
        norms = _log_add_exp(0, p)
        weak, strong = scores * p[0] - 20 * norms[0], scores * p[1] - 20 * norms[1]
        return pupils @ (norms[2] - _log_add_exp(weak, strong + p[2]))

    apart = rng.choice([0, 1])
    return Fit(loss, truth, [-apart, apart, 0])


def skew_normal(rng: Generator) -> Fit:
    """Location, scale and slant of a skewed sample. The best normal law, with no slant, is a saddle."""
    truth = [rng.uniform(50, 70), rng.uniform(8, 20), rng.uniform(2, 4)]
    first, second = rng.standard_normal((2, 200))
    sample = truth[0] + truth[1] * (truth[2] * np.abs(first) + second) / np.hypot(1, truth[2])

    def loss(p: Array) -> Any:
        z = (sample - p[0]) / p[1]
        return z.size * np.log(p[1]) + z @ z / 2 - log_ndtr(p[2] * z).sum()

    return Fit(loss, truth, [sample.mean().round(), sample.std().round(), rng.choice([0, 1])])


def garch(rng: Generator) -> Fit:
    """GARCH(1, 1) on two years of daily returns, given as fractions, so that the constant is tiny."""
    # Imported late: it is slow, and asv imports this file for every benchmark.
    from scipy.signal import lfilter

    truth = [rng.uniform(5e-6, 2e-5), rng.uniform(0.08, 0.17), rng.uniform(0.7, 0.8)]
    variance, squares = truth[0] / (1 - truth[1] - truth[2]), np.empty(500)
    for day, shock in enumerate(rng.standard_normal(squares.size)):
        squares[day] = variance * shock**2
        variance = truth[0] + truth[1] * squares[day] + truth[2] * variance
    usual = squares.mean()

    def loss(p: Array) -> Any:
        variances, _ = lfilter([1], [1, -p[2]], p[0] + p[1] * squares[:-1], zi=[p[2] * usual])
        return (np.log(variances) + squares[1:] / variances).sum() / 2

    return Fit(loss, truth, [0.1 * usual, 0.05, 0.85], [(1e-12, np.inf), _SHARE, _SHARE])


def extreme_values(rng: Generator) -> Fit:
    """The generalized extreme value law of 60 yearly floods. It is NaN where a flood leaves its support."""
    truth = [rng.uniform(300, 900), rng.uniform(60, 200), rng.uniform(0.05, 0.3)]
    floods = truth[0] + truth[1] * (rng.exponential(size=60) ** -truth[2] - 1) / truth[2]

    def loss(p: Array) -> Any:
        logs = np.log(1 + p[2] * (floods - p[0]) / p[1])
        return floods.size * np.log(p[1]) + ((1 + 1 / p[2]) * logs + np.exp(-logs / p[2])).sum()

    return Fit(loss, truth, [floods.mean(), floods.std(), 0.1])


FAMILIES: dict[str, Callable[[Generator], Fit]] = {
    family.__name__: family
    for family in (
        michaelis_menten,
        gompertz,
        lorentzian_doublet,
        power_law,
        oral_dose,
        arrhenius,
        trilateration,
        weibull_survival,
        student_t_regression,
        negative_binomial,
        zero_inflated_poisson,
        binomial_mixture,
        skew_normal,
        garch,
        extreme_values,
    )
}
