"""One variable, no curvature, and Hessians that are of no use."""

import numpy as np
import pytest
from directions.catalogue import ALL, SAFE_NEWTON, Problem, convex, each, solve
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from scipy_linesearch_ext import directions as d

SAFE = {name: direction for name, direction in ALL.items() if name != "newton"}
FROM_HESSIAN = {kind.__name__: kind(initial="hessian") for kind in (d.BFGS, d.DirectBFGS, d.SR1)}
FACTORIZING = FROM_HESSIAN | {name: ALL[name] for name in ALL if name.startswith("modified")}
OVERFLOWING = np.array([[-1e308, 1e308], [1e308, 1.0]])


@each(ALL)
def test_one_variable(direction):
    problem = Problem(lambda x: np.exp(x) - 2 * x, lambda x: np.exp(x) - 2, np.exp, 3.0)
    with np.errstate(over="ignore"):  # a textbook rule's first trial can be far off
        result = solve(direction, problem)
    assert result.success
    assert_allclose(result.x, [np.log(2)], rtol=1e-5)


@each(ALL)
def test_a_start_at_the_minimizer(direction):
    problem = convex(3)
    result = solve(direction, problem._replace(x0=problem.solution))
    assert (result.success, result.nit) == (True, 0)
    assert_array_equal(result.x, problem.solution)


@each(SAFE)
def test_a_start_where_f_is_linear(direction):
    huber = Problem(
        lambda x: np.where(np.abs(x) < 1, x**2 / 2, np.abs(x) - 0.5).sum(),
        lambda x: np.clip(x, -1, 1),
        lambda x: np.diag(1.0 * (np.abs(x) < 1)),
        np.array([30.0, -12.0]),
    )
    result = solve(direction, huber, gtol=1e-8)
    assert result.success
    assert_allclose(result.x, 0, atol=1e-8)


@pytest.mark.sweep
@each(SAFE_NEWTON | FROM_HESSIAN)
@pytest.mark.parametrize("entry", [0.0, np.nan, np.inf])
def test_a_hessian_without_information_still_gives_descent(direction, entry):
    problem = convex(2)
    result = solve(direction, problem, hess=lambda x: np.full((2, 2), entry), gtol=1e-6)
    assert result.success
    assert_allclose(result.x, problem.solution, atol=1e-6)


@pytest.mark.sweep
@each(FACTORIZING)
def test_a_hessian_whose_inverse_overflows(direction):
    problem = convex(2)
    result = solve(direction, problem, hess=lambda x: 1e-320 * np.eye(2), gtol=1e-6)
    assert_allclose(result.x, problem.solution, atol=1e-6)


@each({name: FACTORIZING[name] for name in FACTORIZING if name != "modified-clip"})
@pytest.mark.parametrize("form", [np.array, sparse.csr_array], ids=["dense", "sparse"])
def test_a_shift_that_overflows_does_not_hang(direction, form):
    problem = convex(2)
    result = solve(direction, problem, hess=lambda x: form(OVERFLOWING), maxiter=3)
    assert result.fun < problem.fun(problem.x0)
    assert not result.success
