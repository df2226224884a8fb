"""Sparse Hessians and sparse settings are never made dense."""

import tracemalloc

import numpy as np
import pytest
from directions.catalogue import SAFE_NEWTON, Problem, each, solve
from scipy import sparse

from scipy_linesearch_ext import directions as d

SIDE = 40
SIZE = SIDE * SIDE
NON_CONVEX = {name: direction for name, direction in SAFE_NEWTON.items() if name != "modified-clip"}


def grid_problem(well):
    """The Ginzburg–Landau energy on a square grid. It is convex unless `well` is positive."""
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(SIDE, SIDE))
    laplacian = sparse.csr_array(sparse.kronsum(line, line))
    return Problem(
        lambda x: x @ (laplacian @ x) / 2 + np.sum(x**4 / 4 - well * x**2 / 2 - 0.01 * x),
        lambda x: laplacian @ x + x**3 - well * x - 0.01,
        lambda x: laplacian + sparse.diags_array(3 * x**2 - well),
        np.full(SIZE, 0.1),
    )


def solve_in_little_memory(build, problem, **options):
    tracemalloc.start()
    try:
        result = solve(build(), problem, gtol=1e-7, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < SIZE * SIZE  # an eighth of a dense matrix
    assert result.success
    return result


@pytest.mark.sweep
@each(NON_CONVEX)
def test_an_indefinite_grid_problem(direction):
    problem = grid_problem(well=1.0)
    result = solve_in_little_memory(lambda: direction, problem, max_dense_size=10)
    assert np.abs(problem.jac(result.x)).max() <= 1e-7
    # Far from the edges the Laplacian vanishes, which leaves a cubic.
    assert result.x.reshape(SIDE, SIDE)[20, 20] == pytest.approx(np.roots([1, 0, -1, -0.01]).real.max())


@each({"newton": d.Newton(), "modified": d.ModifiedNewton()})
def test_a_grid_problem_under_an_obstacle(direction):
    problem = grid_problem(well=0.0)
    result = solve_in_little_memory(lambda: direction, problem, bounds=[(None, 0.2)] * SIZE)
    gradient, touching = problem.jac(result.x), result.x == 0.2
    assert 0 < touching.sum() < SIZE
    assert gradient[touching].max() < 0
    assert np.abs(gradient[~touching]).max() <= 1e-7


@pytest.mark.parametrize(("kind", "setting"), [(d.LBFGS, "hess_inv0"), (d.NewtonCG, "preconditioner")])
def test_a_sparse_setting(kind, setting):
    problem = grid_problem(well=0.0)
    given = 12 * sparse.eye_array(SIZE) - problem.hess(problem.x0)
    result = solve_in_little_memory(lambda: kind(**{setting: given}), problem)
    assert np.abs(problem.jac(result.x)).max() <= 1e-7
