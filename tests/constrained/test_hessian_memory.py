"""What the model believes, and what it forgets."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scipy_linesearch_ext._constrained.hessian import Hessian


def entry(hessian, s, t):
    return hessian.coordinates(s) @ hessian.coordinates(t)


def test_a_low_curvature_is_doubted_if_the_gradient_changed_across_the_step():
    hessian, (first, second) = Hessian(np.ones(2)), np.eye(2)
    hessian.update(first, 1e-3 * first + second)
    assert entry(hessian, first, first) > 0.1


@pytest.mark.parametrize(("n", "later", "coupling"), [(3, 8, 0.5), (3, 40, 0), (110, 105, 0)])
def test_a_coupling_outlasts_a_few_steps_elsewhere_but_not_many(n, later, coupling):
    hessian, (first, second, third) = Hessian(np.ones(n)), np.eye(n)[:3]
    hessian.update(first, first + 0.5 * second)
    for _ in range(later):
        hessian.update(third, third)
    assert entry(hessian, first, second) == pytest.approx(coupling, abs=1e-9)


def test_the_diagonal_follows_a_curvature_that_has_changed():
    rng, hessian, true = np.random.default_rng(0), Hessian(np.ones(6)), np.geomspace(0.1, 10, 6)
    for curvatures in (1 / true, true):
        for s in rng.normal(size=(70, 6)):
            hessian.update(s, curvatures * s, damped=False)
    assert_allclose(hessian.diagonal, true, rtol=0.3)


def test_the_diagonal_remembers_variables_that_moved_a_few_steps_ago():
    hessian, true = Hessian(np.ones(4)), np.array([0.1, 10, 0.1, 10])
    for s in np.tile(np.eye(4), (3, 1)):
        hessian.update(s, true * s, damped=False)
    assert_allclose(np.log10(hessian.diagonal), np.log10(true), atol=0.3)


def test_a_variable_that_has_hardly_moved_keeps_its_curvature():
    hessian = Hessian(np.ones(2))
    hessian.update(np.array([1, 1e-9]), np.array([1, 1e-3]))
    assert_allclose(hessian.diagonal, 1, rtol=0.01)


def test_the_latest_pair_holds_where_no_symmetric_matrix_fits_both():
    hessian, s, y = Hessian(np.ones(2)), np.array([0.5, 1]), np.array([-0.3, 2])
    hessian.update(np.array([1.0, 0]), np.array([1.0, 0]))
    hessian.update(s, y)
    assert_allclose(entry(hessian, np.eye(2), s), y)


def test_two_nearly_parallel_steps_do_not_magnify_an_error_in_the_gradient():
    hessian, (first, second) = Hessian(np.ones(2)), np.eye(2)
    hessian.update(first, first)
    hessian.update(first + 1e-4 * second, first + 1e-2 * second)
    assert entry(hessian, second, second) == pytest.approx(1, rel=0.1)
