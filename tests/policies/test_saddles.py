import numpy as np
import pytest
from state_helpers import ask, model_at, state_at

import scipy_linesearch_ext as ext
from scipy_linesearch_ext._policies.saddles import way_down


def lower_than_origin(fun, n=2, **keywords):
    state = state_at(fun, np.zeros(n), **keywords)
    return ask(way_down, state, model_at(state)), state.objective.calls


def test_a_minimum_costs_no_probe():
    lower, calls = lower_than_origin(lambda x: 1 + x @ x)
    assert (lower, calls.nfev) == (None, 1)


@pytest.mark.parametrize("quartic", [0, 1e4])
def test_negative_curvature_is_followed_as_far_as_it_lasts(quartic):
    lower, _ = lower_than_origin(lambda x: 1 + x[0] * x[1] + quartic * (x @ x) ** 2)
    assert lower.value < 1 - 1e-7
    assert lower.x[0] * lower.x[1] < 0


@pytest.mark.parametrize("side", [(0, 1), (-1, 0)], ids=str)
def test_the_way_down_leads_into_the_box(side):
    lower, _ = lower_than_origin(lambda x: 1 + x[0] ** 2 - x[1] ** 2, bounds=[(-1, 1), side])
    assert lower.value < 0.99


def test_values_must_bear_the_hessian_out():
    assert lower_than_origin(lambda x: 1 + x @ x, hess=lambda x: -np.eye(2))[0] is None


@pytest.mark.parametrize(
    "level",
    [lambda t: t**3, lambda t: -(t**3), lambda t: -0.01 * t**4, lambda t: t**5 * 10 - t**4 + 4 * t**6],
)
def test_a_direction_that_is_level_only_to_second_order_is_tried(level):
    assert lower_than_origin(lambda x: 1 + x[0] ** 2 + level(x[1]))[0].value < 1 - 1e-7


def test_a_curved_valley_is_followed():
    lower, _ = lower_than_origin(lambda x: 1 + np.cosh(3 * (x[0] - x[1] ** 2)) - 0.001 * x[1] ** 4)
    assert lower.value < 2 - 1e-7


def test_the_way_down_may_be_the_second_flat_direction():
    lower, _ = lower_than_origin(lambda x: 1 + x[0] ** 2 + 1e-7 * x[2] ** 2 - x[2] ** 4, n=3)
    assert lower.value < 1 - 1e-7


def test_many_unused_variables_cost_few_probes():
    lower, calls = lower_than_origin(lambda x: 1 + x[0] ** 2, n=12)
    assert lower is None
    assert calls.nfev < 12


def test_a_valley_with_steep_walls_takes_a_second_correction():
    lower, _ = lower_than_origin(lambda x: 1 + np.cosh(9 * (x[0] - x[1] ** 2)) - 0.1 * x[1] ** 4)
    assert lower.value < 2 - 1e-7


def test_corrections_that_converge_slowly_are_given_up():
    lower, calls = lower_than_origin(lambda x: np.sqrt(1 + 1e4 * (x[0] - x[1] ** 2) ** 2))
    assert lower is None
    assert calls.nfev < 10


def test_slight_negative_curvature_is_followed_along_a_bent_valley():
    def fun(x):
        return 100 + 50 * (x[1] - x[0] ** 2) ** 2 - 0.01 * x[0] ** 2 + 0.3 * x[0] ** 4

    result = ext.lbfgs_wolfe(fun, [0.0, -2.0], finite_diff_scheme="cs")
    assert result.success
    assert result.fun < 100 - 0.5 * 0.01**2 / 1.2  # over half of the depth, the rest being immaterial
