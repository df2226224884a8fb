"""Newton's direction, unmodified."""

from itertools import pairwise

import numpy as np
import pytest
from directions.catalogue import (
    MODIFICATIONS,
    UNIT_STEPS,
    Problem,
    assert_close,
    convex,
    definite_matrix,
    double_well,
    each,
    first_direction,
    quadratic,
    solve,
    watch,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import directions as d

NEWTON_LIKE = {"newton": d.Newton(), **{name: d.ModifiedNewton(modification=name) for name in MODIFICATIONS}}

unmodified = pytest.mark.parametrize("method", [ext.newton, ext.damped_newton], ids=str)
dense_and_sparse = pytest.mark.parametrize("form", [np.array, sparse.csr_array], ids=["dense", "sparse"])


def run(method, problem, **options):
    return method(problem.fun, problem.x0, jac=problem.jac, hess=problem.hess, **options)


@each(NEWTON_LIKE)
def test_the_step_solves_newtons_equation_where_the_hessian_is_definite(direction):
    problem = convex(5)
    assert_close(problem.hess(problem.x0) @ first_direction(direction, problem), -problem.jac(problem.x0))


@each(NEWTON_LIKE)
def test_the_rate_is_quadratic(direction):
    # On exp(x) - x a Newton step leaves the error e**2 / 2, to leading order.
    problem = Problem(lambda x: np.sum(np.expm1(x) - x), np.expm1, lambda x: np.diag(np.exp(x)), [1.5])
    errors = [record.step.new.x[0] for record in watch(direction, problem, gtol=1e-14)]
    constants = [new / old**2 for old, new in pairwise(errors) if 1e-9 < abs(old) < 0.1]
    assert_allclose(constants[-2:], [0.5, 0.5], rtol=0.05)


@each(NEWTON_LIKE)
@pytest.mark.parametrize("source", ["hessp", "differences"])
def test_without_a_matrix_it_is_assembled(direction, source):
    problem = convex(4)
    arguments = {"hessp": lambda x, p: problem.hess(x) @ p} if source == "hessp" else {}
    proposal = first_direction(direction, problem, hess=None, **arguments)
    assert_close(problem.hess(problem.x0) @ proposal, -problem.jac(problem.x0), 1e-6)


@unmodified
@dense_and_sparse
@pytest.mark.parametrize("seed", range(6))
def test_a_singular_hessian_is_named(method, form, seed):
    # Of rank 2, but rounding leaves most of these a pivot of 1e-16 rather than 0.
    rows = np.random.default_rng(seed).normal(size=(2, 3))
    problem = Problem(
        lambda x: np.sum((rows @ x) ** 2) / 2 + np.sum(x**4 + x),
        lambda x: rows.T @ rows @ x + 4 * x**3 + 1,
        lambda x: form(rows.T @ rows + np.diag(12 * x**2)),
        np.zeros(3),
    )
    result = run(method, problem)
    assert (result.success, result.reason, result.nit) == (False, "no_direction", 0)
    assert "singular" in result.message
    assert "modified_newton" in result.message
    assert run(ext.modified_newton, problem).success


@unmodified
def test_bad_scaling_is_not_taken_for_singularity(method):
    units, base = np.array([1e-12, 1.0, 1e12]), quadratic(definite_matrix(3))
    problem = Problem(
        lambda x: base.fun(x / units),
        lambda x: base.jac(x / units) / units,
        lambda x: base.hess(x) / np.outer(units, units),
        base.x0 * units,
    )
    assert_allclose(run(method, problem, maxiter=1).x, base.solution * units, rtol=1e-9)


@unmodified
@dense_and_sparse
@pytest.mark.parametrize(("entry", "word"), [(0.0, "singular"), (np.nan, "not finite")])
def test_a_useless_hessian_ends_the_run_at_its_start(method, form, entry, word):
    problem = convex(2)._replace(hess=lambda x: form(np.full((2, 2), entry)))
    result = run(method, problem)
    assert result.reason == "no_direction"
    assert word in result.message
    assert_array_equal(result.x, problem.x0)


def test_a_step_of_zero_curvature_is_not_taken_for_singularity():
    signs = np.array([1.0, -1.0])
    problem = Problem(lambda x: signs @ x**2 / 2, lambda x: signs * x, lambda x: np.diag(signs), [1, 1])
    assert_allclose(run(ext.newton, problem, return_all=True).allvecs[1], 0, atol=1e-14)


def test_damped_newton_names_an_ascent_direction():
    result = run(ext.damped_newton, double_well([0.1, 0.2]))
    assert (result.success, result.reason, result.nit) == (False, "no_direction", 0)
    assert "ascent direction" in result.message
    assert "modified_newton" in result.message


def test_unit_steps_climb_to_a_maximum_and_say_so():
    result = run(ext.newton, double_well([0.1, 0.2]), return_all=True)
    assert (result.success, result.reason) == (False, "saddle_point")
    assert_allclose(result.allvecs[-1], 0, atol=1e-8)
    assert "modified_newton" in result.message


def test_a_search_gets_past_an_ascent_direction_unless_descent_is_required():
    result = solve(d.Newton(), double_well([0.3]))
    assert result.success
    assert result.x == pytest.approx(1)


@dense_and_sparse
def test_the_users_solver_gets_the_hessian_in_its_own_form_and_may_overwrite_it(form):
    problem, forms = convex(4), []

    def solver(matrix, right):
        forms.append(sparse.issparse(matrix))
        solution = linalg.solve(matrix.toarray() if forms[-1] else matrix, right, assume_a="pos")
        matrix *= 0
        right *= 0
        return list(solution)

    result = solve(d.Newton(solver=solver), problem, UNIT_STEPS, hess=lambda x: form(problem.hess(x)))
    assert_allclose(result.x, problem.solution, atol=1e-8)
    # The last solution shows that no further step is needed.
    assert forms == [form is not np.array] * (solve(d.Newton(), problem, UNIT_STEPS).nit + 1)


def test_a_least_squares_solver_copes_with_a_singular_hessian():
    problem = quadratic(np.ones((2, 2)))
    result = solve(d.Newton(solver=lambda g, b: linalg.lstsq(g, b)[0]), problem, gtol=1e-10)
    assert (result.success, result.nit) == (True, 1)
    assert result.x.sum() == pytest.approx(problem.solution.sum())


def test_a_solver_reports_singularity_by_linalgerror():
    result = solve(d.Newton(solver=lambda g, b: np.linalg.solve(0 * g, b)), convex(2))
    assert result.reason == "no_direction"
    assert "singular" in result.message


def test_other_faults_of_a_solver_are_raised():
    with pytest.raises(ZeroDivisionError):
        solve(d.Newton(solver=lambda g, b: 1 / 0), convex(2))
    with pytest.raises(ValueError, match=r"`solver` returns must have shape \(2,\)"):
        solve(d.Newton(solver=lambda g, b: g), convex(2))
