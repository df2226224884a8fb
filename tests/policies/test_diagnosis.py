import math

import numpy as np
import pytest
from fit_helpers import jitter
from state_helpers import ask, model_at, quadratic, state_at

from scipy_linesearch_ext._policies.decisions import Jump, SetNoise
from scipy_linesearch_ext._policies.diagnosis import (
    diagnose,
    gradient_jump,
    gradient_mismatch,
    is_steep,
    lower_down_steepest_variable,
    many_kinks,
    unresolved_variable,
)


def past(beyond, **keywords):
    """A state at 0, with f = 1 and a slope of -1, where f goes on as ``1 + beyond(x)``."""
    return state_at(
        lambda x: 1 + (beyond(x[0]) if x[0] > 0 else -x[0]),
        [0],
        lambda x: [(beyond(x[0] + 1e-20j).imag * 1e20) if x[0] > 0 else -1],
        **keywords,
    )


def test_a_slope_that_goes_on_is_followed_far_in_few_calls():
    state = past(lambda t: -t + 10 * t * t)
    jump = ask(diagnose, state)
    assert isinstance(jump, Jump)
    assert jump.sample.value < 1 - 0.025 / 4
    assert state.objective.calls.nfev < 12


def test_nan_just_downhill_is_a_domain_edge():
    assert ask(diagnose, past(lambda t: t * np.nan)).reason == "domain_edge"


def test_minus_infinity_just_downhill_is_unbounded():
    assert ask(diagnose, past(lambda t: -np.inf)).reason == "unbounded"


@pytest.mark.parametrize(
    "beyond", [lambda t: t, lambda t: 1e-3 * t, lambda t: 5 + t], ids=["kink", "mild", "jump"]
)
def test_kinks_and_jumps(beyond):
    assert ask(diagnose, past(beyond)).reason == "nonsmooth"


def test_a_small_jump_is_noise():
    decision = ask(diagnose, past(lambda t: 1e-4 - t))
    assert isinstance(decision, SetNoise)
    assert decision.level == pytest.approx(1e-4, rel=0.1)


def test_a_step_of_a_few_noise_levels_is_looked_past():
    assert isinstance(ask(diagnose, past(lambda t: 5e-5 - t, noise=1e-6)), Jump)


@pytest.mark.parametrize("curvature", [1e-2, 1, 1e8])
def test_a_smooth_minimum_has_no_cause(curvature):
    fun, jac = quadratic([curvature])
    assert ask(diagnose, state_at(fun, [1e-9 / curvature], jac)) is None


def test_a_gradient_that_points_uphill_is_wrong():
    fun, jac = quadratic([1, 5])
    assert ask(diagnose, state_at(fun, [1, 1], lambda x: -jac(x))).reason == "gradient_mismatch"


@pytest.mark.parametrize(("factor", "blamed"), [(1, False), (1.05, False), (2, True), (0.5, True), (0, True)])
def test_only_a_clear_error_in_the_gradient_is_blamed(factor, blamed):
    ending = ask(gradient_mismatch, state_at(lambda x: np.exp(x[0]), [1], lambda x: factor * np.exp(x)))
    assert (ending and ending.reason) == ("gradient_mismatch" if blamed else None)


@pytest.mark.parametrize(("shift", "blamed"), [(1e-4, False), (1e-3, True)])
def test_a_gradient_that_misplaces_the_minimum_only_slightly_is_harmless(shift, blamed):
    state = state_at(lambda x: 1 + 100 * x @ x, [shift], lambda x: 200 * (x - shift))
    assert bool(ask(gradient_mismatch, state)) == blamed


@pytest.mark.parametrize("x", np.linspace(0.1, 2, 8))
def test_unknown_noise_does_not_pass_for_a_wrong_gradient(x):
    state = state_at(lambda x: 1 + x @ x + 0.01 * jitter(x), [x], lambda x: 2 * x)
    assert ask(gradient_mismatch, state) is None


@pytest.mark.parametrize(("slope", "steep"), [(3e-3, False), (3e-2, True)])
def test_a_slope_is_steep_beside_the_decrease_over_the_way_that_was_come(slope, steep):
    state = state_at(lambda x: 1 + slope * x[0], [0], x0=[1])
    assert ask(is_steep, state, model_at(state)) == steep


@pytest.mark.parametrize(("curvature", "steep"), [(3e6, False), (3e7, True)])
def test_a_curvature_that_the_way_cannot_have_had_suggests_a_kink(curvature, steep):
    state = state_at(lambda x: 1 + 0.5 * curvature * x @ x, [0], x0=[1])
    assert ask(is_steep, state, model_at(state)) == steep


@pytest.mark.parametrize(("width", "unresolved"), [(1e-3, False), (3e-13, False), (1e-13, True)])
def test_a_spike_that_is_a_few_roundings_wide(width, unresolved):
    state = state_at(lambda x: 1 + x[0] ** 2 + ((x[1] - 1) / width) ** 2, [0, 1])
    ending = ask(unresolved_variable, state, model_at(state))
    assert (ending is not None and "x[1]" in ending.message) == unresolved


def test_many_kinks_need_mostly_rough_steps():
    assert (
        ask(many_kinks, state_at(np.sum, [1], roughness=0.9, suspect=True, slow_steps=5)).reason
        == "nonsmooth"
    )
    assert ask(many_kinks, state_at(np.sum, [1], roughness=0.3, suspect=True, slow_steps=5)) is None


@pytest.mark.parametrize("bounds", [None, [(None, None), (1, 1)], [(None, None), (1, 2)]])
@pytest.mark.parametrize(("kink", "jumps"), [(0, False), (1e-4, True), (1, True)])
def test_bisection_finds_a_small_jump_of_the_gradient_beside_curvature(kink, jumps, bounds):
    state = state_at(
        lambda x: x @ x + kink * abs(x[0] - 1),
        [1 + 1e-7, 1],
        lambda x: 2 * x + [kink * np.sign(x[0] - 1), 0],
        bounds=bounds,
    )
    assert bool(ask(gradient_jump, state)) == jumps


@pytest.mark.parametrize("origin", 10.0 ** np.arange(9, 15))
def test_the_spacing_of_numbers_is_no_jump_of_the_gradient(origin):
    state = state_at(lambda x: 1 + (x[0] - origin) ** 2, [origin], lambda x: 2 * (x - origin))
    model_at(state)
    assert ask(gradient_jump, state) is None


def test_the_rounding_of_a_constant_gradient_is_no_jump():
    state = state_at(np.sum, [1], lambda x: 1 + 1e-15 * (x > 1))
    assert ask(gradient_jump, state) is None


def test_a_gradient_is_not_asked_for_outside_the_domain():
    state = state_at(lambda x: x[0] if x[0] >= 1 else np.nan, [1], lambda x: [math.sqrt(x[0] - 1)])
    assert ask(gradient_jump, state) is None


def test_a_kink_is_judged_before_curvature_hides_it():
    assert ask(diagnose, past(lambda t: t + 1e4 * t * t)).reason == "nonsmooth"


def test_a_variable_at_the_foot_of_a_square_root_is_led_away():
    state = state_at(lambda x: (x[0] - 1) ** 2 + x[1] - np.sqrt(x[1]), [1.0001, 1e-19], x0=[3, 3])
    assert ask(lower_down_steepest_variable, state).sample.value < -1e-7
