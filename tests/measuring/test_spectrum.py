import numpy as np
import pytest
from numpy.testing import assert_allclose
from state_helpers import vector

from scipy_linesearch_ext._measuring.record import Curvature
from scipy_linesearch_ext._measuring.spectrum import spectrum


def spectrum_of(matrix, scales=(1, 1), free=(True, True)):
    matrix = np.array(matrix, dtype=float)
    return spectrum(
        Curvature(np.zeros(2), 0.0, vector(*scales), 1.0, matrix.diagonal(), matrix), np.array(free)
    )


def test_scales_let_a_badly_scaled_matrix_be_inverted():
    inverse = spectrum_of([[2e20, 1], [1, 1e-20]], scales=(1e-10, 1e10)).inverse(np.zeros(2), 1)
    assert_allclose(inverse, [[1e-20, -1], [-1, 2e20]])


def test_negative_curvature_is_mirrored():
    assert_allclose(spectrum_of([[-4, 0], [0, 2]]).inverse(np.zeros(2), 1), np.diag([0.25, 0.5]))


def test_a_step_without_curvature_is_as_long_as_allowed():
    gradient = vector(3, 3)
    assert_allclose(spectrum_of([[0, 0], [0, 2]]).inverse(gradient, 7) @ gradient, [7, 1.5])


def test_held_variables_are_left_out():
    assert_allclose(
        spectrum_of([[4, 1], [1, 2]], free=(False, True)).inverse(np.zeros(2), 1), np.diag([0, 0.5])
    )


def test_entries_that_are_not_finite_count_as_zero():
    assert spectrum_of([[np.inf, np.nan], [np.nan, 2]]).curvatures.tolist() == [0, 2]


@pytest.mark.parametrize(("asymmetry", "error"), [(0, 1e-14), (1e-4, 1e-5)])
def test_the_error_comes_from_rounding_or_asymmetry(asymmetry, error):
    assert error / 3 < spectrum_of([[1, asymmetry], [0, 1]]).error < 3 * error
