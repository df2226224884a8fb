"""Models and data for the tests of `curve_fit_many`, in a module that workers can import."""

import os

import numpy as np
from scipy.optimize import curve_fit

T = np.linspace(0, 5, 12)
START = [100.0, 1.0, 0.0]
WIDE = np.linspace(0, 20, 48)
PEAK_START = [50.0, 10.0, 2.0, 0.0]


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


def decay_columns(t, height, rate, floor):
    falling = np.exp(-rate * t)
    return [falling, -height * t * falling, np.ones_like(t)]


def peak(t, height, centre, width, floor):
    return height * np.exp(-0.5 * ((t - centre) / width) ** 2) + floor


class Unsendable(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} {second}")


def fussy_decay(t, height, rate, floor):
    if np.any(height > 1e4):
        raise Unsendable("too", "high")
    return decay(t, height, rate, floor)


def deadly_decay(t, height, rate, floor):
    if np.any(height > 1e4):
        os._exit(3)
    return decay(t, height, rate, floor)


def drawn(model, x, low, high, shape, noise=1.0, seed=0):
    """Noisy curves, and their true parameters."""
    rng = np.random.default_rng(seed)
    truths = rng.uniform(low, high, (*np.atleast_1d(shape).astype(int), len(low)))
    return rng.normal(model(x, *np.moveaxis(truths, -1, 0)[..., np.newaxis]), noise), truths


def decays(shape, x=T, **options):
    return drawn(decay, x, [50, 0.4, 2], [200, 2, 10], shape, **options)


def peaks(shape, **options):
    return drawn(peak, WIDE, [20, 8, 1, 2], [90, 12, 2.5, 9], shape, **options)


def assert_as_in_scipy(fits, index, *arguments, **options):
    """One of the fits is what SciPy finds with tight tolerances."""
    params, covariance = curve_fit(*arguments, ftol=1e-14, xtol=1e-14, gtol=1e-14, **options)
    errors = np.sqrt(covariance.diagonal())
    assert fits.success[index]
    np.testing.assert_allclose((fits.params[index] - params) / errors, 0, atol=1e-3)
    np.testing.assert_allclose((fits.covariance[index] - covariance) / np.outer(errors, errors), 0, atol=2e-3)
    np.testing.assert_allclose(fits.standard_errors[index], errors, rtol=1e-3)


def assert_same(fits, others, rows=Ellipsis):
    """The fits agree far within their errors."""
    assert (fits.success[rows] == others.success).all()
    ok = others.success
    errors = others.standard_errors[ok]
    np.testing.assert_allclose((fits.params[rows][ok] - others.params[ok]) / errors, 0, atol=1e-4)
    np.testing.assert_allclose(fits.standard_errors[rows][ok], errors, rtol=1e-3)
