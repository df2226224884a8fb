import numpy as np
import pytest
from fit_helpers import jitter
from state_helpers import ask, quietly, state_at

from scipy_linesearch_ext._measuring.gradients import refined_gradient
from scipy_linesearch_ext._policies.decisions import Refine, SetNoise
from scipy_linesearch_ext._policies.recovery import excusable_noise, is_noisy, recover, unmeasured_noise


def smooth(x):
    return 1 + x @ x


def test_with_a_gradient_the_only_remedy_is_to_measure_the_noise_once():
    assert isinstance(ask(recover, state_at(smooth, [1, 2])), SetNoise)
    assert ask(recover, state_at(smooth, [1, 2], nit=7, noise_nit=7)) is None


def test_differences_are_refined_until_they_are_of_fourth_order():
    state = state_at(smooth, [1, 2], None, nit=7, noise_nit=7)
    for _ in range(2):
        assert isinstance(ask(recover, state), Refine)
        state.sample.gradient, state.context.measured = quietly(refined_gradient, state.context, state.sample)
    assert state.context.measured.stencil.order == 4
    assert ask(recover, state) is None


def test_a_value_that_is_defined_at_one_point_only_is_a_domain_edge():
    state = state_at(lambda x: smooth(x) if x[1] == 2 else np.nan, [1, 2], None)
    ending = ask(recover, state)
    assert ending.reason == "domain_edge"
    assert "variable 1" in ending.message


@pytest.mark.parametrize("amplitude", [1e-11, 1e-6, 1e-2])
def test_real_noise_is_found_cheaply(amplitude):
    state = state_at(lambda x: smooth(x) + amplitude * jitter(x), [1, 2], lambda x: 2 * x)
    assert amplitude / 2 < ask(unmeasured_noise, state).level < 5 * amplitude
    assert state.objective.calls.nfev < 20


@pytest.mark.parametrize("gap", [-3e-5, -3e-7, 3e-7, 3e-5])
def test_a_cliff_is_not_noise(gap):
    state = state_at(lambda x: smooth(x) + 100 * ((x[0] - 1) / gap > 1), [1], lambda x: 2 * x)
    assert ask(unmeasured_noise, state).level < 1e-12


@pytest.mark.parametrize("width", [1e-2, 1e-4])
def test_the_shape_of_a_narrow_feature_is_not_noise(width):
    state = state_at(lambda x: 2 + np.sin((x[0] - 1) / width), [1])
    assert ask(unmeasured_noise, state).level < 1e-10


def test_a_few_hundred_roundings_are_not_called_noise():
    state = state_at(smooth, [0])
    assert not ask(is_noisy, state, 3e-13)
    assert ask(is_noisy, state, 3e-12)


@pytest.mark.parametrize(("value", "decrease", "most"), [(1, 50, 0.05), (1e4, 0, 0.01), (-1e4, 0, 0.01)])
def test_noise_is_excused_by_the_decrease_or_by_six_digits_of_f(value, decrease, most):
    assert most / 3 < ask(excusable_noise, state_at(np.sum, [value], decrease=decrease)) < 3 * most


def test_noise_that_is_smooth_at_a_far_closer_look_still_counts():
    state = state_at(lambda x: smooth(x) + 1e-6 * np.sin(2e6 * x[0]), [1], lambda x: 2 * x)
    assert ask(unmeasured_noise, state).level > 1e-7


def test_a_shape_that_fades_without_end_is_looked_at_a_few_times_only():
    state = state_at(lambda x: x[0] ** 4, [0])
    assert ask(unmeasured_noise, state).level < 1e-25
    assert state.objective.calls.nfev < 100
