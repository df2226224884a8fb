"""The two ways in which scipy.stats fits a distribution. SciPy ships no data, so samples are drawn."""

import numpy as np
import pytest
from integration.recording import recording
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import OptimizeWarning, differential_evolution

from scipy_linesearch_ext import adapters, bfgs_wolfe, lbfgs_wolfe

both_methods = pytest.mark.parametrize("method", [bfgs_wolfe, lbfgs_wolfe], ids=str)


def sample(distribution, *parameters):
    return distribution.rvs(*parameters, size=200, random_state=np.random.RandomState(0))


def seeded_evolution(fun, **settings):
    return differential_evolution(fun, seed=0, popsize=8, **settings)


@both_methods
@pytest.mark.parametrize(
    ("distribution", "parameters", "fixed"),
    [(stats.t, (4, 10, 3), {}), (stats.genextreme, (-0.2, 50, 8), {}), (stats.fisk, (3, 0, 2), {"floc": 0})],
    ids=["t", "genextreme", "fisk"],
)
def test_a_distributions_fit_agrees_with_its_default(method, distribution, parameters, fixed):
    method, data = recording(method), sample(distribution, *parameters)
    ours = distribution.fit(data, optimizer=adapters.DistributionFit(method), **fixed)
    (run,) = method.results
    assert ours[0] == run.x[0]
    assert_allclose(ours, distribution.fit(data, **fixed), rtol=1e-3)


def test_a_distribution_with_a_formula_calls_no_optimizer():
    method = recording(bfgs_wolfe)
    stats.norm.fit(sample(stats.norm), optimizer=adapters.DistributionFit(method))
    assert not method.results


def test_a_distributions_fit_warns_of_a_failed_run():
    with pytest.warns(OptimizeWarning, match="did not converge.*maxiter = 1"):
        stats.t.fit(sample(stats.t, 4), optimizer=adapters.DistributionFit(options={"maxiter": 1}))


def test_scipys_disp_does_not_overrule_the_option(capsys):
    stats.cauchy.fit(sample(stats.cauchy), optimizer=adapters.DistributionFit(options={"disp": True}))
    assert "Function evaluations" in capsys.readouterr().out


@pytest.fixture(scope="module")
def gamma_fit():
    """At the centre of these bounds, all the data are outside the support."""
    data, bounds = sample(stats.gamma, 4, 5, 2), {"a": (1, 20), "loc": (-10, 100), "scale": (0, 20)}
    return data, bounds, stats.gamma.fit(data)


@both_methods
@pytest.mark.parametrize("guess", [None, {"a": 2, "loc": 0, "scale": 5}], ids=["no guess", "guess"])
def test_stats_fit_finds_the_maximum_likelihood(method, guess, gamma_fit):
    method, (data, bounds, expected) = recording(method), gamma_fit
    ours = stats.fit(stats.gamma, data, bounds, guess=guess, optimizer=adapters.StatsFit(method))
    (run,) = method.results
    assert ours.success
    assert ours.message == run.message
    assert_allclose(ours.params, expected, rtol=1e-3)


def test_stats_fit_starts_at_the_guess_and_reports_a_failure(gamma_fit):
    data, bounds, _ = gamma_fit
    idle = adapters.StatsFit(options={"maxiter": 0})
    ours = stats.fit(stats.gamma, data, bounds, guess=[2, 0, 5], optimizer=idle)
    assert ours.params == (2, 0, 5)
    assert not ours.success
    assert "maxiter" in ours.message


@pytest.mark.parametrize("objective", ["mle", "mse"])
def test_stats_fit_agrees_with_its_default(objective):
    problem = (stats.weibull_min, sample(stats.weibull_min, 2, 0, 3), {"c": (0, 10), "scale": (0, 2.5)})
    ours = stats.fit(*problem, method=objective, optimizer=adapters.StatsFit())
    assert ours.params.scale == 2.5
    assert_allclose(
        ours.params, stats.fit(*problem, method=objective, optimizer=seeded_evolution).params, 1e-3
    )


@pytest.mark.parametrize("trials", [(12, 12), (11.5, 12.9)])
def test_an_integer_that_its_bounds_fix_is_allowed(trials):
    data = sample(stats.binom, 12, 0.3)
    ours = stats.fit(stats.binom, data, {"n": trials}, optimizer=adapters.StatsFit())
    assert ours.params == (12, pytest.approx(data.mean() / 12, rel=1e-5), 0)


def test_a_free_integer_is_refused():
    with pytest.raises(ValueError, match=r"Parameter 0 .* integer.* 10 to 20.*equal bounds"):
        stats.fit(stats.binom, sample(stats.binom, 12, 0.3), {"n": (10, 20)}, optimizer=adapters.StatsFit())


def test_stats_fit_with_nothing_to_fit():
    assert stats.fit(stats.norm, sample(stats.norm), optimizer=adapters.StatsFit()).params == (0, 1)
