"""Noise excuses a run only where it is real, and small beside the progress made."""

import numpy as np
import pytest
from fit_helpers import each_drop_in, fit, jitter
from loop_helpers import CENTRE, bowl, bowl_gradient, with_and_without_gradient
from numpy.testing import assert_allclose
from scipy import stats

import scipy_linesearch_ext as ext
from scipy_linesearch_ext.adapters import DistributionFit


@each_drop_in
@with_and_without_gradient
def test_slight_noise_is_a_success(method, given):
    result = fit(method, given, lambda x: 1 + bowl(x) + 1e-7 * jitter(x), [5, 1, 2], bowl_gradient)
    assert result.success
    assert bowl(result.x) < 1e-5


@each_drop_in
def test_noise_as_large_as_the_decrease_is_no_success(method):
    def fun(x):
        return 10 + 1e-3 * bowl(x) + jitter(x)

    result = fit(method, False, fun, [5, 1, 2])
    assert (result.success, result.reason) == (False, "too_noisy")
    assert result.fun <= fun([5, 1, 2])


@each_drop_in
@pytest.mark.parametrize("gap", [1e-9, 1e-6, 1e-2])
def test_a_penalty_cliff_beside_the_start_is_not_noise(method, gap):
    result = fit(method, False, lambda x: 1 + bowl(x) + 1e4 * (x[0] > 5 + gap), [5, 1, 2])
    assert result.success
    assert_allclose(result.x, CENTRE, rtol=1e-3)


@each_drop_in
def test_a_run_that_a_cliff_stops_short_claims_no_success(method):
    def fun(x):
        return 1 + bowl(x) + 1e4 * (x[0] < 3)

    result = fit(method, False, fun, [5, 1, 2])
    assert result.fun <= fun(np.array([5, 1, 2]))
    assert not result.success or result.fun == pytest.approx(1.5, rel=1e-3)


@each_drop_in
@with_and_without_gradient
def test_a_large_constant_is_not_an_excuse(method, given):
    result = fit(method, given, lambda x: 1e9 + bowl(x), [5, 1, 2], bowl_gradient)
    assert result.success
    assert bowl(result.x) < 1e-4


@pytest.mark.parametrize(
    ("family", "truth"),
    [(stats.gamma, (4, 10, 2)), (stats.weibull_min, (2.5, 50, 20))],
    ids=["gamma", "weibull"],
)
def test_a_distribution_with_a_moving_support_fits_as_well_as_the_truth(family, truth):
    data = family.ppf((np.arange(60) + 0.5) / 60, *truth)
    assert family.nnlf(family.fit(data, optimizer=DistributionFit()), data) <= family.nnlf(truth, data)


@pytest.mark.sweep
@each_drop_in
def test_a_limit_in_the_noise_leaves_no_point_above_the_start(method):
    def fun(x):
        return bowl(x) + 1e-3 * jitter(x)

    for maxfun in range(20, 300, 20):
        assert fit(method, False, fun, CENTRE, gtol=1e-6, eps=1e-5, maxfun=maxfun).fun <= fun(CENTRE)


@pytest.mark.parametrize("seed", [1, 3])
@pytest.mark.parametrize("method", [ext.bfgs_wolfe, ext.lbfgs_wolfe], ids=str)
def test_the_decrease_from_a_far_start_excuses_no_noise_as_large_as_f(method, seed):
    weights, centre = np.geomspace(1, 30, 15), np.random.default_rng(seed).normal(size=15) + 2
    result = fit(
        method, False, lambda x: 1 + weights @ (np.sqrt(1 + (x - centre) ** 2) - 1), np.full(15, 1e6)
    )
    assert not result.success or result.fun == pytest.approx(1, rel=1e-3)
