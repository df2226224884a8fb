"""scikit-learn's estimators that name SciPy's L-BFGS-B in their own code."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scipy_linesearch_ext import Method, directions
from scipy_linesearch_ext.adapters import replace_scipy

datasets = pytest.importorskip("sklearn.datasets")
exceptions = pytest.importorskip("sklearn.exceptions")
linear_model = pytest.importorskip("sklearn.linear_model")

FEATURES, SPECIES = datasets.load_iris(return_X_y=True)


def test_logistic_regression_agrees_with_newtons_method():
    exact = linear_model.LogisticRegression(solver="newton-cg", tol=1e-12).fit(FEATURES, SPECIES)
    with replace_scipy() as runs:
        ours = linear_model.LogisticRegression(tol=1e-8, max_iter=1000).fit(FEATURES, SPECIES)
    (run,) = runs
    assert run.caller.startswith("sklearn.linear_model.")
    assert ours.n_iter_ == run.nit
    assert_allclose(ours.coef_, exact.coef_, atol=1e-4)


def test_huber_regression_agrees_with_its_own_solver():
    data = FEATURES[:, :3], FEATURES[:, 3]
    with replace_scipy() as runs:
        ours = linear_model.HuberRegressor().fit(*data)
    assert [run.success for run in runs] == [True]
    assert_allclose(ours.coef_, linear_model.HuberRegressor().fit(*data).coef_, atol=1e-3)


def test_scikit_learn_recognises_its_limit_of_iterations():
    with replace_scipy(), pytest.warns(exceptions.ConvergenceWarning, match=r"status=1\):\nSTOP: TOTAL NO"):
        linear_model.LogisticRegression(max_iter=2).fit(FEATURES, SPECIES)


def test_textbook_lbfgs_finds_the_least_norm_among_many_minimizers():
    generator = np.random.default_rng(0)
    wide, target = generator.normal(size=(10, 40)) * np.logspace(-1, 1, 40), generator.normal(size=10)
    model = linear_model.TweedieRegressor(alpha=0, fit_intercept=False, tol=1e-10, max_iter=1000)
    with replace_scipy({"L-BFGS-B": Method(directions.LBFGS())}) as runs:
        model.fit(wide, target)
    assert len(runs) == 1
    assert_allclose(model.coef_, np.linalg.pinv(wide) @ target, atol=1e-6)
