"""Differences and checks stay near the run, and never turn a finished fit into an exception."""

import math

import numpy as np
import pytest
from fit_helpers import each_drop_in, fit, gradient_of
from loop_helpers import Logged, with_and_without_gradient

pytestmark = [each_drop_in, with_and_without_gradient]


def test_a_variable_that_fades_is_not_probed_until_exp_overflows(method, given):
    def fun(x):
        return 1 + (x[0] - 2) ** 2 + math.exp(x[1])

    result = fit(method, given, fun, [0, 0], lambda x: [2 * (x[0] - 2), math.exp(x[1])])
    assert result.success
    assert result.fun == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("weight", [0, 1e-30, 1e-14])
def test_a_variable_with_next_to_no_effect_is_probed_nearby(method, given, weight):
    def plain(x):
        return 1 + (x[0] - 2) ** 2 + weight * np.cosh(x[1])

    fun, jac = Logged(plain), Logged(gradient_of(plain))
    result = fit(method, given, fun, [0.5, 3], jac)
    assert result.success
    assert result.x[0] == pytest.approx(2)
    assert np.abs(fun.points + jac.points).max() < 30


def test_a_check_that_leaves_the_domain_does_not_raise(method, given):
    def fun(x):
        return 1 + (x[0] - 2) ** 2 + 0 * math.sqrt(x[1])

    result = fit(method, given, fun, [0.5, 0.2], lambda x: [2 * (x[0] - 2), 0 * math.sqrt(x[1])])
    assert result.success
    assert result.x[0] == pytest.approx(2)
