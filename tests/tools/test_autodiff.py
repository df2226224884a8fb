"""What `from_jax` and `from_torch` do without their libraries. The tests that need them are in autodiff/."""

import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from scipy_linesearch_ext import from_jax, from_torch, train_torch
from scipy_linesearch_ext._tools.autodiff.layout import Layout

TYPES = st.sampled_from(["float32", "float64", "complex64", "complex128"])
ARRAYS = hnp.arrays(TYPES, hnp.array_shapes(min_dims=0, min_side=0, max_side=3), elements=st.integers(-9, 9))


@given(arrays=st.lists(ARRAYS, min_size=1, max_size=4).filter(lambda arrays: any(a.size for a in arrays)))
def test_arrays_survive_the_way_through_a_vector(arrays):
    arrays = [array.T * array.dtype.type(0.1 + 0.3j if array.dtype.kind == "c" else 0.1) for array in arrays]
    layout = Layout(arrays)
    vector = layout.join(arrays, layout.widest)
    assert vector.size == sum(array.size * (1 + np.iscomplexobj(array)) for array in arrays)
    for back, array in zip(layout.split(vector), arrays, strict=True):
        assert (back.shape, back.dtype) == (array.shape, array.dtype)
        assert np.array_equal(back, array)
        assert not np.shares_memory(back, vector)


@pytest.mark.parametrize(
    ("function", "extra"), [(from_jax, "jax"), (from_torch, "torch"), (train_torch, "torch")]
)
def test_a_missing_library_names_its_extra(monkeypatch, function, extra):
    monkeypatch.setitem(sys.modules, extra, None)
    with pytest.raises(ImportError, match=f"extra `{extra}`"):
        function(sum, [1.0])
