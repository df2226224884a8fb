"""The result's fields, their types, and the status codes."""

import pickle

import numpy as np
import pytest
from loop_helpers import CENTRE, ROSEN_START, WEIGHTS, Logged, bowl, bowl_gradient, each_method
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import LbfgsInvHessProduct, OptimizeResult, minimize, rosen, rosen_der, rosen_hess

import scipy_linesearch_ext as ext

COMMON = {"x": np.ndarray, "jac": np.ndarray, "fun": float, "success": bool, "message": str, "reason": str}
COMMON |= dict.fromkeys(["nit", "nfev", "njev", "status"], int) | {"without_effect": np.ndarray}
EXTRA = {
    ext.bfgs_wolfe: {"hess_inv": np.ndarray},
    ext.lbfgs_wolfe: {"hess_inv": LbfgsInvHessProduct},
    ext.cg_wolfe: {},
    ext.newton_cg: {"nhev": int},
    ext.modified_newton: {"nhev": int},
}
RUNS = {
    "converged": {"fun": bowl, "x0": np.zeros(3), "jac": bowl_gradient},
    "differenced": {"fun": bowl, "x0": np.zeros(3)},
    "solved_at_x0": {"fun": bowl, "x0": CENTRE, "jac": bowl_gradient},
    "limit": {"fun": bowl, "x0": np.zeros(3), "jac": bowl_gradient, "options": {"maxiter": 0}},
    "wrong_gradient": {"fun": bowl, "x0": np.zeros(3), "jac": lambda x: -bowl_gradient(x)},
    "nan": {"fun": lambda x: np.nan, "x0": np.zeros(3)},
}


@each_method
@pytest.mark.parametrize("run", RUNS)
def test_every_ending_has_the_same_fields_and_types(method, run):
    result = minimize(method=method, **RUNS[run])
    assert isinstance(result, OptimizeResult)
    state = {"state": ext.SolverState} if run == "limit" else {}
    assert {name: type(value) for name, value in result.items()} == COMMON | EXTRA[method] | state
    assert result.x.shape == result.jac.shape == (3,)
    assert result.success == (result.status == 0)
    assert result.message in repr(result)


@each_method
def test_status_codes(method):
    statuses = {run: minimize(method=method, **RUNS[run]).status for run in RUNS}
    nan = 2 if method is ext.lbfgs_wolfe else 3
    assert statuses == dict.fromkeys(RUNS, 0) | {"limit": 1, "wrong_gradient": 2, "nan": nan}


@each_method
@pytest.mark.parametrize("maxiter", [0, 1, 4, None])
def test_fun_and_jac_belong_to_x(method, maxiter):
    result = minimize(rosen, ROSEN_START, jac=rosen_der, method=method, options={"maxiter": maxiter})
    assert result.fun == rosen(result.x)
    assert_array_equal(result.jac, rosen_der(result.x))


def test_a_saddle_point_ending_returns_the_best_point():
    fun = Logged(lambda x: np.cos(x[0]))
    result = ext.newton(fun, [0.9], jac=lambda x: -np.sin(x), hess=lambda x: -np.cos(x))
    assert (result.reason, result.status) == ("saddle_point", 2)
    assert max(fun.values) == pytest.approx(1)
    assert result.fun == np.cos(result.x[0]) <= np.cos(0.9)
    assert_array_equal(result.jac, -np.sin(result.x))


def test_dense_hess_inv_is_full_symmetric_and_near_the_truth():
    inverse = ext.bfgs_wolfe(rosen, ROSEN_START, jac=rosen_der).hess_inv
    assert_array_equal(inverse, inverse.T)
    assert_allclose(np.linalg.eigvals(inverse @ rosen_hess(np.ones(2))), 1, rtol=0.5)


def test_limited_hess_inv_meets_the_last_secant_equation():
    result = ext.lbfgs_wolfe(bowl, np.zeros(3), jac=bowl_gradient, maxiter=3, return_all=True)
    step = result.allvecs[-1] - result.allvecs[-2]
    assert_allclose(result.hess_inv.todense() @ (WEIGHTS * step), step)


@each_method
def test_a_result_pickles_with_all_its_extras(method):
    options = {"maxiter": 3, "trace": True, "return_all": True}
    result = minimize(lambda x: rosen(x), ROSEN_START, bounds=[(-2, 2)], method=method, options=options)
    twin = pickle.loads(pickle.dumps(result))
    assert repr(twin) == repr(result)
    assert twin.trace == result.trace
