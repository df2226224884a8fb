"""The fast way to zero entries agrees with the plain one."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from scipy_linesearch_ext._objective.masks import masked


@given(st.lists(st.tuples(st.floats(), st.booleans()), min_size=1))
def test_masked_is_where(entries):
    vector, keep = map(np.array, zip(*entries, strict=True))
    assert_array_equal(masked(vector, keep), np.where(keep, vector, 0.0))
    assert_array_equal(masked(vector[::-2], keep[::-2]), np.where(keep, vector, 0.0)[::-2])
