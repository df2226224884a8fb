"""Small fits whose answers are known, and a short way to run them."""

import numpy as np
import pytest
from scipy.optimize import minimize

import scipy_linesearch_ext as ext

DROP_INS = [ext.bfgs_wolfe, ext.lbfgs_wolfe, ext.cg_wolfe, ext.newton_cg]
each_drop_in = pytest.mark.parametrize("method", DROP_INS, ids=str)


def gradient_of(fun):
    """The gradient of an analytic function, exact to rounding, by complex steps."""
    return lambda x: np.array([fun(x + 1e-30j * unit).imag for unit in np.eye(len(x))]) / 1e-30


def fit(method, given, fun, x0, jac=None, bounds=None, **options):
    """Minimize `fun`, with its gradient if that is to be `given`."""
    jac = (jac or gradient_of(fun)) if given else None
    with np.errstate(all="ignore"):
        return minimize(fun, x0, jac=jac, bounds=bounds, method=method, options=options)


def squares(model, truth, scatter=0.05):
    """A sum of squares that is least at `truth`, where it is `scatter` squared times the number of data."""
    truth = np.array(truth, dtype=float)
    exact, jacobian = model(truth), gradient_of(model)(truth).T
    residuals = np.random.default_rng(0).standard_normal(exact.size)
    basis = np.linalg.qr(jacobian)[0]
    residuals -= basis @ (basis.T @ residuals)
    data = exact + scatter * residuals / np.sqrt(np.mean(residuals**2))
    return lambda p: np.sum((model(p) - data) ** 2)


def sigmoid(z):
    return 0.5 + 0.5 * np.tanh(0.5 * z)


def peak_fit(origin=0.0):
    """The height, centre and width of a peak, which are 3, ``origin + 1`` and 0.8."""
    times = origin + np.linspace(-5, 5, 41)
    return squares(lambda p: p[0] * np.exp(-0.5 * ((times - p[1]) / p[2]) ** 2), [3, origin + 1, 0.8])


def logit(features, outcomes):
    """The negative log-likelihood of a logistic regression, and its gradient."""
    signed = features * np.where(outcomes, 1.0, -1.0)[:, np.newaxis]
    return (
        lambda w: np.logaddexp(0, -signed @ w).sum(),
        lambda w: -signed.T @ np.exp(-np.logaddexp(0, signed @ w)),
    )


def jitter(x):
    """A number in [-1, 1) that is fixed for each `x`, and unrelated to that of its neighbours."""
    bits = int(
        np.bitwise_xor.reduce(np.asarray(x, dtype=float).view(np.uint64) >> np.arange(len(x), dtype="u8"))
    )
    for _ in range(2):
        bits = (bits ^ bits >> 31) * 0x9E3779B97F4A7C15 % 2**64
    return bits / 2**63 - 1
