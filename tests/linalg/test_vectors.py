"""The operations on vectors agree with their plain formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from scipy_linesearch_ext._linalg.vectors import generic_vector, largest_magnitude, masked


@given(st.lists(st.tuples(st.floats(), st.booleans()), min_size=1))
def test_masked_is_where(entries):
    vector, keep = map(np.array, zip(*entries, strict=True))
    assert_array_equal(masked(vector, keep), np.where(keep, vector, 0.0))
    assert_array_equal(masked(vector[::-2], keep[::-2]), np.where(keep, vector, 0.0)[::-2])


@given(st.lists(st.floats(), min_size=1))
def test_largest_magnitude_is_the_maximum_norm(entries):
    assert_array_equal(largest_magnitude(np.array(entries)), np.abs(entries).max())


@pytest.mark.parametrize("lag", [1, 2, 3, 10])
def test_a_generic_vector_has_no_small_entry_and_no_pattern(lag):
    vector = generic_vector(2000)
    assert 0.5 <= np.abs(vector).min() < np.abs(vector).max() <= 1
    assert abs(vector.mean()) < 0.05
    assert abs(np.mean(vector[lag:] * vector[:-lag])) < 0.05
    assert_array_equal(generic_vector(lag), vector[:lag])
