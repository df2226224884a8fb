"""The damped steps of each subproblem, against the normal equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from scipy_linesearch_ext._linalg import subproblems
from scipy_linesearch_ext._linalg.linearization import Linearization
from scipy_linesearch_ext._linalg.subproblems import Subproblems

RNG = np.random.default_rng(0)
MATRIX, TARGET, SCALES = RNG.normal(size=(9, 5)), RNG.normal(size=9), 10 ** RNG.uniform(-1, 1, 5)
FORMS = pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator])


def damped(matrix, gradient, damping):
    return -np.linalg.pinv(matrix.T @ matrix + damping * np.eye(5)) @ gradient


@FORMS
@pytest.mark.parametrize("held", [False, True])
def test_an_undamped_step_solves_least_squares(form, held):
    scales, shift = (SCALES * [1, 0, 1, 1, 1], np.array([0, 0.7, 0, 0, 0])) if held else (SCALES, None)
    target = TARGET + MATRIX @ shift if held else TARGET
    problem = Subproblems(tolerance=1e-12)(Linearization(form(MATRIX), TARGET), scales, shift)
    step, damping, gain = problem.within(1e3)
    assert damping == 0
    assert_allclose(step, np.linalg.lstsq(MATRIX * scales, -target, rcond=None)[0], atol=1e-9)
    assert gain == pytest.approx(0.5 * (target @ target - np.sum((MATRIX * scales @ step + target) ** 2)))
    assert_allclose(problem.for_gradient(scales, 0.3), damped(MATRIX * scales, scales, 0.3), atol=1e-9)


@FORMS
@pytest.mark.parametrize("length", [1e-9, 0.05])
def test_a_damped_step_has_its_length_and_its_gain(form, length, monkeypatch):
    monkeypatch.setattr(subproblems, "_PLAIN_ITERATIONS", 0)  # a sparse matrix gets its factor at once
    step, damping, gain = Subproblems()(Linearization(form(MATRIX), TARGET), SCALES).within(length)
    scaled, image = MATRIX * SCALES, MATRIX * SCALES @ step
    assert 0.999 * length < np.linalg.norm(step) < 1.101 * length
    assert gain == pytest.approx(-image @ (TARGET + 0.5 * image), rel=1e-9, abs=0)
    assert damping > 0
    if form is not aslinearoperator:  # that step is only cut short
        assert_allclose(step, damped(scaled, TARGET @ scaled, damping), rtol=1e-5)


@pytest.mark.parametrize(("error", "is_singular"), [(1e-12, False), (1e-7, True)])
def test_a_direction_within_the_errors_of_the_columns_is_singular(error, is_singular):
    matrix = np.column_stack([MATRIX[:, :4], MATRIX[:, 0] + 1e-8 * MATRIX[:, 4]])
    linear = Linearization(matrix, TARGET)
    linear.errors = np.full(5, error)
    condition = Subproblems()(linear, np.ones(5)).condition()
    assert condition == pytest.approx(np.inf if is_singular else 1 / np.linalg.svd(matrix)[1][-1], rel=1e-3)
