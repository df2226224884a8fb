import numpy as np
import pytest
from fit_helpers import jitter
from loop_helpers import Logged
from numpy.testing import assert_allclose
from state_helpers import objective_of, quietly, started, vector

from scipy_linesearch_ext._objective.calls import BudgetSpent
from scipy_linesearch_ext._objective.curvature import Curvature
from scipy_linesearch_ext._objective.objective import MeasuredNoise


def test_the_best_sample_is_the_lowest_finite_one():
    objective = objective_of(np.sum, [3], np.ones_like)
    for x in (3, 1, np.nan, -np.inf, 2):
        objective.sample(vector(x))
    assert (objective.best.value, objective.met_minus_infinity) == (1, True)


def test_a_gradient_is_computed_once():
    objective, sample = started(np.sum, [3], jac=np.ones_like)
    objective.gradient(sample)
    assert objective.calls.njev == 1


def test_each_refinement_gains_digits():
    objective, _ = started(lambda x: np.exp(x).sum(), [1, 2])
    sample, errors = objective.sample(vector(1.1, 2.1)), []
    while objective.can_refine(sample):
        errors.append(np.abs(objective.gradient(sample) / np.exp(sample.x) - 1).max())
        quietly(objective.refine, sample)
    assert (np.array(errors) < [1e-6, 1e-9]).all()
    assert_allclose(sample.gradient, np.exp(sample.x), rtol=1e-11)


def test_a_refinement_that_a_limit_cuts_short_leaves_the_gradient_as_it_was():
    objective, sample = started(lambda x: np.exp(x).sum(), [1, 2])
    quietly(objective.refine, sample)
    gradient, objective.calls.most_calls = sample.gradient, objective.calls.nfev + 1
    with pytest.raises(BudgetSpent):
        quietly(objective.refine, sample)
    assert sample.gradient is gradient
    assert objective.differences.order == 2


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_without_a_measurement_the_noise_is_a_few_roundings(dtype):
    assert 2 < objective_of(np.sum, [1], dtype=dtype).noise(-8.0) / (8 * np.finfo(dtype).eps) < 10


def test_measured_noise_falls_with_the_root_of_f():
    objective = objective_of(np.sum, [1])
    objective.measured_noise = MeasuredNoise(1e-8, at=100)
    assert_allclose([objective.noise(value) for value in (400, 100, 1)], [1e-8, 1e-8, 1e-9], rtol=1e-6)


@pytest.mark.parametrize(
    ("fun", "least", "most"),
    [
        (lambda x: np.exp(3 * x[0] - 3), 0, 1e-11),
        (lambda x: x[0] + 1e-6 * jitter(x), 5e-7, 5e-6),
        (lambda x: np.round(x[0], 2), 3e-3, 3e-2),
    ],
    ids=["smooth", "random", "rounded"],
)
def test_the_noise_is_measured(fun, least, most):
    objective, sample = started(fun, [1], jac=np.ones_like)
    assert least <= quietly(objective.measure_noise, sample) < most


def test_noise_is_sought_near_the_point_and_in_the_box():
    fun = Logged(lambda x: 1.0)
    objective, sample = started(fun, [1, 1], jac=np.ones_like, bounds=[(1, None), (None, 1)])
    assert quietly(objective.measure_noise, sample) == 0
    moves = (np.array(fun.points[1:]) - 1) * [1, -1]
    assert ((moves > 0) & (moves < 0.1)).all()


@pytest.mark.parametrize(("latest", "least", "most"), [(3e-2, 0.5, 1), (1e-6, 2e-5, 3e-4)])
def test_probes_look_past_scales_that_a_ripple_has_shrunk(latest, least, most):
    objective = objective_of(np.sum, [1], np.ones_like)
    for scale in (1, latest):
        objective.remember(Curvature(objective.x0, 0.0, vector(scale), 1.0, vector(1)))
    assert least <= abs(objective.inward_heading(objective.x0)) <= most


@pytest.mark.parametrize(("start", "value", "extent"), [(9, -5, 5), (1e9, 0, 1e-3), (1e-6, 0, 1e-9)])
def test_the_extent_of_a_vanishing_f_is_a_share_of_its_decrease(start, value, extent):
    objective = objective_of(np.sum, [1])
    objective.start_value = start
    assert extent / 3 < objective.extent(value) < 3 * extent
