"""statsmodels' maximum-likelihood fits and standard errors, on its own data sets."""

import numpy as np
import pytest
from integration.recording import recording
from numpy.testing import assert_allclose

from scipy_linesearch_ext import bfgs_wolfe, inverse_hessian, lbfgs_wolfe, modified_newton, newton_cg

sm = pytest.importorskip("statsmodels.api")

# statsmodels always sends `hess`, and a method that takes no steps from it says so.
pytestmark = pytest.mark.filterwarnings("ignore:.*does not use Hessian information:RuntimeWarning")


def arrays(dataset):
    data = dataset.load()
    return np.asarray(data.endog, dtype=float), sm.add_constant(np.asarray(data.exog, dtype=float))


def poisson():
    visits, features = arrays(sm.datasets.randhie)
    return sm.Poisson(visits[::10], features[::10])


def unscaled_logit():
    """The features run from below 1 to 7,300, the population of a place."""
    data = sm.datasets.anes96.load_pandas().data
    features = data[["popul", "TVnews", "selfLR", "age", "educ", "income"]].to_numpy(dtype=float)
    return sm.Logit(data["vote"].to_numpy(dtype=float), sm.add_constant(features))


@pytest.fixture(scope="module", params=[poisson, unscaled_logit])
def reference(request):
    return request.param().fit(method="newton", tol=1e-12, disp=False)


def fit(model, method, **settings):
    with np.errstate(over="ignore", divide="ignore"):  # far trials overflow the likelihood
        return model.fit(method="minimize", min_method=method, disp=False, **{"maxiter": 2000, **settings})


@pytest.mark.parametrize("method", [bfgs_wolfe, lbfgs_wolfe, newton_cg, modified_newton], ids=str)
def test_fit_agrees_with_statsmodels_newton(reference, method):
    method = recording(method)
    ours = fit(reference.model, method)
    (run,) = method.results
    assert ours.mle_retvals["converged"]
    assert ours.mle_retvals["fcalls"] == run.nfev
    assert np.array_equal(ours.params, run.x)
    assert_allclose((ours.params - reference.params) / reference.bse, 0, atol=1e-2)
    assert ours.llf == pytest.approx(reference.llf, abs=1e-4)


def test_options_arrive_but_bounds_and_tol_do_not():
    model, method = unscaled_logit(), recording(modified_newton)
    fit(model, method, gtol=1e-4)
    fit(model, method, tol=1e3, bounds=[(0, 1)] * 7)
    with_gtol, with_bounds = method.results
    assert with_gtol.reason == "gtol"
    assert with_bounds.reason != "gtol"
    assert with_bounds.x.min() < 0


def test_statsmodels_reports_a_run_that_is_cut_short():
    with pytest.warns(sm.tools.sm_exceptions.ConvergenceWarning):
        result = fit(unscaled_logit(), modified_newton, maxiter=1)
    assert result.mle_retvals["warnflag"] == 1


@pytest.mark.sweep
@pytest.mark.parametrize("source", ["values", "jac", "hess"])
def test_inverse_hessian_gives_statsmodels_standard_errors(reference, source):
    model = reference.model
    derivatives = {"jac": lambda b: -model.score(b), "hess": lambda b: -model.hessian(b)}
    given = {name: function for name, function in derivatives.items() if name == source}
    found = inverse_hessian(lambda b: -model.loglike(b), reference.params, **given)
    assert_allclose(found.standard_errors, reference.bse, rtol=1e-6)
    scales = np.outer(reference.bse, reference.bse)
    assert_allclose(found.matrix / scales, reference.cov_params() / scales, atol=1e-6)


def test_inverse_hessian_copes_with_longleys_collinear_data():
    employment, features = arrays(sm.datasets.longley)
    ols = sm.OLS(employment, features).fit()
    found = inverse_hessian(
        lambda b: np.sum((features @ b - employment) ** 2) / (2 * ols.scale),
        ols.params,
        jac=lambda b: features.T @ (features @ b - employment) / ols.scale,
    )
    assert_allclose(found.standard_errors, ols.bse, rtol=1e-3)
