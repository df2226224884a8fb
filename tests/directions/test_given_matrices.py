"""Warm starts and preconditioners, in every form."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from directions.catalogue import (
    UNIT_STEPS,
    assert_close,
    convex,
    definite_matrix,
    double_well,
    first_direction,
    quadratic,
    solve,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import minimize
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import directions as d

MATRIX = definite_matrix(4) / 10
DIAGONAL = np.array([0.1, 0.2, 0.3, 0.4])
FORMS = {
    "matrix": (MATRIX, MATRIX),
    "lists": (MATRIX.tolist(), MATRIX),
    "fortran": (np.asfortranarray(MATRIX), MATRIX),
    "diagonal": (DIAGONAL, np.diag(DIAGONAL)),
    "sparse_array": (sparse.coo_array(MATRIX), MATRIX),
    "sparse_matrix": (sparse.diags(DIAGONAL), np.diag(DIAGONAL)),
    "operator": (aslinearoperator(MATRIX), MATRIX),
}
DENSE = [d.BFGS, d.DirectBFGS, d.DFP, d.Broyden, d.AdaptiveBFGS]
PRECONDITIONED = [d.ConjugateGradient, d.ShannoCG, d.NewtonCG]
DEFINITE = [*DENSE, d.LBFGS, *PRECONDITIONED]
WARM = [ext.bfgs_wolfe, ext.lbfgs_wolfe, ext.sr1_wolfe, ext.dfp_wolfe]

each_form = pytest.mark.parametrize(("given", "dense"), FORMS.values(), ids=FORMS)

TEXTBOOK = {"bfgs_wolfe": d.BFGS(), "lbfgs_wolfe": d.LBFGS(maxcor=30)}


def setting_of(kind):
    return "preconditioner" if kind in PRECONDITIONED else "hess_inv0"


def build(kind, given):
    return kind(**{setting_of(kind): given})


@pytest.mark.parametrize("kind", [*DENSE, d.SR1, d.LBFGS, d.ConjugateGradient, d.ShannoCG])
@each_form
def test_the_first_direction_is_the_given_matrix_times_the_gradient(kind, given, dense):
    problem = convex(4)
    assert_close(first_direction(build(kind, given), problem), -dense @ problem.jac(problem.x0))


@each_form
def test_newton_cg_with_the_true_inverse_needs_no_tight_forcing(given, dense):
    problem = quadratic(np.linalg.inv(dense))
    assert_close(first_direction(d.NewtonCG(preconditioner=given), problem), problem.solution - problem.x0)


@pytest.mark.parametrize("method", WARM, ids=str)
@each_form
def test_the_true_inverse_as_an_option_solves_a_quadratic_in_one_trial(method, given, dense):
    problem = quadratic(np.linalg.inv(dense))
    options = {"hess_inv0": given, "gtol": 1e-10}
    result = minimize(problem.fun, problem.x0, jac=problem.jac, method=method, options=options)
    assert (result.success, result.nit, result.nfev) == (True, 1, 2)


@pytest.mark.parametrize("first", WARM, ids=str)
@pytest.mark.parametrize("second", WARM, ids=str)
def test_a_results_hess_inv_shortens_a_related_run(first, second):
    matrix = definite_matrix(8, 1e3)
    # Without a measured first matrix, which would solve a quadratic before anything is learnt.
    first, second = (
        replace(method, direction=TEXTBOOK.get(str(method), method.direction)) for method in (first, second)
    )
    old, new = quadratic(matrix, seed=1), quadratic(matrix, seed=2)
    inverse = first(old.fun, old.x0, jac=old.jac, gtol=1e-8).hess_inv
    before = inverse @ np.eye(8)
    run = partial(second, new.fun, new.x0, jac=new.jac, gtol=1e-4)
    cold, warm = run(), run(hess_inv0=inverse)
    assert_allclose(warm.x, new.solution, atol=1e-3)
    assert warm.nfev < cold.nfev
    assert_array_equal(inverse @ np.eye(8), before)


def test_lbfgs_takes_over_the_latest_pairs_that_fit():
    problem = convex(6)
    inverse = solve(d.LBFGS(), problem, maxiter=5).hess_inv
    result = solve(d.LBFGS(maxcor=3, hess_inv0=inverse), problem, maxiter=1)
    assert_array_equal(result.hess_inv.sk[:2], inverse.sk[3:])


@pytest.mark.parametrize("scipy_method", ["BFGS", "L-BFGS-B"])
@pytest.mark.parametrize("method", [ext.bfgs_wolfe, ext.lbfgs_wolfe], ids=str)
def test_the_hess_inv_of_scipys_methods_will_do(scipy_method, method):
    problem = convex(4)
    inverse = minimize(problem.fun, problem.x0, jac=problem.jac, method=scipy_method).hess_inv
    result = method(problem.fun, problem.x0, jac=problem.jac, hess_inv0=inverse)
    assert_allclose(result.x, problem.solution, atol=1e-5)


def test_sr1_goes_on_from_its_own_indefinite_result():
    problem = double_well([0.1, 0.05])
    stopped = solve(d.SR1(), problem, UNIT_STEPS, maxiter=1)
    assert np.linalg.eigvalsh(stopped.hess_inv)[0] < 0
    direction = d.SR1(hess_inv0=stopped.hess_inv)
    assert_allclose(np.abs(solve(direction, problem._replace(x0=stopped.x)).x), 1, atol=1e-5)
    with pytest.raises(ValueError, match="positive definite"):
        d.BFGS(hess_inv0=direction.hess_inv0)


@pytest.mark.parametrize("kind", DEFINITE)
def test_the_setting_is_a_copy_that_no_run_changes(kind):
    given = MATRIX.copy()
    direction = build(kind, given)
    solve(direction, convex(4))
    assert_array_equal(given, MATRIX)
    given *= 2
    assert_array_equal(np.asarray(getattr(direction, setting_of(kind))), MATRIX)


@pytest.mark.parametrize("kind", [d.BFGS, d.LBFGS, *PRECONDITIONED])
def test_an_operator_may_overwrite_its_argument_and_reuse_its_output(kind):
    output = np.empty(4)

    def product(vector):
        np.dot(MATRIX, vector, out=output)
        vector[:] = np.nan
        return output

    careless, careful = (
        solve(build(kind, operator), convex(4))
        for operator in (LinearOperator((4, 4), product, dtype=float), aslinearoperator(MATRIX))
    )
    assert careless.nit == careful.nit
    assert_close(careless.x, careful.x)


@pytest.mark.parametrize("kind", [d.BFGS, d.LBFGS, *PRECONDITIONED])
@pytest.mark.parametrize(
    ("given", "fault"),
    [
        (np.ones((2, 3)), r"shape \(2, 3\)"),
        (np.ones((2, 2, 2)), r"shape \(2, 2, 2\)"),
        ([], r"shape \(0,\)"),
        ([1.0, 0.0], "diagonal is not positive"),
        ([1.0, np.inf], "not finite"),
        ([[1.0, np.nan], [np.nan, 1.0]], "not finite"),
        ([[1.0, 0.5], [0.0, 1.0]], "not symmetric"),
        ([[1.0, 2.0], [2.0, 1.0]], "negative eigenvalue"),
        ([1j, 1], "not complex"),
        (sparse.csr_array([[1.0, 0.5], [0.0, 1.0]]), "not symmetric"),
        (sparse.csr_array([[1.0, 0.0], [0.0, 0.0]]), "diagonal is not positive"),
    ],
)
def test_a_bad_matrix_is_refused_when_the_direction_is_built(kind, given, fault):
    with pytest.raises(ValueError, match=f"`{setting_of(kind)}`.*{fault}"):
        build(kind, given)


@pytest.mark.parametrize("kind", [*DEFINITE, d.SR1])
@pytest.mark.parametrize("form", ["matrix", "diagonal", "operator"])
def test_a_wrong_size_is_refused_before_any_call(kind, form):
    problem = convex(3)._replace(fun=lambda x: pytest.fail("the objective was called"))
    with pytest.raises(ValueError, match=rf"`{setting_of(kind)}` must have shape \(3, 3\)"):
        solve(build(kind, FORMS[form][0]), problem)


@pytest.mark.parametrize("kind", DEFINITE)
@pytest.mark.parametrize("factor", [0.0, -1.0, np.nan])
def test_an_operator_that_is_not_definite_is_blamed(kind, factor):
    direction = build(kind, aslinearoperator(factor * np.eye(3)))
    if kind in DENSE:
        with pytest.raises(ValueError, match="`hess_inv0` must be symmetric and positive definite"):
            solve(direction, convex(3))
    else:
        result = solve(direction, convex(3))
        assert (result.reason, result.nit) == ("no_direction", 0)
        assert "not positive definite" in result.message
