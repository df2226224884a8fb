"""Each modification of an indefinite Hessian, and leaving saddle points."""

import numpy as np
import pytest
from directions.catalogue import (
    MODIFICATIONS,
    Problem,
    assert_close,
    convex,
    double_well,
    each,
    events,
    first_direction,
    solve,
    watch,
    wavy,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from scipy_linesearch_ext import directions as d
from scipy_linesearch_ext import searches

MODIFIED = {name: d.ModifiedNewton(modification=name) for name in MODIFICATIONS}
TAKING_SPARSE = {name: direction for name, direction in MODIFIED.items() if name != "clip"}
# The eigenvalues are -1 and 3, though the diagonal is positive.
INDEFINITE = np.array([[1.0, 2.0], [2.0, 1.0]])
GRADIENT = np.array([1.0, -0.5])

dense_and_sparse = pytest.mark.parametrize("form", [np.array, sparse.csr_array], ids=["dense", "sparse"])


def with_hessian(matrix, form=np.array):
    """A function that is bounded below, and has `GRADIENT` and the Hessian `matrix` at its start."""
    return Problem(
        lambda x: GRADIENT @ x + x @ matrix @ x / 2 + np.sum(x**4),
        lambda x: GRADIENT + matrix @ x + 4 * x**3,
        lambda x: form(matrix + np.diag(12 * x**2)),
        np.zeros(2),
    )


def shifted_step(matrix, shift):
    return -np.linalg.solve(matrix + shift * np.eye(2), GRADIENT)


@dense_and_sparse
@pytest.mark.parametrize(
    ("matrix", "beta", "shift"),
    [
        (INDEFINITE, 1e-3, 1.024),
        (INDEFINITE, 0.3, 1.2),
        (np.diag([-2.0, 5.0]), 1e-3, 2.001),
        (np.array([[-1.0, 3.0], [3.0, -1.0]]), 1e-3, 4.004),
        (np.zeros((2, 2)), 1e-3, 1e-3),
    ],
)
def test_algorithm_3_3_doubles_the_shift(form, matrix, beta, shift):
    proposal = first_direction(d.ModifiedNewton(beta=beta), with_hessian(matrix, form))
    assert_close(proposal, shifted_step(matrix, shift))


@pytest.mark.parametrize(("setting", "floor"), [({}, 1e-5), ({"floor": 0.5}, 0.5)])
def test_the_levenberg_marquardt_shift(setting, floor):
    proposal = first_direction(d.ModifiedNewton(modification="shift", **setting), with_hessian(INDEFINITE))
    assert_close(proposal, shifted_step(INDEFINITE, 1 + floor))


def test_the_sparse_shift_is_within_a_half_of_the_least_eigenvalue():
    matrix = np.array([[1.0, 4.0], [4.0, 9.0]])
    proposal = first_direction(MODIFIED["shift"], with_hessian(matrix, sparse.csr_array))
    shifts = -(GRADIENT + matrix @ proposal) / proposal
    assert shifts[0] == pytest.approx(shifts[1])
    assert 1 < shifts[0] / (32**0.5 - 5) < 1.5


def test_eigenvalues_are_clipped_at_both_ends():
    direction = d.ModifiedNewton(modification="clip", floor=0.5, ceiling=2.0)
    clipped = 0.5 * np.array([[1, -1], [-1, 1]]) / 2 + 2.0 * np.ones((2, 2)) / 2
    assert_close(first_direction(direction, with_hessian(INDEFINITE)), -np.linalg.solve(clipped, GRADIENT))


def test_clipping_refuses_a_sparse_hessian():
    with pytest.raises(ValueError, match="must return a dense matrix"):
        solve(MODIFIED["clip"], with_hessian(INDEFINITE, sparse.csr_array))


def test_the_adaptive_shift_mirrors_the_least_eigenvalue():
    record = watch(MODIFIED["adaptive"], with_hessian(INDEFINITE), searches.Armijo(), maxiter=1)[0]
    proposal, scales = record.direction, record.step.old.scales()
    scaled = INDEFINITE * np.outer(scales, scales)
    shifted = scaled - 2 * np.linalg.eigvalsh(scaled)[0] * np.eye(scales.size)
    expected = -scales * np.linalg.solve(shifted, scales * record.step.old.jac)
    assert_close(proposal / np.linalg.norm(proposal), expected / np.linalg.norm(expected))


def test_an_adaptive_step_on_negative_curvature_is_at_most_twice_the_last():
    first, second = watch(MODIFIED["adaptive"], double_well([0.3]), searches.FixedStep(step=0.01), maxiter=2)
    assert 1.2 < second.direction / first.step.s < 2.05


def test_the_adaptive_direction_stretches_its_steps_on_a_quartic():
    problem = Problem(lambda x: x[0] ** 4, lambda x: 4 * x**3, lambda x: 12 * x**2, np.ones(1))
    plain, adaptive = (solve(MODIFIED[name], problem, gtol=1e-12) for name in ("cholesky", "adaptive"))
    assert plain.nit == 24  # the least k with 4 * (2 / 3) ** (3 * k) <= 1e-12
    assert adaptive.success
    assert adaptive.nit < 12


@each(MODIFIED)
def test_the_trace_tells_when_the_hessian_was_modified(direction):
    assert solve(direction, with_hessian(INDEFINITE), trace=True).trace[1].events == ("hessian_shift",)
    assert not events(solve(direction, convex(3), trace=True))


@each(MODIFIED)
@settings(max_examples=15)
@given(st.integers(1, 6), st.integers(0, 10_000))
def test_every_direction_descends(direction, n, seed):
    for proposal, step, _, _ in watch(direction, wavy(n, seed), searches.Armijo(), maxiter=4, gtol=1e-6):
        assert proposal @ step.old.jac < 0


@each(MODIFIED)
@pytest.mark.parametrize("x0", [[0, 0], [0, 1], [0, 2]], ids=["maximum", "saddle", "towards_a_saddle"])
def test_it_leaves_a_saddle_or_a_maximum(direction, x0):
    result = solve(direction, double_well(x0), trace=True)
    assert result.success
    assert_allclose(np.abs(result.x), 1, atol=1e-6)
    assert "negative_curvature" in events(result)


@each(TAKING_SPARSE)
def test_it_leaves_a_saddle_with_a_sparse_hessian(direction):
    problem = double_well([0, 2, 0])
    result = solve(direction, problem, hess=lambda x: sparse.csr_array(problem.hess(x)))
    assert_allclose(np.abs(result.x), 1, atol=1e-6)


def test_it_can_report_the_saddle_instead():
    result = solve(d.ModifiedNewton(leaves_saddles=False), double_well([0, 2]), return_all=True)
    assert (result.success, result.reason) == (False, "saddle_point")
    assert_allclose(result.allvecs[-1], [0, 1], atol=1e-4)
