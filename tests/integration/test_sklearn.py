"""scikit-learn's Gaussian processes, on its own data sets."""

import pickle

import numpy as np
import pytest
from integration.recording import recording
from numpy.testing import assert_allclose
from scipy.optimize import OptimizeWarning

from scipy_linesearch_ext import adapters, bfgs_wolfe, lbfgs_wolfe

base = pytest.importorskip("sklearn.base")
datasets = pytest.importorskip("sklearn.datasets")
exceptions = pytest.importorskip("sklearn.exceptions")
gp = pytest.importorskip("sklearn.gaussian_process")


@pytest.fixture(scope="module")
def diabetes():
    features, progression = datasets.load_diabetes(return_X_y=True)
    return features[:80], progression[:80]


def regressor(length_scale_bounds=(1e-2, 1e2), **settings):
    kernel = 1.0 * gp.kernels.RBF(0.1, length_scale_bounds) + gp.kernels.WhiteKernel()
    return gp.GaussianProcessRegressor(kernel, normalize_y=True, random_state=0, **settings)


@pytest.mark.parametrize("method", [bfgs_wolfe, lbfgs_wolfe], ids=str)
def test_regressor_agrees_with_its_own_solver(diabetes, method):
    method = recording(method)
    ours = regressor(optimizer=adapters.GaussianProcess(method), n_restarts_optimizer=1).fit(*diabetes)
    theirs = regressor(n_restarts_optimizer=1).fit(*diabetes)
    assert len(method.results) == 2
    assert ours.log_marginal_likelihood_value_ == -min(result.fun for result in method.results)
    assert ours.log_marginal_likelihood_value_ == pytest.approx(theirs.log_marginal_likelihood_value_)
    assert_allclose(ours.kernel_.theta, theirs.kernel_.theta, atol=1e-2)


def test_the_kernels_bounds_hold(diabetes):
    with pytest.warns(exceptions.ConvergenceWarning, match="upper bound"):
        model = regressor((0.05, 0.12), optimizer=adapters.GaussianProcess()).fit(*diabetes)
    assert model.kernel_.k1.k2.length_scale == pytest.approx(0.12)


def test_classifier_agrees_with_its_own_solver():
    features, species = datasets.load_iris(return_X_y=True)
    data, method = (features[50::2, :2], species[50::2]), recording(bfgs_wolfe)
    ours = gp.GaussianProcessClassifier(gp.kernels.RBF(), optimizer=adapters.GaussianProcess(method))
    theirs = gp.GaussianProcessClassifier(gp.kernels.RBF())
    assert_allclose(ours.fit(*data).kernel_.theta, theirs.fit(*data).kernel_.theta, atol=1e-3)
    assert len(method.results) == 1


def test_an_estimator_can_be_cloned_and_pickled(diabetes):
    model = regressor(optimizer=adapters.GaussianProcess(lbfgs_wolfe, options={"maxcor": 5}))
    twin = base.clone(model)
    assert twin.optimizer == model.optimizer
    restored = pickle.loads(pickle.dumps(twin.fit(*diabetes)))
    assert restored.optimizer == model.optimizer
    assert np.array_equal(restored.kernel_.theta, model.fit(*diabetes).kernel_.theta)


def test_a_failed_run_warns_with_its_message(diabetes):
    with pytest.warns(OptimizeWarning, match="bfgs_wolfe did not converge.*maxiter = 1"):
        regressor(optimizer=adapters.GaussianProcess(options={"maxiter": 1})).fit(*diabetes)
