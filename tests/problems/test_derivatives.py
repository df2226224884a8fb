"""Gradients and Hessians against complex steps, and behaviour at extreme points and sizes."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scipy_linesearch_ext import problems

STEP = 1e-40
SCALABLE = ["rosenbrock", *problems.names()[20:]]
UNUSUAL_SIZES = {
    "rosenbrock": [3, 7],
    "watson": [2, 3, 12, 31],
    "extended_rosenbrock": [2],
    "extended_powell_singular": [8],
    "linear_rank_1_zero_edges": [3],
    "quadratic": [2],
}
CASES = [(name, None) for name in problems.names()] + [
    (name, n) for name in [*SCALABLE, "watson"] for n in UNUSUAL_SIZES.get(name, [1, 2, 3])
]


def complex_step(function, x):
    return np.array([np.imag(function(x + STEP * 1j * unit)) / STEP for unit in np.eye(x.size)])


def assert_derivatives_are_exact(problem, x):
    for given_value, integral in [(problem.jac(x), problem.fun), (problem.hess(x), problem.jac)]:
        expected = complex_step(integral, x)
        assert np.isfinite(expected).all()
        np.testing.assert_allclose(given_value, expected, rtol=1e-9, atol=1e-14 * np.abs(expected).max())
    np.testing.assert_array_equal(problem.hess(x), problem.hess(x).T)


@pytest.mark.parametrize(("name", "n"), CASES)
def test_derivatives_near_the_start(name, n):
    problem, rng = problems.get(name, n=n), np.random.default_rng(0)
    x = problem.x0 * rng.uniform(0.8, 1.2, problem.n) + rng.uniform(0.01, 0.1, problem.n)
    assert_derivatives_are_exact(problem, x)


@given(
    st.sampled_from([name for name in SCALABLE if not name.startswith("extended")]),
    st.lists(st.integers(-8, 8), min_size=3, max_size=9),
)
@settings(max_examples=60)
def test_derivatives_of_scalable_problems_anywhere(name, sevenths):
    assert_derivatives_are_exact(problems.get(name, n=len(sevenths)), np.array(sevenths) / 7 + 0.01)


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("brown_almost_linear", [0, 2, 3, 4]),
        ("brown_almost_linear", [0, 2, 0, 4]),
        ("beale", [2, 0]),
        ("gulf", [40, 35, 1.2]),
        ("helical_valley", [0.5, -2, 1]),
    ],
)
def test_derivatives_at_zero_factors_and_on_other_branches(name, x):
    assert_derivatives_are_exact(problems.get(name, n=len(x)), np.array(x, dtype=float))


@pytest.mark.parametrize("name", problems.names())
def test_extreme_points_neither_raise_nor_warn(name):
    problem = problems.get(name)
    with np.errstate(all="raise"):
        for entry in [0, 1e-320, 1e300, -1e300, np.inf, -np.inf, np.nan]:
            x = np.full(problem.n, entry)
            assert type(problem.fun(x)) is float
            assert problem.jac(x).shape == (problem.n,)
            assert problem.hess(x).shape == (problem.n, problem.n)
    assert np.isnan(problem.fun(np.full(problem.n, np.nan)))


def test_overflow_gives_inf():
    assert problems.get("rosenbrock").fun([1e200, 0]) == np.inf
    assert problems.get("jennrich_sampson").fun([1000, 0]) == np.inf


@pytest.mark.parametrize("name", [name for name in SCALABLE if name != "chebyquad"])
def test_memory_is_linear_in_n(name):
    n = 20_000
    tracemalloc.start()
    try:
        problem = problems.get(name, n=n)
        problem.fun(problem.x0)
        problem.jac(problem.x0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 30 * problem.x0.nbytes


@given(st.integers(2, 30), st.floats(1, 1e6))
def test_quadratic_has_the_chosen_spectrum(n, condition):
    problem = problems.get("quadratic", n=n, condition=condition)
    eigenvalues = np.linalg.eigvalsh(problem.hess(problem.x0))
    np.testing.assert_allclose(eigenvalues, np.geomspace(1, condition, n), rtol=1e-8)
