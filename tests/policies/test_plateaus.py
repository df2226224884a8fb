import numpy as np
import pytest
from numpy.testing import assert_allclose
from state_helpers import ask, model_at, quadratic, state_at

from scipy_linesearch_ext._policies.plateaus import leave_plateau, lower_far_away, without_effect

SECOND = np.array([False, True])


def dead_in(state):
    return ask(without_effect, state, model_at(state)).tolist()


@pytest.mark.parametrize(("height", "dead"), [(0, True), (1.5e-5, True), (1.5e-4, False)])
def test_an_effect_is_judged_over_the_way_that_the_variable_has_come(height, dead):
    def fun(x):
        return 1 + x[0] ** 2 + height * np.exp(-x[1]) / (1 + 0.5 * 20) / 20

    state = state_at(fun, [0, 0], x0=[1, -20])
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
    lower = ask(leave_plateau, state, SECOND).sample
    assert lower.x[0] == 0
    assert lower.value < 2 - 1e-7


def test_an_optimum_at_infinity_has_nothing_lower_behind_it():
    state = state_at(lambda x: 1 + x[0] ** 2 + np.exp(-x[1]), [0, 100], x0=[5, 0])
    assert ask(leave_plateau, state, SECOND) is None


def test_a_variable_that_never_moved_costs_no_call():
    state = state_at(lambda x: 1 + x[0] ** 2, [0, 3], x0=[5, 3])
    assert ask(leave_plateau, state, SECOND) is None
    assert state.objective.calls.nfev == 1


def test_a_minimum_without_curvature_is_no_plateau():
    assert dead_in(state_at(lambda x: 1 + x[0] ** 2 + x[1] ** 6, [0, 0], x0=[1, 1])) == [False, False]


@pytest.mark.parametrize("n", [3, 40])
def test_every_variable_of_a_flat_minimum_is_judged_alike(n):
    assert not any(dead_in(state_at(lambda x: 1 + np.sum(x**6), np.zeros(n), x0=np.ones(n))))


def test_one_variable_is_brought_back_to_the_edge_of_its_plateau():
    def fun(x):
        return 1 + (max(x[0], 0) - 0.05) ** 2 + 50 * max(x[1], 0)

    state = state_at(fun, [-1, -0.01], np.zeros_like, x0=[1, 1])
    assert_allclose(ask(leave_plateau, state, np.full(2, True)).sample.x, [0.05, -0.01], atol=0.04)


@pytest.mark.parametrize(("others", "reason"), [(1, "plateau"), (3, "plateau"), (5, None)])
def test_a_part_that_is_switched_off_is_a_failure_unless_it_is_a_small_one(others, reason):
    def fun(x):
        return 1 + x[0] ** 2 * np.exp(-x[1]) + x[2:] @ x[2:]

    state = state_at(fun, [3, 100, *[0] * others], x0=np.ones(2 + others))
    ending = ask(leave_plateau, state, np.arange(2 + others) < 2)
    assert (ending and ending.reason) == reason


def test_variables_that_head_for_infinity_together_are_no_failure():
    state = state_at(lambda x: 1 + np.exp(-x.sum()), [50, 50, 50], x0=np.zeros(3))
    assert ask(leave_plateau, state, np.full(3, True)) is None


@pytest.mark.parametrize("unit", [1e9, 1e12])
def test_a_weak_variable_is_followed_far_beyond_its_radius(unit):
    state = state_at(lambda x: 1 + x[0] ** 2 + (x[1] / unit - 1) ** 2, [0, 1], x0=[1, 1])
    assert 0.01 < ask(lower_far_away, state, model_at(state)).x[1] / unit < 1


def test_a_weak_variable_is_not_followed_beyond_its_own_minimum():
    state = state_at(lambda x: 1 + x[0] ** 2 + 1e-14 * np.cosh(x[1]), [0, 3], x0=[1, 3])
    model, calls = model_at(state), state.objective.calls.nfev
    assert ask(lower_far_away, state, model) is None
    assert state.objective.calls.nfev == calls
