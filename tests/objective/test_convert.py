import numpy as np
import pytest
from scipy import sparse

from scipy_linesearch_ext._objective import convert


@pytest.mark.parametrize("raw", [2, [2.0], np.full((1, 1), 2), 2 + 0j, 2 + 1e-16j, np.float32(2)], ids=repr)
def test_forms_of_a_value(raw):
    assert convert.scalar_array(raw).item() == 2


@pytest.mark.parametrize(
    ("raw", "remedy"),
    [
        (None, "returned None"),
        ((1, [2]), "jac=True"),
        (np.ones(3), "Sum"),
        (2 + 1e-3j, "complex"),
        ("2", "real"),
    ],
    ids=repr,
)
def test_what_is_no_value(raw, remedy):
    with pytest.raises((TypeError, ValueError), match=remedy):
        convert.scalar_array(raw)


def test_what_is_masked_is_nan():
    assert np.isnan(convert.vector(np.ma.array([1, 0], mask=[0, 1]), 2, "it")).tolist() == [False, True]


def test_a_vector_takes_any_shape_of_the_right_size():
    assert convert.vector([[1, 2], [3, 4]], 4, "it").tolist() == [1, 2, 3, 4]
    with pytest.raises(ValueError, match=r"it must have shape \(3,\)"):
        convert.vector([[1, 2], [3, 4]], 3, "it")


@pytest.mark.parametrize(
    ("given", "expected"), [(int, float), (np.float32, np.float32), (np.longdouble, float)]
)
def test_only_a_short_float_type_of_x0_is_kept(given, expected):
    x0, dtype = convert.start_vector(np.ones(2, given))
    assert (x0.dtype, dtype) == (float, expected)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_matrix_is_copied(form):
    raw = form(np.eye(2))
    operator = convert.square_operator(raw, 2, "it")
    raw[0, 0] = 5
    assert operator[0, 0] == 1
