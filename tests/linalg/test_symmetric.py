"""`SymmetricMatrix` agrees with a full array, on both sides of its two speed thresholds."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scipy_linesearch_ext._linalg.symmetric import _PANEL_ELEMENTS, _PANEL_ROWS, SymmetricMatrix

# From this size on, the number of elements limits a panel before the number of rows does.
THIN_PANELS = math.ceil(_PANEL_ELEMENTS / _PANEL_ROWS)
SIZES = pytest.mark.parametrize("n", [1, 5, _PANEL_ROWS, _PANEL_ROWS + 1, 2 * _PANEL_ROWS, THIN_PANELS + 50])


def pair(n):
    """A plain symmetric array, and the tuned matrix made of its lower triangle alone."""
    plain = np.random.default_rng(n).normal(size=(n, n))
    plain = plain + plain.T
    return plain, SymmetricMatrix(np.where(np.tri(n, dtype=bool), plain, np.nan))


@SIZES
def test_products_updates_and_multiples(n):
    plain, tuned = pair(n)
    u, v, w = np.random.default_rng(0).normal(size=(3, n))
    for scale in (1.0, 0.5):
        assert_allclose(tuned.dot(w), plain @ w, atol=1e-10)
        tuned.update(scale, np.array([u, v]), np.array([v, u]))
        tuned.multiply(2 * scale)
        plain = 2 * scale * (scale * plain + np.outer(u, v) + np.outer(v, u))
    assert_allclose(tuned.full(), plain, atol=1e-12)


@SIZES
def test_the_full_array_is_the_original_and_can_be_edited(n):
    plain, tuned = pair(n)
    array, ones = tuned.array, np.ones(n)
    tuned.dot(ones)
    assert tuned.full() is array
    assert_array_equal(array, plain)
    array += 1
    assert_allclose(tuned.dot(ones), (plain + 1) @ ones, atol=1e-10)


@SIZES
def test_panels_are_contiguous_and_too_small_for_threads(n):
    _, tuned = pair(n)
    for _, _, panel in tuned._panels():
        assert panel.flags.c_contiguous
        assert np.shares_memory(panel, tuned.array)
        assert len(panel) < 200
        assert panel.size < 131_072
