"""Every direction within bounds."""

import numpy as np
import pytest
from directions.catalogue import (
    ALL,
    DEFINITE_UPDATES,
    assert_close,
    definite_matrix,
    each,
    quadratic,
    rosenbrock,
    solve,
    watch,
    wavy,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, lsq_linear

from scipy_linesearch_ext import directions as d

MATRIX = definite_matrix(8, 30.0)
BOX = Bounds(np.full(8, -0.5), np.full(8, 0.5))
COUPLED = definite_matrix(8, 4.0, seed=9) / 20
WITH_MATRICES = {
    "bfgs-warm": d.BFGS(hess_inv0=COUPLED),
    "direct_bfgs-warm": d.DirectBFGS(hess_inv0=COUPLED),
    "lbfgs-warm": d.LBFGS(hess_inv0=COUPLED),
    "cg-preconditioned": d.ConjugateGradient(beta="hager_zhang", preconditioner=COUPLED),
    "shanno-preconditioned": d.ShannoCG(preconditioner=COUPLED),
    "newton_cg-preconditioned": d.NewtonCG(preconditioner=COUPLED),
}


@pytest.mark.sweep
@each(ALL | WITH_MATRICES)
@pytest.mark.parametrize("seed", [1, 2])
def test_a_box_quadratic_agrees_with_bounded_least_squares(direction, seed):
    problem, factor, points = quadratic(MATRIX, seed), np.linalg.cholesky(MATRIX).T, []
    expected = lsq_linear(factor, factor @ problem.solution, (-0.5, 0.5), method="bvls")
    assert 0 < np.count_nonzero(expected.active_mask) < 8
    logged = problem._replace(fun=lambda x: points.append(x) or problem.fun(x))
    result = solve(direction, logged, bounds=BOX, gtol=1e-7)
    assert result.success
    assert_allclose(result.x, expected.x, atol=1e-6)
    assert_array_equal(result.active_mask, expected.active_mask)
    assert np.abs(points).max() <= 0.5


@each(ALL)
def test_rosenbrock_against_a_wall(direction):
    result = solve(direction, rosenbrock([0.2, -0.3]), bounds=[(None, 0.5), (None, None)], gtol=1e-6)
    assert result.success
    assert_allclose(result.x, [0.5, 0.25], atol=1e-6)


@pytest.mark.parametrize("kind", [d.BFGS, d.DirectBFGS, d.SR1, d.AdaptiveBFGS])
def test_the_true_inverse_gives_newtons_step_on_the_free_variables(kind):
    problem, free = quadratic(MATRIX), np.arange(8) % 3 > 0
    bounds = Bounds(np.where(free, -np.inf, problem.x0), np.where(free, np.inf, problem.x0))
    (record,) = watch(kind(hess_inv0=np.linalg.inv(MATRIX)), problem, bounds=bounds, maxiter=1)
    reduced = np.linalg.inv(MATRIX[np.ix_(free, free)])
    assert_close(record.step.s[free], -reduced @ problem.jac(problem.x0)[free])
    if kind is not d.DirectBFGS:  # which keeps the coupling with the held variables
        assert_close(record.after[np.ix_(free, free)], reduced, 1e-7)


@each(DEFINITE_UPDATES)
def test_updates_stay_positive_definite_as_bounds_are_met_and_left(direction):
    for seed in range(4):
        for record in watch(direction, wavy(6, seed), bounds=[(-1, 1.5)] * 6, gtol=1e-6):
            assert np.linalg.eigvalsh(record.after)[0] > 0
