"""Factorizations and shifts agree with plain solves and eigenvalues."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from scipy_linesearch_ext._linalg import factorize

FORMS = pytest.mark.parametrize("form", [np.array, sparse.csr_array])
RIGHT = np.arange(1.0, 7)


def with_least_eigenvalue(least):
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]
    matrix = axes * [least, 1, 2, 3, 4, 5] @ axes.T
    return (matrix + matrix.T) / 2


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("right", [RIGHT, np.outer(RIGHT, [1, -2])])
def test_cholesky_solve(right, order):
    matrix = with_least_eigenvalue(0.5)
    lower = np.array(np.linalg.cholesky(matrix), order=order)
    assert_allclose(factorize.cholesky_solve(lower, right), np.linalg.solve(matrix, right))


@FORMS
@pytest.mark.parametrize("shift", [0.25, RIGHT])
def test_a_shift_goes_on_the_diagonal_of_a_copy(form, shift):
    plain = with_least_eigenvalue(1)
    matrix = form(plain)
    assert_allclose(factorize.shifted(matrix, shift) @ np.eye(6), plain + shift * np.eye(6))
    assert_array_equal(matrix @ np.eye(6), plain)


@FORMS
@pytest.mark.parametrize(("entry", "expected"), [(1e308, True), (np.inf, False), (np.nan, False)])
def test_is_finite(form, entry, expected):
    assert factorize.is_finite(form(np.diag([1, entry]))) is expected


@FORMS
def test_only_a_definite_matrix_gets_a_solver(form):
    matrix = with_least_eigenvalue(1e-3)
    assert_allclose(factorize.definite_solver(form(matrix))(RIGHT), np.linalg.solve(matrix, RIGHT))
    for other in (with_least_eigenvalue(-1e-3), np.ones((2, 2)), 1 - np.eye(2), -np.eye(2)):
        assert factorize.definite_solver(form(other)) is None


@pytest.mark.parametrize("least", [-30.0, -2.0, -0.3, -1e-2, -1e-4, -1e-6, -1e-8])
def test_the_least_eigenvalue_is_exact_if_dense_and_closely_bounded_if_sparse(least, monkeypatch):
    matrix, tried, solver = with_least_eigenvalue(least), [], factorize.definite_solver
    monkeypatch.setattr(factorize, "definite_solver", lambda trial: tried.append(trial) or solver(trial))
    assert factorize.least_eigenvalue(matrix) == pytest.approx(least, rel=1e-5)
    assert 1 <= factorize.least_eigenvalue(sparse.csr_array(matrix)) / least <= 1.5
    assert len(tried) <= 6


@FORMS
@pytest.mark.parametrize(
    ("matrix", "expected"),
    [([[2, 1], [1, 2]], 0), ([[-3, 0], [0, 1]], 3.001), ([[1, 2], [2, 1]], 1.024), ([[0, 1], [1, 0]], 1.024)],
)
def test_the_shift_starts_a_thousandth_above_the_diagonal_and_doubles(form, matrix, expected):
    solve, shift = factorize.positive_definite_solver(form(np.array(matrix, dtype=float)))
    assert shift == pytest.approx(expected)
    assert_allclose(solve(RIGHT[:2]), np.linalg.solve(matrix + shift * np.eye(2), RIGHT[:2]), atol=1e-12)


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_the_shift_of_a_factor_follows_the_units(unit):
    matrix = unit * np.array([[1.0, 2], [2, 1]])
    lower, shift = factorize.positive_definite_factor(matrix)
    assert shift / unit == pytest.approx(1.024)
    assert_allclose(lower @ lower.T, matrix + shift * np.eye(2))


def test_a_zero_diagonal_gets_a_shift_too():
    assert 1 < factorize.positive_definite_factor(1 - np.eye(2))[1] <= 2


def test_no_finite_shift_is_an_error():
    with pytest.raises(np.linalg.LinAlgError, match="No finite shift"):
        factorize.positive_definite_solver(np.diag([-np.inf, 1]))
