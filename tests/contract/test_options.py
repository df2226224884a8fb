"""Each option other than the tolerances has its effect."""

from itertools import pairwise

import numpy as np
import pytest
from loop_helpers import CENTRE, ROSEN_START, WEIGHTS, Logged, bowl, bowl_gradient, each_method
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import BFGS, minimize, rosen, rosen_der

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import first_steps, searches


def solve(method, **options):
    return minimize(rosen, ROSEN_START, jac=rosen_der, method=method, options=options)


@each_method
@pytest.mark.parametrize("maxiter", [0, 3, 3.0, np.int64(3), np.array(3)])
def test_maxiter(method, maxiter):
    result = solve(method, maxiter=maxiter)
    assert (result.nit, result.status, result.success) == (maxiter, 1, False)
    assert f"maxiter = {int(maxiter)}" in result.message


def test_a_negative_maxiter_allows_no_iteration():
    result = solve(ext.newton_cg, maxiter=-1)
    assert (result.nit, result.status) == (0, 1)


@each_method
def test_converging_on_the_last_iteration_is_success(method):
    trace = solve(method, trace=True).trace
    needed = trace[-1].nit - ("newton_step" in trace[-1].events)  # that last step only adds digits
    assert solve(method, maxiter=needed).success
    assert not solve(method, maxiter=needed - 1).success


@pytest.mark.sweep
def test_the_default_limit_of_a_small_problem_is_5000_iterations():
    result = solve(ext.steepest_descent, line_search=searches.FixedStep(step=1e-5))
    assert (result.reason, result.nit) == ("maxiter", 5000)


@pytest.mark.sweep
def test_lbfgs_has_scipys_default_limit_of_calls():
    options = {"line_search": searches.FixedStep(step=1e-7), "maxiter": 20_000, "gtol": 0}
    result = ext.Method(ext.directions.SteepestDescent(), replaces="L-BFGS-B")(
        bowl, np.zeros(3), jac=bowl_gradient, **options
    )
    assert (result.reason, result.nfev) == ("maxfun", 15000)


def test_that_default_leaves_out_the_calls_for_differences():
    result = minimize(lambda x: x.dot(x), np.ones(8000), method=ext.lbfgs_wolfe, options={"maxiter": 0})
    assert (result.reason, result.nfev) == ("maxiter", 16002)


@each_method
def test_every_step_meets_the_given_wolfe_constants(method):
    points = solve(method, c1=0.05, c2=0.1, maxiter=12, return_all=True).allvecs
    for old, new in pairwise(points):
        slope = rosen_der(old) @ (new - old)
        assert rosen(new) <= rosen(old) + 0.05 * slope
        assert abs(rosen_der(new) @ (new - old)) <= -0.1 * slope


@each_method
def test_a_large_c1_demands_its_decrease(method):
    points = solve(method, c1=0.7, c2=0.9, maxiter=5, return_all=True).allvecs
    for old, new in pairwise(points):
        assert rosen(new) <= rosen(old) + 0.7 * rosen_der(old) @ (new - old)


@each_method
def test_maxls_limits_the_trials(method):
    def most_trials(**options):
        return max(len(entry.trials) for entry in solve(method, c2=0.01, trace=True, **options).trace)

    assert most_trials(maxls=3) == 3 < most_trials()


def test_maxcor_limits_the_pairs():
    assert solve(ext.lbfgs_wolfe, maxcor=3).hess_inv.n_corrs == 3


@pytest.mark.parametrize("method", [ext.bfgs_wolfe, ext.lbfgs_wolfe], ids=str)
def test_the_true_inverse_as_hess_inv0_solves_a_quadratic_in_one_step(method):
    given = np.diag(1 / WEIGHTS)
    result = minimize(bowl, np.zeros(3), jac=bowl_gradient, method=method, options={"hess_inv0": given})
    assert result.nit == 1
    assert_allclose(result.x, CENTRE)


@each_method
def test_line_search_and_first_step_swap_those_parts(method):
    class Third:
        def first_step(self, slope, last):
            return 1 / 3

    trace = solve(
        method, line_search=searches.Armijo(factor=0.1), first_step=Third(), trace=True, maxiter=6
    ).trace
    for entry in trace[1:]:
        assert_allclose([trial.step for trial in entry.trials], 0.1 ** np.arange(len(entry.trials)) / 3)
    assert len(trace) == 7


def test_options_leave_the_method_and_the_dict_as_they_were():
    options = {"c2": 0.1, "maxcor": 2, "first_step": first_steps.Interpolated()}
    copy, before = dict(options), solve(ext.lbfgs_wolfe).x
    ext.lbfgs_wolfe(rosen, ROSEN_START, jac="2-point", maxiter=2, options=options)
    assert options == copy
    assert_array_equal(solve(ext.lbfgs_wolfe).x, before)


@each_method
@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ({"eps": 1e-3}, [1e-3, 1e-3]),
        ({"eps": [1e-3, 1e-5]}, [1e-3, 1e-5]),
        ({"finite_diff_rel_step": 1e-4}, [2e-4, 3e-3]),
        ({"finite_diff_rel_step": [1e-4, 1e-6]}, [2e-4, 3e-5]),
    ],
)
def test_given_difference_steps_are_taken(method, options, steps):
    fun = Logged(rosen)
    minimize(fun, [2.0, 30.0], method=method, options={**options, "maxiter": 0})
    assert_allclose(fun.points[1:] - fun.points[0], np.diag(steps), rtol=1e-6)


def test_a_step_that_rounding_would_swallow_is_lengthened():
    result = ext.bfgs_wolfe(lambda x: 3 * x[0], [1e12], eps=1e-8, maxiter=0)
    assert_allclose(result.jac, 3, rtol=0.1)


@each_method
def test_workers_compute_the_differences(method):
    sizes = []

    def counting_map(function, points):
        sizes.append(len(points))
        return map(function, points)

    result = minimize(bowl, np.zeros(3), method=method, options={"workers": counting_map})
    assert sizes[0] == 6
    assert_array_equal(result.x, minimize(bowl, np.zeros(3), method=method).x)


@each_method
def test_return_all_lists_separate_iterates_from_x0_to_x(method):
    result = solve(method, return_all=True)
    assert len({tuple(x) for x in result.allvecs}) == len(result.allvecs) == result.nit + 1
    assert_array_equal(result.allvecs[0], ROSEN_START)
    assert_array_equal(result.allvecs[-1], result.x)
    assert "allvecs" not in solve(method, return_all=False)


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        (ext.bfgs_wolfe, {}),
        (ext.modified_newton, {}),
        (ext.modified_newton, {"hessp": lambda x, p: WEIGHTS * p}),
        (ext.newton_cg, {"hess": BFGS()}),
    ],
)
def test_max_dense_size_refuses_a_matrix_at_once(method, arguments):
    fun = Logged(bowl)
    with pytest.raises(ValueError, match=r"3-by-3.*`max_dense_size` is 2.*lbfgs_wolfe or newton_cg"):
        method(fun, np.zeros(3), max_dense_size=2, **arguments)
    assert not fun.points
    assert method(fun, np.zeros(3), jac=bowl_gradient, max_dense_size=3, **arguments).success


def test_max_dense_size_is_10000_by_default():
    with pytest.raises(ValueError, match="`max_dense_size` is 10000"):
        minimize(rosen, np.zeros(10_001), method=ext.bfgs_wolfe)


@pytest.mark.parametrize(
    ("method", "hess"),
    [
        (ext.lbfgs_wolfe, None),
        (ext.cg_wolfe, None),
        (ext.newton_cg, None),
        (ext.modified_newton, lambda x: sparse.diags_array(WEIGHTS)),
    ],
)
def test_max_dense_size_spares_runs_without_a_dense_matrix(method, hess):
    assert method(bowl, np.zeros(3), jac=bowl_gradient, hess=hess, max_dense_size=2).success
