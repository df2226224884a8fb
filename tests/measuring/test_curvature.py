import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import BFGS, rosen, rosen_der, rosen_hess
from scipy.sparse.linalg import aslinearoperator
from state_helpers import quietly, state_at, vector

from scipy_linesearch_ext._measuring.curvature import estimate_scales, measure_curvature
from scipy_linesearch_ext._measuring.products import true_product
from scipy_linesearch_ext.directions import Point

X, HEADING = vector(0.5, -1.2, 2), vector(1, -2, 0.5)


def unheld(state):
    """The iterate, with no variable held on its bound."""
    return Point(state.sample, state.sample.gradient, None, state.context)


@pytest.mark.parametrize(
    ("jac", "hess", "tolerance"),
    [
        (None, None, 1e-4),
        (rosen_der, None, 1e-5),
        (rosen_der, "3-point", 1e-8),
        (rosen_der, "cs", 1e-14),
        (rosen_der, rosen_hess, 1e-14),
        (rosen_der, lambda x: aslinearoperator(rosen_hess(x)), 1e-14),
    ],
    ids=["values", "2-point", "3-point", "cs", "matrix", "operator"],
)
@pytest.mark.parametrize("bounds", [None, [(0.5, 3), (-3, -1.2), (2, 3)]], ids=["free", "corner"])
def test_every_source_gives_the_product_and_the_matrix(jac, hess, tolerance, bounds):
    state, exact = state_at(rosen, X, jac, hess=hess, bounds=bounds), rosen_hess(X)
    error = (tolerance if bounds is None or hess != "3-point" else 1e-3) * exact.max()
    assert_allclose(quietly(unheld(state).hessp, HEADING), exact @ HEADING, atol=3 * error)
    assert_allclose(quietly(unheld(state).hessian), exact, atol=error)


def test_products_allow_for_a_float32_gradient():
    state = state_at(rosen, X, lambda x: rosen_der(x.astype(np.float32)))
    assert_allclose(quietly(unheld(state).hessp, HEADING), rosen_hess(X) @ HEADING, rtol=1e-2)


@pytest.mark.parametrize(("terms", "rate", "tolerance"), [(1e4, 1, 2e-5), (0, 10, 2e-5)])
def test_the_step_of_a_product_suits_a_gradient_whose_terms_cancel(terms, rate, tolerance):
    x = np.linspace(0.5, 1, 30)
    state = state_at(np.sum, x, lambda x: (np.exp(rate * x) + terms) - terms)
    errors = quietly(unheld(state).hessp, np.ones(30)) / (rate * np.exp(rate * x)) - 1
    assert np.abs(errors).max() < tolerance


def test_the_true_product_does_not_come_from_an_update_strategy():
    state = state_at(rosen, X, rosen_der, hess=BFGS())
    assert_allclose(quietly(unheld(state).hessp, HEADING), HEADING)
    assert_allclose(
        quietly(true_product, state.context, state.sample, HEADING), rosen_hess(X) @ HEADING, rtol=1e-4
    )


def test_the_hessian_is_asked_for_once_at_each_point():
    state = state_at(rosen, X, rosen_der, hess=rosen_hess)
    state.point.hessp(HEADING)
    quietly(measure_curvature, state.context, state.sample, np.full(3, True))
    assert state.hessian.nhev == 1


@pytest.mark.parametrize(("n", "assembled"), [(10, True), (60, False)])
def test_from_values_a_small_matrix_is_cheaper_than_products(n, assembled):
    state = state_at(rosen, np.zeros(n), None)
    quietly(unheld(state).hessp, np.ones(n))
    assert (state.hessian.stored(state.sample) is not None) == assembled


@pytest.mark.parametrize(("corner", "flaw"), [(3e-4, ""), (3e-3, "not symmetric"), (np.nan, "not finite")])
def test_evident_flaws_of_a_given_hessian(corner, flaw):
    state = state_at(rosen, [1, 1], rosen_der, hess=lambda x: [[1, corner], [0, 1]])
    state.point.hessian()
    assert flaw in state.hessian.flaw() if flaw else not state.hessian.flaw()


@pytest.mark.parametrize(("width", "products"), [(0.03, 1), (3e-4, 2), (1e-9, 2)])
def test_a_few_products_estimate_the_scales(width, products):
    widths, centre = np.append(width, np.ones(29)), np.eye(30)[1]
    state = state_at(np.sum, centre, lambda x: np.tanh((x - centre) / widths) / widths)
    scales = quietly(estimate_scales, state.context, state.sample).curvature.scales
    assert_allclose(scales, np.sqrt(2) * widths, rtol=0.1)
    assert state.objective.calls.njev == 1 + products


def test_scales_that_never_fit_are_given_up():
    state = state_at(lambda x: 1.0, np.zeros(30), lambda x: 1e100 * np.sign(x))
    quietly(estimate_scales, state.context, state.sample)
    assert state.objective.calls.njev < 10
