"""The problems against the figures in the literature."""

import numpy as np
import pytest
from scipy.optimize import minimize, rosen, rosen_der, rosen_hess

from scipy_linesearch_ext import problems

SIX_DIGITS = 1e-5

# In the paper's order: name, standard n, f at the start, and the minima.
MGH = [
    ("rosenbrock", 2, 24.2, [0]),
    ("freudenstein_roth", 2, 400.5, [0, 48.9842]),
    ("powell_badly_scaled", 2, 1.13526, [0]),
    ("brown_badly_scaled", 2, 9.99998e11, [0]),
    ("beale", 2, 14.2031, [0]),
    ("jennrich_sampson", 2, 4171.31, [124.362]),
    ("helical_valley", 3, 2500, [0]),
    ("bard", 3, 41.6817, [8.21487e-3, 17.4286]),
    ("gaussian", 3, 3.88811e-6, [1.12793e-8]),
    ("meyer", 3, 1.69361e9, [87.9458]),
    ("gulf", 3, 12.1107, [0]),
    ("box_3d", 3, 1031.15, [0]),
    ("powell_singular", 4, 215, [0]),
    ("wood", 4, 19192, [0]),
    ("kowalik_osborne", 4, 5.31317e-3, [3.07505e-4, 1.02734e-3]),
    ("brown_dennis", 4, 7.92669e6, [85822.2]),
    ("osborne_1", 5, 0.879026, [5.46489e-5]),
    ("biggs_exp6", 6, 0.779070, [0, 5.65565e-3]),
    ("osborne_2", 11, 2.09342, [4.01377e-2]),
    ("watson", 6, 30, [2.28767e-3]),
    ("extended_rosenbrock", 10, 121, [0]),
    ("extended_powell_singular", 12, 645, [0]),
    ("penalty_1", 10, 148033, [7.08765e-5]),
    ("penalty_2", 10, 162.653, [2.93660e-4]),
    ("variably_dimensioned", 10, 2.19855e6, [0]),
    ("trigonometric", 10, 7.07576e-3, [0, 2.79506e-5]),
    ("brown_almost_linear", 10, 273.248, [0, 1]),
    ("discrete_boundary_value", 10, 7.88519e-4, [0]),
    ("discrete_integral_equation", 10, 6.34168e-2, [0]),
    ("broyden_tridiagonal", 10, 21, [0]),
    ("broyden_banded", 10, 360, [0]),
    ("linear_full_rank", 10, 50, [20 - 10]),
    ("linear_rank_1", 10, 8658670, [20 * 19 / (2 * 41)]),
    ("linear_rank_1_zero_edges", 10, 4067996, [(20**2 + 3 * 20 - 6) / (2 * 37)]),
    ("chebyquad", 8, 3.86177e-2, [3.51687e-3]),
]
MINIMA = [(name, n, minima) for name, n, _, minima in MGH] + [
    ("rosenbrock", 3, [0]),
    ("rosenbrock", 5, [0, 3.930839]),
    ("watson", 9, [1.39976e-6]),
    ("watson", 12, [4.72238e-10]),
    ("penalty_1", 4, [2.24997e-5]),
    ("penalty_2", 4, [9.37629e-6]),
    ("chebyquad", 7, [0]),
    ("chebyquad", 9, [0]),
    ("chebyquad", 10, [4.77271e-3, 6.50395e-3]),
]


def test_mgh_is_in_the_order_of_the_paper():
    assert [(problem.name, problem.n) for problem in problems.mgh()] == [row[:2] for row in MGH]


@pytest.mark.parametrize(("name", "expected"), [(row[0], row[2]) for row in MGH])
def test_value_at_the_start(name, expected):
    problem = problems.get(name)
    assert problem.fun(problem.x0) == pytest.approx(expected, rel=SIX_DIGITS, abs=0)


@pytest.mark.sweep
@pytest.mark.parametrize(("name", "n", "expected"), MINIMA)
def test_minima_are_the_published_ones_and_bfgs_finds_one(name, n, expected):
    problem = problems.get(name, n=n)
    values = [minimum.fun for minimum in problem.minima]
    assert values == pytest.approx(expected, rel=SIX_DIGITS, abs=0)
    if (name, n) != ("watson", 12):  # SciPy's BFGS stalls there.
        found = minimize(problem.fun, problem.x0, jac=problem.jac, method="BFGS", tol=1e-11).fun
        assert any(found == pytest.approx(value, rel=1e-7, abs=1e-15) for value in values)


@pytest.mark.parametrize(
    ("name", "n"),
    [row[:2] for row in MINIMA]
    + [("rosenbrock", n) for n in (4, 6, 7, 64, 65, 100)]
    + [("sphere", 3), ("quadratic", 5), ("brown_almost_linear", 3), ("brown_almost_linear", 4)]
    + [("penalty_1", 1), ("linear_rank_1_zero_edges", 3)],
)
def test_recorded_points_are_minimizers_to_full_precision(name, n):
    problem = problems.get(name, n=n)
    assert problem.minima
    for minimum in problem.minima:
        if minimum.x is None:
            continue
        hessian = problem.hess(minimum.x)
        rounding = 1e-13 * np.abs(hessian) @ np.maximum(np.abs(minimum.x), 1)
        assert problem.fun(minimum.x) == pytest.approx(minimum.fun, rel=1e-8, abs=1e-25)
        assert np.all(np.abs(problem.jac(minimum.x)) <= rounding)
        assert np.linalg.eigvalsh(hessian)[0] >= -1e-13 * np.abs(hessian).max()


@pytest.mark.parametrize(
    ("name", "far_away"),
    [
        ("bard", [0.840667, -1e12, -1e12]),
        ("kowalik_osborne", [1e12, -14.07588, -45.25719e12, -28.2315e12]),
    ],
)
def test_minima_at_infinity_are_approached(name, far_away):
    problem = problems.get(name)
    assert problem.minima[1].x is None
    assert problem.fun(far_away) == pytest.approx(problem.minima[1].fun, rel=1e-9)


def test_published_minimizers():
    local = problems.get("rosenbrock", n=5).minima[1].x
    np.testing.assert_allclose(local, [-0.9621, 0.9357, 0.8807, 0.7779, 0.6051], atol=1e-4)
    np.testing.assert_allclose(problems.get("freudenstein_roth").minima[1].x, [11.41, -0.8968], rtol=1e-3)
    np.testing.assert_allclose(problems.get("powell_badly_scaled").minima[0].x, [1.098159e-5, 9.106147], 1e-6)


@pytest.mark.parametrize(("n", "steps"), [(6, 12), (9, 13), (12, 13)])
def test_newton_steps_on_watson(n, steps):
    problem = problems.get("watson", n=n)
    x = problem.x0
    for _ in range(steps):
        x -= np.linalg.solve(problem.hess(x), problem.jac(x))
    assert np.linalg.norm(problem.jac(x)) <= 1e-10
    assert problem.fun(x) == pytest.approx(problem.minima[0].fun, rel=1e-7, abs=0)


@pytest.mark.parametrize("n", [2, 3, 9])
def test_rosenbrock_is_scipys(n):
    problem, x = problems.get("rosenbrock", n=n), np.random.default_rng(n).normal(size=n)
    assert problem.fun(x) == pytest.approx(rosen(x), rel=1e-14)
    np.testing.assert_allclose(problem.jac(x), rosen_der(x), rtol=1e-13)
    np.testing.assert_allclose(problem.hess(x), rosen_hess(x), rtol=1e-13)


@pytest.mark.parametrize("zero", [0.0, -0.0])
@pytest.mark.parametrize(("x2", "height"), [(1, 2.5), (-1, -2.5)])
def test_helical_valley_on_the_plane_where_its_arctangent_divides_by_zero(zero, x2, height):
    assert problems.get("helical_valley").fun([zero, x2, height]) == pytest.approx(height**2)


def test_linear_full_rank_equals_its_sum_of_squares():
    x = np.array([0.3, -2.0, 5.0])
    residuals = np.append(x, np.zeros(3)) - 2 * x.sum() / 6 - 1
    assert problems.get("linear_full_rank", n=3).fun(x) == pytest.approx(residuals @ residuals)
