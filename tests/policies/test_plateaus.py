import numpy as np
import pytest
from state_helpers import ask, model_at, quadratic, state_at

from scipy_linesearch_ext._policies.plateaus import lower_on_the_way_back, without_effect

SECOND = np.array([False, True])


def dead_in(state):
    return ask(without_effect, state, model_at(state)).tolist()


@pytest.mark.parametrize(("height", "dead"), [(0, True), (1.5e-5, True), (1.5e-4, False)])
def test_an_effect_is_judged_over_the_way_that_the_variable_has_come(height, dead):
    def fun(x):
        return 1 + x[0] ** 2 + height * np.exp(-x[1]) / (1 + 0.5 * 20) / 20

    state = state_at(fun, [0, 0], x0=[1, -20])
    state.objective.first_scales = np.ones(2)
    assert dead_in(state) == [False, dead]


def test_a_variable_in_large_units_has_an_effect():
    fun, jac = quadratic([1, 1e-12], centre=[1, 1e6])
    assert dead_in(state_at(fun, [1, 1e6], jac)) == [False, False]


def test_variables_that_bounds_hold_are_not_named():
    state = state_at(lambda x: 1 + x[0], [0, 0, 0], bounds=[(0, 1), (0, 0), (0, 1)])
    assert dead_in(state) == [False, False, True]


@pytest.mark.parametrize("well", [50, 25, 10, 3, 0])
def test_the_way_back_finds_a_well_that_was_overshot(well):
    state = state_at(lambda x: 2 + x[0] ** 2 - np.exp(-((x[1] - well) ** 2) / 0.25), [0, 100], x0=[5, 0])
    lower = ask(lower_on_the_way_back, state, SECOND)
    assert lower.x[0] == 0
    assert lower.value < 2 - 1e-7


def test_an_optimum_at_infinity_has_nothing_lower_behind_it():
    state = state_at(lambda x: 1 + x[0] ** 2 + np.exp(-x[1]), [0, 100], x0=[5, 0])
    assert ask(lower_on_the_way_back, state, SECOND) is None


def test_a_variable_that_never_moved_costs_no_call():
    state = state_at(lambda x: 1 + x[0] ** 2, [0, 3], x0=[5, 3])
    assert ask(lower_on_the_way_back, state, SECOND) is None
    assert state.objective.calls.nfev == 1


def test_a_minimum_without_curvature_is_no_plateau():
    assert dead_in(state_at(lambda x: 1 + x[0] ** 2 + x[1] ** 6, [0, 0], x0=[1, 1])) == [False, False]
