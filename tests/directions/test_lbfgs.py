"""L-BFGS against dense BFGS updates by the same pairs."""

from itertools import pairwise

import numpy as np
import pytest
from directions.catalogue import (
    UNIT_STEPS,
    Problem,
    assert_close,
    bfgs_update,
    convex,
    definite_matrix,
    double_well,
    events,
    quadratic,
    rosenbrock,
    solve,
    watch,
)
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LbfgsInvHessProduct

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import directions as d
from scipy_linesearch_ext import searches


def dense_inverse(start, steps):
    last = steps[-1]
    inverse = start * last.sy / (last.y @ start @ last.y)
    for step in steps:
        inverse = bfgs_update(inverse, step.s, step.y)
    return inverse


@given(st.integers(2, 8), st.integers(1, 5), st.integers(0, 10_000), st.booleans())
def test_the_direction_is_bfgs_on_the_latest_pairs(n, maxcor, seed, own_start):
    start = definite_matrix(n, seed=seed + 7) / 20 if own_start else np.eye(n)
    direction = d.LBFGS(maxcor=maxcor, hess_inv0=start if own_start else None)
    records = watch(direction, convex(n, seed), maxiter=9, gtol=1e-6)
    steps = [record.step for record in records]
    for k in range(1, len(records)):
        inverse = dense_inverse(start, steps[:k][-maxcor:])
        assert_close(records[k].direction, -inverse @ steps[k].old.jac, 1e-7)


@pytest.mark.parametrize("iterations", [2, 4, 6, 9])
def test_hess_inv_holds_the_latest_pairs_oldest_first(iterations):
    direction, problem = d.LBFGS(maxcor=4), rosenbrock([-1.2, 1, 0.5])
    steps = [record.step for record in watch(direction, problem, maxiter=iterations)][-4:]
    inverse = solve(direction, problem, maxiter=iterations).hess_inv
    assert isinstance(inverse, LbfgsInvHessProduct)
    assert_close(inverse.sk, np.array([step.s for step in steps]))
    assert_close(inverse @ steps[-1].y, steps[-1].s)


@pytest.mark.parametrize(("direction", "pairs"), [(d.LBFGS(), 10), (d.LBFGS(adaptive=True), 30)])
def test_the_default_number_of_pairs(direction, pairs):
    assert solve(direction, rosenbrock(np.zeros(10)), maxiter=35).hess_inv.n_corrs == pairs


def test_one_pair_and_exact_searches_end_on_a_quadratic_in_n_steps():
    problem = quadratic(definite_matrix(5))
    assert_allclose(solve(d.LBFGS(maxcor=1), problem, searches.Exact(), maxiter=5).x, problem.solution, 1e-5)


@pytest.mark.parametrize("adaptive", [False, True])
def test_a_pair_without_curvature_is_not_stored(adaptive):
    result = solve(d.LBFGS(adaptive=adaptive), double_well([0.1, 0.05]), UNIT_STEPS, maxiter=1, trace=True)
    assert events(result) == {"skipped_update"}
    assert result.hess_inv.n_corrs == 0


def test_the_adaptive_diagonal_pays_on_a_badly_scaled_problem():
    problem = quadratic(np.diag(np.geomspace(1, 1e4, 60)))
    plain, adaptive = (solve(d.LBFGS(maxcor=5, adaptive=flag), problem, gtol=1e-5) for flag in (False, True))
    assert_allclose(adaptive.x, problem.solution, atol=1e-5)
    assert adaptive.nit < plain.nit / 2


def two_loop(gradient, pairs, diagonal):
    vector, weights = -gradient, []
    for s, y in reversed(pairs):
        weights.append(s @ vector / (s @ y))
        vector = vector - weights[-1] * y
    vector = diagonal * vector
    for s, y in pairs:
        vector = vector + (weights.pop() - y @ vector / (s @ y)) * s
    return vector


def chain(n):
    """A convex quadratic that couples neighbours, in O(n)."""
    rng = np.random.default_rng(0)
    weights, centre = rng.uniform(1, 10, n), rng.normal(size=n)
    return Problem(
        lambda x: (weights @ (x - centre) ** 2 + np.sum((x - np.roll(x, 1)) ** 2)) / 2,
        lambda x: weights * (x - centre) + 2 * x - np.roll(x, 1) - np.roll(x, -1),
        None,
        np.zeros(n),
    )


@pytest.mark.parametrize("n", [300, 70_000], ids=["small", "beyond_the_cache"])
@pytest.mark.parametrize("limit", [np.inf, 0.7], ids=["free", "bounded"])
def test_held_variables_are_cut_out_of_the_pairs(n, limit):
    bounds = None if limit == np.inf else Bounds(-limit, limit)
    records = watch(d.LBFGS(maxcor=3), chain(n), bounds=bounds, maxiter=9)
    pairs = []
    for (_, step, *_), (proposal, following, *_) in pairwise(records):
        restrict = following.old.restrict
        pairs = [(restrict(s), restrict(y)) for s, y in [*pairs, (step.s, step.y)][-3:]]
        assert_close(restrict(proposal), two_loop(following.old.jac, pairs, step.sy / step.yy))
    assert bounds is None or 0.1 < following.old.free.mean() < 0.9


def test_many_variables_of_one_scale_get_the_textbook_start():
    problem = chain(6000)
    plain, adaptive = (solve(d.LBFGS(adaptive=flag), problem, maxiter=6) for flag in (False, True))
    assert_close(adaptive.x, plain.x, 1e-7)  # on a quadratic the values correct nothing


@pytest.mark.parametrize("n", [6, 12, 40])
def test_on_even_scales_the_minimizer_nearest_the_start_is_found(n):
    rng = np.random.default_rng(0)
    matrix, target = rng.normal(size=(4, n)), rng.normal(size=4)
    result = ext.lbfgs_wolfe(
        lambda x: np.sum((matrix @ x - target) ** 2),
        np.zeros(n),
        jac=lambda x: 2 * (matrix @ x - target) @ matrix,
        gtol=1e-10,
    )
    assert_allclose(result.x, np.linalg.pinv(matrix) @ target, atol=1e-8)
