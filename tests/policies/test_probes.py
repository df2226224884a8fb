import numpy as np
import pytest
from numpy.testing import assert_allclose
from state_helpers import ask, state_at, vector

from scipy_linesearch_ext._policies.probes import is_lower, lower_along, probe
from scipy_linesearch_ext._policies.stopping import material_gain


def test_a_gain_is_material_beyond_seven_digits_and_a_few_noise_levels():
    assert 3e-8 < ask(material_gain, state_at(np.sum, [1])) < 3e-7
    assert 2e-3 < ask(material_gain, state_at(np.sum, [1], noise=1e-3)) < 1e-2


def test_a_probe_keeps_its_direction_but_stays_near():
    state = state_at(np.sum, [5, 0])
    assert_allclose(ask(probe, state, vector(1, 0.5)).x, [6, 0.5])
    assert_allclose(ask(probe, state, vector(1000, 100)).x, [10, 0.5])
    state.max_step = vector(np.inf, 0.1)
    assert_allclose(ask(probe, state, vector(1000, 100)).x, [6, 0.1])


def test_a_probe_stays_in_the_box():
    assert ask(probe, state_at(np.sum, [5, 0], bounds=[(0, 5.5)] * 2), vector(1, -1)).x.tolist() == [5.5, 0]


@pytest.mark.parametrize(
    ("value", "slope", "lower"),
    [(0.9, 1, True), (1 - 1e-9, 1, False), (np.nan, 1, False), (-np.inf, 1, False), (0.9, np.nan, False)],
)
def test_a_lower_point_is_one_worth_going_on_from(value, slope, lower):
    state = state_at(lambda x: value if x[0] else 1.0, [0], lambda x: [slope if x[0] else 1])
    assert ask(is_lower, state, probe(state, vector(1))) == lower


@pytest.mark.parametrize("minimizer", [0.3, 1e-2, 1e-4])
def test_backtracking_finds_a_good_part_of_the_gain(minimizer):
    state = state_at(lambda x: 1 + (x[0] / minimizer - 1) ** 2, [0])
    assert ask(lower_along, state, vector(1), -2 / minimizer, 0.0).value < 1.7


def test_backtracking_gives_up_soon_and_returns_the_longest_trial():
    state = state_at(lambda x: 1 + x @ x, [0])
    assert ask(lower_along, state, vector(1), -1e30, 0.0).x == 1
    assert state.objective.calls.nfev < 15


def test_backtracking_stops_where_the_promise_is_immaterial():
    state = state_at(lambda x: 1 + x @ x, [0])
    ask(lower_along, state, vector(1), -1e-7, 0.0)
    assert state.objective.calls.nfev == 2


def test_a_promise_beyond_the_radii_is_followed_while_f_falls():
    state = state_at(lambda x: 1 + (x[0] / 1e10 - 1) ** 2, [0])
    assert ask(lower_along, state, vector(1e10), -2.0, 2.0).value == pytest.approx(1)
    assert state.objective.calls.nfev < 10
