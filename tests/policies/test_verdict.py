import numpy as np
import pytest
from state_helpers import ask, state_at

from scipy_linesearch_ext._policies.verdict import verdict

ALIVE = np.array([False, False])


def state_with(value=1.0, n=2, **keywords):
    return state_at(lambda x: value + x @ x, np.zeros(n), x0=np.ones(n), **keywords)


@pytest.mark.parametrize(
    ("keywords", "converged", "reason"),
    [
        ({}, True, "converged"),
        ({}, False, "settled"),
        ({"value": 1e-9}, False, "zero_value"),
        ({"value": 1e-5, "decrease": 1e9}, False, "settled"),
        ({"value": 1e-9, "decrease": 1e-9}, False, "settled"),
        ({"stall": "step_resolution"}, False, "rounding_limit"),
        ({"noise": 1e-4}, False, "noise_limit"),
        ({"noise": 1e-4}, True, "converged"),
        ({"noise": 1e-4, "jac": None}, True, "noise_limit"),
        ({"noise": 0.1}, True, "too_noisy"),
    ],
    ids=str,
)
def test_reasons(keywords, converged, reason):
    ending = ask(verdict, state_with(**keywords), 1e-9, converged, ALIVE)
    assert (ending.reason, ending.without_effect) == (reason, ())


def test_no_effect_is_a_failure_only_without_a_decrease():
    assert ask(verdict, state_with(decrease=0), 0.0, True, ~ALIVE).reason == "flat_start"
    assert ask(verdict, state_with(decrease=1), 0.0, True, ~ALIVE).success


def test_noise_that_hides_every_effect_is_not_a_flat_start():
    assert ask(verdict, state_with(decrease=0.1, noise=1), 0.0, True, ~ALIVE).reason == "too_noisy"


def test_all_variables_without_effect_are_returned_and_the_first_are_named():
    ending = ask(verdict, state_with(n=50), 0.0, True, np.arange(50) > 0)
    assert ending.without_effect == tuple(range(1, 50))
    assert "x[1], x[2]" in ending.message
    assert "x[0]" not in ending.message
    assert "x[49]" not in ending.message
