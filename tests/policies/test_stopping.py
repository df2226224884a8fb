import math

import numpy as np
import pytest
from state_helpers import ask, state_at, vector

from scipy_linesearch_ext._policies.stopping import DefaultRule, Tolerances, has_converged, negligible_gain
from scipy_linesearch_ext._support.endings import Ending
from scipy_linesearch_ext.directions import Step


def slope(value=1.0, x=(1, 1), **keywords):
    """A state with this value and the gradient (3, 4)."""
    return state_at(lambda y: value + (y - x) @ [3, 4], x, **keywords)


@pytest.mark.parametrize(
    ("value", "decrease", "expected"),
    [(2, 50, 2), (-2, 50, 2), (1e9, 50, 50), (0, 1e9, 1e-3), (0, 1e-6, 1e-9), (5, -1, 0)],
)
def test_the_negligible_gain_ignores_a_constant_and_a_far_start(value, decrease, expected):
    assert ask(negligible_gain, slope(value, decrease=decrease)) == pytest.approx(
        1e-7 * expected, rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    ("gain", "step", "expected"),
    [
        (3e-13, 1.0, True),
        (3e-12, 1.0, False),
        (3e-8, 5e-7, True),
        (3e-8, 2e-6, False),
        (3e-7, 1e-9, False),
    ],
)
def test_six_digits_show_in_the_gain_or_in_a_step_that_gains_nothing_material(gain, step, expected):
    assert ask(has_converged, slope(x0=[0, 0]), gain, vector(0, step)) == expected


@pytest.mark.parametrize(
    ("nit", "slow_steps", "settled"), [(5, 1, False), (5, 2, True), (1000, 20, False), (1000, 60, True)]
)
def test_a_longer_run_needs_more_slow_steps_to_settle(nit, slow_steps, settled):
    claim = ask(DefaultRule().after_step, slope(nit=nit, slow_steps=slow_steps), None)
    assert claim == (Ending("settled") if settled else None)


@pytest.mark.parametrize("rule", [DefaultRule(), Tolerances(ftol=1e-9)], ids=["default", "ftol"])
def test_a_gradient_of_zero_is_a_claim(rule):
    assert ask(rule.after_step, state_at(lambda x: x @ x, [0, 0]), None).reason == "converged"
    assert ask(rule.after_step, state_at(lambda x: x @ x, [0, 1e-200]), None) is None


def test_only_a_differenced_gradient_gives_up_within_the_noise():
    promise = 1e-5, vector(1, 1), 0.01
    assert ask(DefaultRule().before_search, slope(noise=1e-4), *promise) is None
    assert ask(DefaultRule().before_search, slope(noise=1e-4, jac=None), *promise).reason == "converged"


@pytest.mark.parametrize(("norm", "size"), [(math.inf, 4), (2, 5), (1, 7)])
def test_gtol_is_measured_in_the_chosen_norm(norm, size):
    assert ask(Tolerances(gtol=size, norm=norm).after_step, slope(), None).reason == "gtol"
    assert ask(Tolerances(gtol=0.99 * size, norm=norm).after_step, slope(), None) is None


def test_gtol_sees_the_gradient_as_far_as_the_bounds_let_it_lead():
    state = slope(bounds=[(1, 2), (0.75, 2)])
    assert ask(Tolerances(gtol=0.25).after_step, state, None).reason == "gtol"
    assert ask(Tolerances(gtol=0.24).after_step, state, None) is None


@pytest.mark.parametrize(("name", "size"), [("ftol", 0.2), ("xtol", 0.035), ("xrtol", 0.00998)])
def test_tolerances_on_a_step_mean_what_they_do_in_scipy(name, size):
    old, state = slope(10, (3.03, 4.04)).point, slope(8, (3, 4))
    step = Step(old, state.point, 1.0, state.point.x - old.x, vector(0, 0), 0.0, 0.0, -2.0, 0.0)
    assert ask(Tolerances(**{name: 1.01 * size}).after_step, state, step).reason == name
    assert ask(Tolerances(**{name: 0.99 * size}).after_step, state, step) is None


def test_only_gtol_alone_can_be_unreachable():
    limit, failure = Ending("rounding_limit"), Ending("too_noisy")
    assert ask(Tolerances(gtol=0).at_limit, slope(), limit).reason == "tolerance_unreachable"
    assert ask(Tolerances(gtol=0).at_limit, slope(), failure) == failure
    assert ask(Tolerances(gtol=0, ftol=0).at_limit, slope(), limit) == limit
    assert ask(DefaultRule().at_limit, slope(), limit) == limit


def test_digits_that_x_had_from_the_start_do_not_count():
    assert not ask(has_converged, slope(x=(1, 2020), x0=[0, 2019]), 3e-8, vector(0, 1e-3))


@pytest.mark.parametrize(("n", "share"), [(10, 1), (10_000, 1), (100_000, 0.1)])
def test_among_very_many_variables_gains_are_compared_with_the_part_of_some(n, share):
    state = state_at(lambda x: 5.0, np.zeros(n), np.ones_like, decrease=20)
    assert negligible_gain(state) == pytest.approx(5e-7 * share)
