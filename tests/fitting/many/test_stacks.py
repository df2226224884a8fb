"""The stacked linear algebra, against NumPy's."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from scipy_linesearch_ext._fitting.many import stacks


@given(st.integers(1, 7), st.integers(0, 1000))
def test_factors_solutions_and_inverses(n, seed):
    rng = np.random.default_rng(seed)
    roots, vectors = rng.normal(size=(5, n, 3 * n + 3)), rng.normal(size=(n, 5))
    matrices = roots @ roots.swapaxes(1, 2)
    lower = stacks.cholesky(np.moveaxis(matrices, 0, -1))
    solutions = stacks.solve_upper(lower, stacks.solve_lower(lower, vectors))
    np.testing.assert_allclose(np.moveaxis(lower, -1, 0), np.linalg.cholesky(matrices), atol=1e-10)
    np.testing.assert_allclose(np.moveaxis(stacks.inverse(lower), -1, 0), np.linalg.inv(matrices), atol=1e-10)
    np.testing.assert_allclose(
        solutions.T, np.linalg.solve(matrices, vectors.T[..., None])[..., 0], atol=1e-10
    )


def test_an_indefinite_matrix_spoils_no_other():
    with np.errstate(invalid="ignore"):
        lower = stacks.cholesky(np.stack([[[1.0, 2], [2, 1]], [[4.0, 2], [2, 2]]], axis=-1))
    assert np.isnan(lower[1, 1, 0])
    np.testing.assert_allclose(lower[..., 1], [[2, 0], [1, 1]])


@given(st.lists(st.booleans(), min_size=1, max_size=6))
def test_shortcuts_for_indices_are_plain_indexing(chosen):
    indices, stack = np.flatnonzero(chosen), np.arange(4.0 * len(chosen)).reshape(2, 2, -1)
    assert np.array_equal(stacks.pick(stack, indices), stack[..., indices])
    assert np.array_equal(stacks.rows_of(stack.T, indices), stack.T[indices])
    changed = stack.copy()
    stacks.put(changed, indices, -stack[..., indices])
    assert np.array_equal(changed, np.where(chosen, -stack, stack))
