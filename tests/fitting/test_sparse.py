"""Sparse and operator Jacobians, and grouped differences."""

import tracemalloc

import numpy as np
import pytest
from curves import Counted, scatter
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from scipy_linesearch_ext import curve_fit, least_squares
from scipy_linesearch_ext._differences.groups import ColumnGroups
from scipy_linesearch_ext._linalg.fill import sparse_square


class Smoothing:
    """The logarithm of a noisy curve, with a penalty on its second differences."""

    def __init__(self, n, weight):
        self.data = np.exp(np.sin(np.linspace(0, 9, n))) + 0.1 * scatter(n)
        self.penalty = weight * sparse.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(n - 2, n))
        self.start = np.zeros(n)

    def residuals(self, x):
        return np.concatenate([np.exp(x) - self.data, self.penalty @ x])

    def jacobian(self, x):
        return sparse.vstack([sparse.diags_array(np.exp(x)), self.penalty])


SMALL = Smoothing(40, 2.0)
PATTERN = SMALL.jacobian(SMALL.start)
FORMS = {
    "sparse": {"jac": SMALL.jacobian},
    "matrix": {"jac": lambda x: sparse.lil_matrix(SMALL.jacobian(x))},
    "operator": {"jac": lambda x: aslinearoperator(SMALL.jacobian(x))},
    "iterated": {"jac": lambda x: SMALL.jacobian(x).toarray(), "tr_solver": "lsmr"},
    **{scheme: {"jac": scheme, "jac_sparsity": PATTERN} for scheme in ("2-point", "3-point", "cs")},
}


@pytest.mark.sweep
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("more", [{}, {"bounds": (-0.5, 0.8)}, {"loss": "soft_l1", "f_scale": 0.1}])
def test_every_form_gives_the_dense_answer(form, more):
    dense = least_squares(SMALL.residuals, SMALL.start, lambda x: SMALL.jacobian(x).toarray(), **more)
    fit = least_squares(SMALL.residuals, SMALL.start, **FORMS[form], **more)
    assert fit.success
    assert_allclose(fit.x, dense.x, atol=2e-4)
    assert_allclose(fit.jac @ np.eye(40), dense.jac, atol=1e-2)


def test_a_pattern_spares_calls():
    fit = least_squares(fun := Counted(SMALL.residuals), SMALL.start, jac_sparsity=PATTERN.toarray())
    assert sparse.issparse(fit.jac)
    assert len(fun.points) < fit.nfev + 6 * fit.njev + 20


def test_a_pattern_that_lacks_entries_is_no_success():
    pattern = PATTERN.toarray()
    pattern[40:, 7] = 0
    fit = least_squares(SMALL.residuals, SMALL.start, jac_sparsity=pattern)
    assert fit.reason == "gradient_mismatch"
    assert "`jac_sparsity`" in fit.message


def test_groups_share_no_row():
    pattern = np.random.default_rng(0).random((60, 50)) < 0.05
    groups = ColumnGroups(sparse.csr_array(pattern))
    members = np.array(list(groups.displaced(np.zeros(50), np.ones(50))))
    assert (members.sum(axis=0) == 1).all()
    assert (pattern @ members.T).max() == 1
    assert groups.count < 15


def test_a_stiff_problem_takes_few_steps_and_little_memory():
    problem = Smoothing(3000, 1e4)
    tracemalloc.start()
    fit = least_squares(problem.residuals, problem.start, problem.jacobian)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.reason == "converged"
    assert fit.nit < 15
    step = sparse.linalg.spsolve(sparse.csc_array(fit.jac.T @ fit.jac), fit.grad)
    assert step @ fit.grad < 1e-9 * fit.cost
    assert peak < 400 * fit.jac.nnz  # a dense square would take 6,000 bytes for each


def test_too_few_iterations_are_no_success():
    problem = Smoothing(200, 1e3)
    fit = least_squares(
        problem.residuals,
        problem.start,
        lambda x: aslinearoperator(problem.jacobian(x)),
        tr_options={"maxiter": 2},
        max_nfev=50,
    )
    assert not fit.success


def test_only_a_square_with_a_sparse_factor_is_formed():
    n, rng = 6000, np.random.default_rng(0)
    band = sparse.diags_array([1.0, 2.0], offsets=[0, 1], shape=(n, n))
    assert sparse_square(sparse.csr_array(sparse.hstack([band, np.ones((n, 2))]))) is not None
    assert sparse_square(sparse.csr_array(sparse.vstack([band, np.ones((1, n))]))) is None
    scattered = (np.ones(4 * n), (np.arange(4 * n) // 4, rng.integers(n, size=4 * n)))
    assert sparse_square(sparse.csr_array(scattered, shape=(n, n))) is None


def test_exact_steps_need_a_dense_jacobian():
    with pytest.raises(ValueError, match="tr_solver='exact'"):
        least_squares(SMALL.residuals, SMALL.start, SMALL.jacobian, tr_solver="exact")


@pytest.mark.parametrize("wrap", [sparse.csr_array, aslinearoperator])
def test_curve_fit_weights_a_sparse_jacobian(wrap):
    design, sigma = np.kron(np.eye(3), np.ones((4, 1))), np.linspace(1, 2, 12)
    best, covariance = curve_fit(
        lambda _, *p: design @ p, None, scatter(12), np.ones(3), sigma, True, jac=lambda *_: wrap(design)
    )
    weights = (sigma**-2).reshape(3, 4)
    assert_allclose(best, np.average(scatter(12).reshape(3, 4), axis=1, weights=weights), atol=1e-5)
    assert_allclose(covariance, np.diag(1 / weights.sum(axis=1)), atol=1e-12)
