"""Where our method would solve another problem or none, the caller gets what SciPy's would have given."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.optimize import minimize, rosen, rosen_der, rosen_hess

from scipy_linesearch_ext._replacement.disagreement import gradient_disagrees
from scipy_linesearch_ext.adapters import replace_scipy

X0 = np.array([-1.2, 1.0, 0.5])
NAN = np.full((3, 3), np.nan)
each_name = pytest.mark.parametrize("name", ["BFGS", "L-BFGS-B", "CG", "Newton-CG"])


def handed_back(*arguments, **settings):
    """The record of a run for which the caller got exactly SciPy's result."""
    theirs = minimize(*arguments, **settings)
    with replace_scipy() as runs:
        ours = minimize(*arguments, **settings)
    for field in ("x", "fun", "status", "message", "nfev"):
        assert_array_equal(ours[field], theirs[field])
    (run,) = runs
    assert run.handed_back
    assert not run.success
    return run


@each_name
def test_a_wrong_gradient(name):
    def jac(x):
        return rosen_der(x) * (1 if rosen(x) > 0.1 else -1)

    assert handed_back(rosen, [0.8, 0.9], jac=jac, method=name).reason == "gradient_mismatch"


@pytest.mark.sweep
@each_name
@pytest.mark.parametrize("settings", [{}, {"tol": 1e-5}, {"options": {"maxiter": 4}}])
@pytest.mark.parametrize("seed", range(4))
def test_a_projected_gradient_keeps_its_sum(name, settings, seed):
    generator = np.random.default_rng(seed)
    weights, target = 10 ** generator.uniform(0, 3, 5), generator.normal(size=5)

    def pair(x):
        gradient = 2 * weights * (x - target)
        return weights @ (x - target) ** 2, gradient - gradient.mean()

    with replace_scipy():
        result = minimize(pair, np.full(5, 0.2), jac=True, method=name, **settings)
    assert result.x.sum() == pytest.approx(1, abs=1e-3)


@each_name
def test_a_start_at_which_every_variable_is_held(name):
    assert handed_back(lambda x: x @ x, [0.0, 0.0], jac=lambda x: 2 * x, method=name).nit == 0


def test_a_saddle_point_that_only_a_held_variable_could_leave():
    def hess(x):
        return np.diag([2.0, -2.0])

    with replace_scipy():
        result = minimize(
            lambda x: x @ hess(x) @ x / 2,
            [1.0, 0.0],
            jac=lambda x: hess(x) @ x,
            hess=hess,
            method="Newton-CG",
        )
    assert result.success
    assert result.x[1] == 0


@pytest.mark.parametrize(
    "second",
    [{"hess": lambda x: NAN}, {"hess": lambda x: sparse.csr_array(NAN)}, {"hessp": lambda x, p: NAN @ p}],
)
def test_a_hessian_that_stays_nan(second):
    run = handed_back(rosen, X0, jac=rosen_der, method="Newton-CG", **second)
    assert (run.reason, run.nit) == ("nonfinite_hessian", 2)


def test_a_hessian_that_is_nan_at_one_point_is_outlived():
    def hess(x):
        return NAN if np.array_equal(x, X0) else rosen_hess(x)

    with replace_scipy() as runs:
        assert minimize(rosen, X0, jac=rosen_der, hess=hess, method="Newton-CG").success
    assert not runs[0].handed_back


def test_an_option_that_only_scipy_accepts():
    run = handed_back(rosen, X0, options={"eps": np.array([0, 1e-8, 1e-8])})
    assert run.reason == "exception"
    assert "`eps`" in run.message


def test_an_option_that_neither_accepts_is_scipys_error():
    with replace_scipy(), pytest.raises(ValueError, match="maxls must be positive"):
        minimize(rosen, X0, method="L-BFGS-B", options={"maxls": 0})


@pytest.mark.parametrize(
    ("dtype", "error", "disagrees"),
    [(float, 1e-2, True), (float, 1e-5, False), (np.float32, 0.2, True), (np.float32, 1e-5, False)],
)
def test_only_a_material_error_in_the_slope_is_a_disagreement(dtype, error, disagrees):
    def evaluate(x):
        assert x.dtype == dtype
        return x.sum() + 10, np.ones(3) * (1 + error)

    assert gradient_disagrees(evaluate, np.zeros(3, dtype), np.ones(3, dtype)) == disagrees


def test_rounding_is_no_disagreement():
    # Both stretches change f by less than its last digit, and so have the same error.
    assert not gradient_disagrees(lambda x: (1e15 + x[0], [1.0]), np.zeros(1), np.ones(1))


def test_noise_is_seldom_a_disagreement():
    generator = np.random.default_rng(0)

    def evaluate(x):
        return x[0] + 1e-3 * generator.normal(), [1.0]

    assert sum(gradient_disagrees(evaluate, np.zeros(1), np.ones(1)) for _ in range(200)) < 10
