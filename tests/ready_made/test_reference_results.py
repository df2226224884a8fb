"""Published results, and iteration counts that a plain NumPy loop of the textbook algorithm gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize, rosen, rosen_der, rosen_hess

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import Method, directions, problems, searches

ALGORITHM_3_3 = Method(directions.ModifiedNewton(), searches.FixedStep())
MODIFIED = {
    "ready_made": ext.modified_newton,
    "unit_steps": ALGORITHM_3_3,
    **{name: Method(directions.ModifiedNewton(modification=name)) for name in ("cholesky", "shift", "clip")},
}
# Moré, Garbow and Hillstrom, ACM TOMS 7(1), 1981.
WATSON_MINIMA = {6: 2.28767e-3, 9: 1.39976e-6, 12: 4.72238e-10}

each_modified_newton = pytest.mark.parametrize("method", MODIFIED.values(), ids=MODIFIED)


def on_rosenbrock(method, x0):
    options = {"gtol": 1e-6, "norm": 2}
    return minimize(rosen, x0, jac=rosen_der, hess=rosen_hess, method=method, options=options)


def solve(method, problem, **arguments):
    hess = problem.hess if getattr(method.direction, "hessian_use", None) else None
    return minimize(problem.fun, problem.x0, jac=problem.jac, hess=hess, method=method, **arguments)


def test_unit_newton_steps_on_rosenbrock():
    result = on_rosenbrock(ext.newton, np.zeros(5))
    assert (result.success, result.nit) == (True, 10)
    assert result.fun == pytest.approx(1.3857e-19, rel=1e-3, abs=0)


def test_algorithm_3_3_on_rosenbrock():
    result = on_rosenbrock(ALGORITHM_3_3, [2, -2, 2, -2, 2, -2])
    assert (result.success, result.nit) == (True, 18)
    assert result.fun == pytest.approx(4.2025e-16, rel=1e-3, abs=0)


def test_algorithm_3_3_from_afar():
    result = on_rosenbrock(ALGORITHM_3_3, [10, -10, 10, -10, 10])
    assert (result.success, result.nit) == (True, 27)
    assert_allclose(result.x, 1, atol=1e-7)


@each_modified_newton
def test_modified_newton_finds_the_local_minimum(method):
    result = on_rosenbrock(method, [-5, 1, 1, 1, -5])
    assert result.success
    assert_allclose(result.x, [-0.9621, 0.9357, 0.8807, 0.7779, 0.6051], atol=1e-4)
    assert result.fun == pytest.approx(3.930839, abs=1e-6)


@each_modified_newton
def test_modified_newton_reaches_a_minimum_from_the_awkward_start(method):
    result = on_rosenbrock(method, [-1, 0, 0, 0, 0])
    assert result.success
    assert np.linalg.norm(rosen_der(result.x)) <= 1e-6
    assert np.linalg.eigvalsh(rosen_hess(result.x))[0] > 0


@pytest.mark.sweep
def test_steepest_descent_crawls_to_the_minimum():
    options = {"gtol": 1e-6, "norm": 2, "c2": 0.1, "maxiter": 30_000}
    result = minimize(rosen, np.zeros(5), jac=rosen_der, method=ext.steepest_descent, options=options)
    assert result.success
    assert result.nit > 5000
    assert_allclose(result.x, 1, atol=1e-5)


@pytest.mark.parametrize(
    "search",
    [
        searches.Wolfe(),
        searches.StrongWolfe(),
        searches.MoreThuente(),
        searches.HagerZhang(),
        searches.Backtracking(condition="wolfe"),
        searches.Backtracking(condition="strong_wolfe"),
    ],
    ids=lambda search: type(search).__name__,
)
def test_newton_solves_the_sphere_in_one_step(search):
    method = Method(directions.Newton(), search)
    result = method(lambda x: x @ x, [1, 1], jac=lambda x: 2 * x, hess=lambda x: 2 * np.eye(2))
    assert (result.success, result.nit) == (True, 1)
    assert result.fun < 1e-28


@pytest.mark.parametrize(
    "method",
    [
        *(ext.bfgs_wolfe, ext.lbfgs_wolfe, ext.cg_wolfe, ext.sr1_wolfe, ext.dfp_wolfe),
        *(ext.newton, ext.damped_newton, ext.modified_newton, ext.newton_cg),
    ],
    ids=str,
)
def test_freudenstein_roth(method):
    result = solve(method, problems.get("freudenstein_roth"))
    x, value = ([5, 4], 0) if result.fun < 1 else ([11.41, -0.8968], 48.9842)
    assert result.success
    assert_allclose(result.x, x, rtol=5e-4)
    assert result.fun == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize("method", [ext.bfgs_wolfe, ext.lbfgs_wolfe, ext.modified_newton], ids=str)
def test_powell_badly_scaled(method):
    result = solve(method, problems.get("powell_badly_scaled"))
    assert result.success
    # The run aims at six digits, and the published values are rounded to seven.
    assert_allclose(result.x, [1.098159e-5, 9.106147], rtol=2e-5)


@pytest.mark.parametrize(("n", "steps"), [(6, 12), (9, 13), (12, 13)])
def test_unit_newton_steps_on_watson(n, steps):
    result = solve(ext.newton, problems.get("watson", n=n), options={"gtol": 1e-10, "norm": 2})
    assert (result.success, result.nit) == (True, steps)
    assert result.fun == pytest.approx(WATSON_MINIMA[n], rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("method", "n"),
    [
        *((method, n) for method in (ext.bfgs_wolfe, ext.sr1_wolfe) for n in WATSON_MINIMA),
        *((ext.dfp_wolfe, n) for n in (6, 9)),
    ],
    ids=str,
)
def test_watson_to_four_digits(method, n):
    result = solve(method, problems.get("watson", n=n), tol=1e-11, options={"maxiter": 1000})
    assert result.reason in ("gtol", "tolerance_unreachable")  # this tolerance is close to rounding
    assert result.fun == pytest.approx(WATSON_MINIMA[n], rel=5e-5, abs=0)


@pytest.mark.parametrize("method", [ext.damped_newton, ext.modified_newton], ids=str)
@pytest.mark.parametrize("n", WATSON_MINIMA)
def test_watson_to_four_digits_in_few_newton_steps(method, n):
    result = solve(method, problems.get("watson", n=n), tol=1e-9, options={"maxiter": 15})
    assert result.reason == "gtol"
    assert result.fun == pytest.approx(WATSON_MINIMA[n], rel=5e-5, abs=0)
