import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scipy_linesearch_ext._linalg.conjugate_gradients import ConjugateGradients


def solve(matrix, right, steps, precondition=None):
    """The solution after some steps, the directions taken, and the solver."""
    solver, solution, directions = ConjugateGradients(right.copy(), precondition), 0 * right, []
    for _ in range(steps):
        directions.append(solver.direction)
        image = matrix @ solver.direction
        curvature = solver.direction @ image
        solution += solver.size / curvature * solver.direction
        solver.advance(image, curvature)
    return solution, np.array(directions), solver


def system(n, seed=0):
    rng = np.random.default_rng(seed)
    factor = rng.standard_normal((n, n))
    return factor @ factor.T + np.diag(np.arange(1.0, n + 1)), rng.standard_normal(n)


@given(st.integers(1, 6), st.integers(0, 99), st.booleans())
def test_n_conjugate_steps_solve_the_system(n, seed, preconditioned):
    matrix, right = system(n, seed)
    solution, directions, _ = solve(
        matrix, right, n, (lambda r: r / matrix.diagonal()) if preconditioned else None
    )
    assert_allclose(solution, np.linalg.solve(matrix, right), atol=1e-10)
    assert_allclose(np.triu(directions @ matrix @ directions.T, 1), 0, atol=1e-10)


def test_size_is_the_squared_residual_in_the_metric_of_the_preconditioner():
    matrix, right = system(6)
    solution, _, solver = solve(matrix, right, 2, lambda r: r / matrix.diagonal())
    assert solver.size == pytest.approx(np.sum((right - matrix @ solution) ** 2 / matrix.diagonal()))


def test_two_distinct_eigenvalues_take_two_steps():
    diagonal = np.resize([1.0, 50.0], 20)
    assert_allclose(solve(np.diag(diagonal), np.ones(20), 2)[0], 1 / diagonal)


def test_an_exact_preconditioner_takes_one_step():
    matrix, right = system(6)
    assert_allclose(matrix @ solve(matrix, right, 1, lambda r: np.linalg.solve(matrix, r))[0], right)
