import numpy as np
import pytest
from numpy.testing import assert_allclose
from state_helpers import ask, quadratic, state_at, vector

from scipy_linesearch_ext._policies.check import check
from scipy_linesearch_ext._policies.decisions import Jump, Refine
from scipy_linesearch_ext._policies.stopping import DefaultRule, Tolerances
from scipy_linesearch_ext._support.endings import Ending
from scipy_linesearch_ext.directions._protocol import Declarations

MET = Ending("gtol")


def decide(state, claim=Ending("converged"), leaves_saddles=True):  # noqa: B008
    state.claim = claim
    rule = Tolerances(gtol=1e-5) if claim == MET else DefaultRule()
    return ask(check, state, rule, Declarations(leaves_saddles=leaves_saddles), may_step=True)[0]


def near_minimum(distance, **keywords):
    return state_at(lambda x: 1 + (x - 1) ** 2 @ [1, 5], [1 + distance, 1], x0=[3, 3], **keywords)


def on_saddle():
    fun, jac = quadratic([1, -1])
    return state_at(fun, [0, 0], jac, x0=[1, 0])


def test_a_true_claim_costs_one_gradient_per_variable():
    state = near_minimum(1e-9)
    assert decide(state).reason == "converged"
    assert (state.objective.calls.nfev, state.objective.calls.njev) == (1, 3)


def test_a_false_claim_is_answered_with_the_newton_step():
    jump = decide(near_minimum(0.1))
    assert (jump.event, jump.ending) == ("reset", None)
    assert_allclose(jump.sample.x, 1, rtol=1e-5)


def test_cheap_digits_are_taken_in_one_last_step():
    jump = decide(near_minimum(1e-4), Ending("settled"))
    assert jump.ending.reason == "converged"
    assert_allclose(jump.sample.x, 1, rtol=1e-8)


def test_a_lower_point_that_was_seen_is_returned_to():
    state = state_at(lambda x: x[0] * np.sin(x[0]), [0], x0=[1])
    best = state.objective.sample(vector(5))
    assert decide(state).sample is best
    assert decide(state, MET).sample is best


def test_a_tolerance_that_is_met_costs_nothing():
    state = near_minimum(0.1)
    assert decide(state, MET) == MET
    assert (state.objective.calls.nfev, state.objective.calls.njev) == (1, 1)


@pytest.mark.parametrize(
    "claim", [Ending("converged"), Ending("settled"), MET], ids=lambda claim: claim.reason
)
def test_a_saddle_in_a_variable_that_never_moved_is_left(claim):
    jump = decide(on_saddle(), claim)
    assert jump.event == "negative_curvature"
    assert jump.sample.value < 1


def test_a_direction_may_have_the_saddle_reported():
    assert decide(on_saddle(), leaves_saddles=False).reason == "saddle_point"


def test_differences_that_were_fitted_elsewhere_are_refined_first():
    state = near_minimum(0.5, jac=None)
    state.sample = state.objective.sample(vector(1, 1))
    state.point = state.view(state.sample)
    assert isinstance(decide(state), Refine)


def test_a_gradient_that_is_always_zero_is_found_out():
    state = state_at(lambda x: 1 + x @ x, [2, 1], np.zeros_like, nit=0, noise_nit=0)
    assert decide(state).reason == "gradient_mismatch"


def test_a_plateau_is_left_by_the_way_back():
    jump = decide(state_at(lambda x: 2 + x[0] ** 2 - np.exp(-((x[1] - 2) ** 2)), [0, 60], x0=[1, 0]))
    assert isinstance(jump, Jump)
    assert jump.sample.x[1] < 10
    assert jump.sample.value < 2


@pytest.mark.parametrize("rule", [DefaultRule(), Tolerances(ftol=1e-9)], ids=["default", "ftol"])
@pytest.mark.parametrize(("kink", "reason"), [(0, "search_failed"), (1, "nonsmooth")])
def test_restarts_that_run_out_name_a_kink_and_claim_nothing(rule, kink, reason):
    state = state_at(
        lambda x: x @ x + kink * abs(x[0] - 1),
        np.ones(201),  # too many variables to settle the kink
        lambda x: 2 * x + kink * np.sign(x[0] - 1) * (np.arange(x.size) == 0),
        stall="step_resolution",
        restarts=4,
    )
    assert ask(check, state, rule, Declarations(), may_step=True)[0].reason == reason
