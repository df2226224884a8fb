"""The counts in the result, against calls counted from outside."""

import numpy as np
import pytest
from loop_helpers import ROSEN_START, Logged, each_method
from scipy import sparse
from scipy.optimize import minimize, rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.sparse.linalg import LinearOperator

import scipy_linesearch_ext as ext

each_newton = pytest.mark.parametrize("method", [ext.newton_cg, ext.modified_newton], ids=str)
each_setting = pytest.mark.parametrize(
    "setting",
    [{}, {"bounds": [(-2, 0.7)]}, {"options": {"maxiter": 4}}],
    ids=["free", "bounded", "cut_short"],
)


@each_method
@each_setting
def test_separate_functions(method, setting):
    fun, jac = Logged(rosen), Logged(rosen_der)
    result = minimize(fun, ROSEN_START, jac=jac, method=method, **setting)
    assert (result.nfev, result.njev) == (len(fun.points), len(jac.points))
    assert result.get("nhev", 0) == 0


@each_method
def test_no_call_repeats_the_one_before(method):
    fun, jac = Logged(rosen), Logged(rosen_der)
    minimize(fun, ROSEN_START, jac=jac, method=method)
    for function in (fun, jac):
        assert np.diff(function.points, axis=0).any(axis=1).all()


@each_method
@each_setting
def test_a_paired_call_counts_once_as_each(method, setting):
    fun = Logged(lambda x: (rosen(x), rosen_der(x)))
    result = minimize(fun, ROSEN_START, jac=True, method=method, **setting)
    assert result.nfev == result.njev == len(fun.points)


@each_method
@each_setting
def test_nfev_includes_differences(method, setting):
    fun = Logged(rosen)
    assert minimize(fun, ROSEN_START, method=method, **setting).nfev == len(fun.points)


@each_method
@pytest.mark.parametrize(("scheme", "calls"), [(None, 11), ("2-point", 5), ("3-point", 11), ("cs", 5)])
def test_the_cost_of_one_differenced_gradient(method, scheme, calls):
    result = minimize(rosen, np.zeros(5), method=method, options={"finite_diff_scheme": scheme, "maxiter": 0})
    assert (result.nfev, result.njev) == (1 + calls, 1)


@each_newton
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_nhev_counts_matrices(method, form):
    hess = Logged(lambda x: form(rosen_hess(x)))
    result = minimize(rosen, ROSEN_START, jac=rosen_der, hess=hess, method=method)
    assert result.nhev == len(hess.points) <= result.nit + 1


@each_newton
@pytest.mark.parametrize("form", ["hessp", "operator"])
def test_nhev_counts_products(method, form):
    products = []

    def hessp(x, p):
        products.append(p)
        return rosen_hess_prod(x, p)

    def hess(x):
        return LinearOperator((2, 2), lambda p: hessp(x, p), dtype=float)

    arguments = {"hessp": hessp} if form == "hessp" else {"hess": hess}
    assert minimize(rosen, ROSEN_START, jac=rosen_der, method=method, **arguments).nhev == len(products) > 0


@each_newton
@pytest.mark.parametrize(("scheme", "gradients"), [("2-point", 1), ("3-point", 2), ("cs", 1)])
def test_differenced_products_count_in_nhev_and_njev(method, scheme, gradients):
    fun, jac = Logged(rosen), Logged(rosen_der)
    result = minimize(fun, ROSEN_START, jac=jac, hess=scheme, method=method, options={"maxiter": 5})
    with_value = {tuple(x) for x in fun.points}
    assert result.njev == len(jac.points)
    # The scales are measured first, by one forward difference for each variable.
    scales = ROSEN_START.size * (scheme != "2-point") * (gradients - 1)
    assert gradients * result.nhev - scales == sum(tuple(x) not in with_value for x in jac.points) > 0


@each_method
def test_a_gradient_gives_the_same_run_alone_or_paired_with_the_value(method):
    alone = minimize(rosen, ROSEN_START, jac=rosen_der, method=method)
    paired = minimize(lambda x: (rosen(x), rosen_der(x)), ROSEN_START, jac=True, method=method)
    assert (alone.nit, alone.x.tolist()) == (paired.nit, paired.x.tolist())
