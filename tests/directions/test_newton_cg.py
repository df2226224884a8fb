"""Truncated Newton."""

import numpy as np
import pytest
from directions.catalogue import (
    assert_close,
    convex,
    definite_matrix,
    double_well,
    events,
    first_direction,
    quadratic,
    rosenbrock,
    solve,
    watch,
)
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from scipy_linesearch_ext import directions as d

both_kinds = pytest.mark.parametrize("adaptive", [False, True], ids=["textbook", "adaptive"])


def unit(vector):
    return vector / np.linalg.norm(vector)


@pytest.mark.parametrize(("forcing", "largest"), [(None, 0.5), (0.01, 0.01)])
def test_the_residual_meets_the_forcing_sequence(forcing, largest):
    problem = convex(30)
    records = watch(d.NewtonCG(forcing=forcing), problem, gtol=1e-9)
    first, shares = np.linalg.norm(records[0].step.old.jac), []
    for proposal, step, _, _ in records:
        norm = np.linalg.norm(step.old.jac)
        residual = np.linalg.norm(problem.hess(step.old.x) @ proposal + step.old.jac)
        shares.append(residual / norm / min(largest, np.sqrt(norm / first)))
    assert 0.05 < min(shares) <= max(shares) <= 1  # met, and not solved far beyond the need


@both_kinds
@pytest.mark.parametrize("source", ["dense", "sparse", "operator", "hessp", "differences"])
def test_every_source_of_products_gives_newtons_step(adaptive, source):
    problem = convex(5)
    arguments = {
        "dense": {"hess": problem.hess},
        "sparse": {"hess": lambda x: sparse.csr_array(problem.hess(x))},
        "operator": {"hess": lambda x: aslinearoperator(problem.hess(x))},
        "hessp": {"hess": None, "hessp": lambda x, p: problem.hess(x) @ p},
        "differences": {"hess": None},
    }[source]
    proposal = first_direction(d.NewtonCG(forcing=1e-7, adaptive=adaptive), problem, **arguments)
    assert_close(proposal, -np.linalg.solve(problem.hess(problem.x0), problem.jac(problem.x0)), 1e-5)


def test_negative_curvature_at_once_gives_steepest_descent():
    problem = double_well([0.1, 0.3])
    assert_close(unit(first_direction(d.NewtonCG(), problem)), -unit(problem.jac(problem.x0)))
    assert events(solve(d.NewtonCG(), problem, maxiter=1, trace=True)) == {"negative_curvature"}


def test_later_negative_curvature_keeps_the_iterate_so_far():
    problem = double_well([0.3, 1.5])
    g, hessian = problem.jac(problem.x0), problem.hess(problem.x0)
    assert_close(first_direction(d.NewtonCG(forcing=1e-6), problem), -(g @ g) / (g @ hessian @ g) * g)


@both_kinds
def test_it_leaves_a_saddle(adaptive):
    assert_allclose(np.abs(solve(d.NewtonCG(adaptive=adaptive), double_well([0, 2])).x), 1, atol=1e-5)


@both_kinds
def test_it_solves_rosenbrock_from_gradients_alone(adaptive):
    result = solve(d.NewtonCG(adaptive=adaptive), rosenbrock(np.zeros(5)), hess=None)
    assert result.success
    assert_allclose(result.x, 1, atol=1e-5)


@both_kinds
def test_a_preconditioner_saves_products(adaptive):
    scales = np.geomspace(1, 100, 30)
    matrix = definite_matrix(30, 3.0) * np.outer(scales, scales)
    problem, arguments = quadratic(matrix), {"hess": None, "hessp": lambda x, p: matrix @ p, "gtol": 1e-6}
    plain, helped = (
        solve(d.NewtonCG(adaptive=adaptive, preconditioner=given), problem, **arguments)
        for given in (None, 1 / matrix.diagonal())
    )
    assert_allclose(helped.x, problem.solution, atol=1e-5)
    assert helped.nhev < plain.nhev / 2
