"""The linear algebra of a step, where rounding, bounds or added curvature would spoil it."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from scipy_linesearch_ext._linalg.linearization import Linearization
from scipy_linesearch_ext._linalg.subproblems import SingularValues, Subproblems
from scipy_linesearch_ext._support.box import Box
from scipy_linesearch_ext.directions._damped_model import DampedModel
from scipy_linesearch_ext.directions._residual_curvature import ResidualCurvature


def model_at_zero(matrix, target, box=None, curvature=None):
    linear = Linearization(np.array(matrix, float), np.array(target, float))
    point = SimpleNamespace(x=np.zeros(linear.norms.size), jac=linear.gradient, restrict=lambda each: each)
    return DampedModel(point, linear, np.ones(point.x.size), box, Subproblems(), curvature)


def test_columns_that_differ_by_a_rounding_error_are_dependent():
    linear = Linearization(np.array([[1, 1], [0, 1e-16]]), np.ones(2))
    assert Subproblems()(linear, np.ones(2)).condition() == np.inf


def test_a_damped_step_reaches_its_length_though_the_singular_values_are_far_apart():
    linear = Linearization(np.diag([1, 1e-2, 1e-4, 1e-6]), np.ones(4))
    assert np.linalg.norm(SingularValues(linear, np.ones(4)).within(0.5).step) == pytest.approx(0.5, rel=0.11)


def test_a_step_that_is_slightly_too_long_needs_no_damping():
    step, damping, _ = Subproblems()(Linearization(np.eye(1), np.ones(1)), np.ones(1)).within(0.97)
    assert (step, damping) == (pytest.approx([-1]), 0)


def test_conjugate_gradients_go_on_beyond_n_iterations_where_rounding_delays_them():
    values = np.geomspace(1e-3, 1, 12)
    linear = Linearization(aslinearoperator(np.diag(values)), np.ones(12))
    assert_allclose(
        Subproblems(tolerance=1e-10)(linear, np.ones(12)).within(1e9).step, -1 / values, rtol=1e-5
    )


def test_a_slow_sparse_problem_of_deficient_rank_still_gets_a_preconditioner():
    n = 400
    matrix = sparse.csr_array(np.diff(np.eye(n), axis=0))
    target = np.random.default_rng(0).normal(size=n - 1)
    step = Subproblems(most_iterations=60)(Linearization(matrix, target), np.ones(n)).within(1e9).step
    assert_allclose(matrix @ step, -target, atol=1e-4)


def test_curvature_that_all_but_cancels_the_model_does_not_make_a_step_far_too_long():
    assert model_at_zero([[1]], [-1], curvature=np.array([[-0.999]])).plan(1.0).step == pytest.approx([1])


def test_curvature_may_make_a_step_a_little_longer_than_was_asked_for():
    assert model_at_zero([[1]], [-1], curvature=np.array([[-0.2]])).plan(1.0).step == pytest.approx([1.25])


def test_a_step_stops_at_each_of_many_bounds():
    upper = np.linspace(0.1, 0.8, 8)
    model = model_at_zero(np.eye(8), -np.ones(8), Box(-upper, upper, np.dtype(float)))
    with np.errstate(all="ignore"):
        assert_allclose(model.plan(10.0).step, upper)


@pytest.mark.parametrize(("bend", "is_used"), [(1e-4, False), (0.3, True)])
def test_the_residuals_own_curvature_is_used_only_where_it_matters(bend, is_used):
    def at(x):
        residuals = np.array([x, 1 + 0.5 * bend * x * x])
        linear = Linearization(np.array([[1], [bend * x]]), residuals)
        return SimpleNamespace(fun=0.5 * residuals @ residuals), linear

    (old, before), (new, after), s = at(0.02), at(0.01), np.array([-0.01])
    curvature = ResidualCurvature()
    curvature.update(SimpleNamespace(old=old, new=new, s=s, sg=s @ before.gradient), before, after)
    assert curvature.in_use == (pytest.approx(bend, rel=0.01) if is_used else None)
