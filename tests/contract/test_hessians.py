"""`hess` and `hessp` in every form."""

import numpy as np
import pytest
from loop_helpers import ROSEN_START, Logged
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import BFGS, SR1, minimize, rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.sparse.linalg import aslinearoperator

import scipy_linesearch_ext as ext

each_newton = pytest.mark.parametrize("method", [ext.newton_cg, ext.modified_newton], ids=str)

TRUE_HESSIANS = {
    "array": {"hess": rosen_hess},
    "list": {"hess": lambda x: rosen_hess(x).tolist()},
    "sparse_array": {"hess": lambda x: sparse.csc_array(rosen_hess(x))},
    "sparse_matrix": {"hess": lambda x: sparse.coo_matrix(rosen_hess(x))},
    "operator": {"hess": lambda x: aslinearoperator(rosen_hess(x))},
    "product": {"hessp": rosen_hess_prod},
    "product_list": {"hessp": lambda x, p: rosen_hess_prod(x, p).tolist()},
    "product_column": {"hessp": lambda x, p: rosen_hess_prod(x, p)[:, None]},
    "2-point": {"hess": "2-point"},
    "3-point": {"hess": "3-point"},
    "cs": {"hess": "cs"},
    "absent": {},
}


def solve(method, x0=ROSEN_START, **arguments):
    return minimize(rosen, x0, jac=rosen_der, method=method, **arguments)


@each_newton
@pytest.mark.parametrize("form", TRUE_HESSIANS)
def test_every_form_converges_as_fast_as_newton(method, form):
    result = solve(method, [1.01, 1.02], **TRUE_HESSIANS[form])
    assert result.success
    assert result.nit <= 8
    assert_allclose(result.x, 1, atol=1e-6)


@each_newton
@pytest.mark.parametrize("kind", [BFGS, SR1])
def test_an_update_strategy_is_used_and_left_unchanged(method, kind):
    strategy = kind()
    before = dict(vars(strategy))
    result = solve(method, hess=strategy)
    assert result.success
    assert_allclose(result.x, 1, atol=1e-5)
    assert result.njev <= result.nfev + 4 * ROSEN_START.size  # differences only at the start and in the check
    assert vars(strategy) == before


def test_a_checkpoint_keeps_its_own_copy_of_the_strategy():
    class InPlace(BFGS):
        def update(self, s, y):
            matrix = self.B
            super().update(s, y)
            matrix[:] = self.B
            self.B = matrix

    arguments = {"jac": rosen_der, "hess": InPlace()}
    run = ext.newton_cg.iterate(rosen, ROSEN_START, **arguments)
    next(run)
    checkpoint = run.result()
    last = list(run)[-1]
    assert_array_equal(ext.newton_cg(rosen, ROSEN_START, resume=checkpoint, **arguments).x, last.x)


@each_newton
def test_one_variable_may_have_a_scalar_hessian(method):
    result = minimize(np.cosh, 1.0, jac=np.sinh, hess=lambda x: np.cosh(x[0]), method=method)
    assert_allclose(result.x, 0, atol=1e-6)


@each_newton
def test_hess_wins_over_hessp(method):
    assert solve(method, hess=rosen_hess, hessp=lambda x, p: pytest.fail("hessp was called")).success


@each_newton
def test_newton_methods_need_no_gradient(method):
    assert_allclose(minimize(rosen, ROSEN_START, method=method).x, 1, atol=1e-4)


def test_eps_multiplies_the_direction_in_a_differenced_product():
    def first_displacement(eps):
        jac = Logged(rosen_der)
        ext.newton_cg(rosen, ROSEN_START, jac=jac, eps=eps, maxiter=1)
        return jac.points[1 + ROSEN_START.size] - ROSEN_START  # after those that measure the scales

    assert_allclose(first_displacement(1e-5), 10 * first_displacement(1e-6), rtol=1e-6)


@each_newton
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hess": lambda x: np.eye(3)}, r"`hess` must have shape \(2, 2\), not \(3, 3\)"),
        ({"hess": lambda x: np.ones(2)}, r"`hess` must have shape \(2, 2\)"),
        ({"hess": lambda x: 1j * np.eye(2)}, "`hess` must be real"),
        ({"hess": lambda x: sparse.csr_array(1j * np.eye(2))}, "`hess` must be real"),
        ({"hessp": lambda x, p: np.ones(3)}, r"`hessp`.* must have shape \(2,\)"),
    ],
)
def test_a_malformed_hessian_is_named(method, arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(method, **arguments)


def test_complex_steps_need_a_complex_gradient():
    with pytest.raises(ValueError, match="needs a `jac` that returns complex"):
        ext.newton_cg(rosen, ROSEN_START, jac=lambda x: rosen_der(x.real), hess="cs")


@each_newton
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_run_that_crawls_on_a_broken_hessian_says_so(method, form):
    def message(change):
        return solve(method, hess=lambda x: form(change(rosen_hess(x))), options={"maxiter": 5}).message

    assert "`hess` is not finite" in message(lambda matrix: matrix * np.nan)
    assert "`hess` is not symmetric" in message(np.triu)
    assert "`hess`" not in message(np.asarray)


def test_a_run_that_crawls_on_broken_products_says_so():
    def message(hessp):
        return solve(ext.newton_cg, hessp=hessp, options={"maxiter": 5}).message

    assert "product is not finite" in message(lambda x, p: p * np.nan)
    assert "product" not in message(rosen_hess_prod)
