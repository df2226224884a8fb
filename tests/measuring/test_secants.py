import numpy as np
import pytest
from numpy.testing import assert_allclose
from state_helpers import context_of, quadratic, quietly, vector

from scipy_linesearch_ext._measuring.secants import hessian_from_steps

MATRIX = np.array([[4.0, 1, 0], [1, 3, -1], [0, -1, 2]])
PATH = 1e-3 * np.array([[9.0, 2, -4], [1, 3, -3], [1.5, -1, -2], [0.3, -0.2, 0.1]])


def measure(fun, jac, path):
    """The matrix from the iterates on `path`, and the gradients that it took beside theirs."""
    context = context_of(fun, [5, 5, 5], jac=jac)
    context.objective.start_value = 100.0
    iterates = [context.objective.sample(vector(*x)) for x in path]
    for sample in iterates:
        context.gradient(sample)
    measured = quietly(hessian_from_steps, context, iterates, np.full(3, True))
    return measured and measured.curvature.matrix, context.objective.calls.njev - len(path)


@pytest.mark.parametrize("steps", [1, 2, 3])
def test_each_step_saves_one_gradient(steps):
    matrix, gradients = measure(*quadratic(MATRIX), PATH[-1 - steps :])
    assert_allclose(matrix, MATRIX, atol=1e-5)
    assert gradients == 3 - steps


def test_steps_along_one_line_count_once():
    matrix, gradients = measure(*quadratic(MATRIX), np.outer([8, 4, 2, 1], PATH[1]))
    assert_allclose(matrix, MATRIX, atol=1e-5)
    assert gradients == 2


def test_steps_from_far_above_are_no_differences():
    assert measure(*quadratic(MATRIX), [[3, 1, 2], [0, 0, 0]]) == (None, 0)


def test_negative_curvature_across_the_steps_is_left_to_a_real_measurement():
    assert measure(*quadratic([1, 2, -1]), PATH * [1, 1, 0])[0] is None
