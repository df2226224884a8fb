import math

import numpy as np
import pytest
from state_helpers import calls_of, vector

from scipy_linesearch_ext._objective.calls import BudgetSpent


def spoil(x):
    value, x[:] = x.sum(), np.nan
    return value


def refuse(x):
    raise KeyError


def test_the_user_may_overwrite_x_and_reuse_the_gradient():
    buffer, x = np.ones(2), vector(1, 2)
    calls = calls_of(spoil, lambda x: (spoil(x), buffer)[1], 2)
    assert calls.value(x) == (3, None)
    assert not np.shares_memory(calls.gradient(x), buffer)
    assert x.tolist() == [1, 2]
    assert (calls.nfev, calls.njev) == (1, 1)


def test_a_pair_counts_as_a_value_and_a_gradient():
    calls = calls_of(lambda x: (x @ x, 2 * x), True)
    assert calls.value(vector(3)) == (9, [6])
    assert calls.gradient(vector(1)) == [2]
    assert (calls.nfev, calls.njev) == (2, 2)


@pytest.mark.parametrize(("limit", "setting"), [("maxfun", "most_calls"), ("maxtime", "deadline")])
def test_a_limit_stops_the_call_before_it_is_made(limit, setting):
    calls = calls_of(refuse)
    setattr(calls, setting, -math.inf)
    with pytest.raises(BudgetSpent) as spent:
        calls.value(vector(1))
    assert (spent.value.limit, calls.nfev) == (limit, 0)


@pytest.mark.parametrize("jac", [refuse, True], ids=["apart", "paired"])
def test_caught_exceptions_read_as_nan_for_a_while(jac):
    calls, x = calls_of(refuse, jac), vector(1)
    with calls.catching((LookupError,)):
        assert np.isnan([calls.value(x)[0], *calls.gradient(x), *calls.values([x])]).all()
    with pytest.raises(KeyError):
        calls.value(x)


def test_the_precision_of_values_and_gradients_is_noted_apart():
    calls = calls_of(np.sum, np.float32)
    calls.value(vector(1))
    calls.gradient(vector(1))
    assert (calls.value_precision, calls.gradient_precision) == (2.0**-52, 2.0**-23)


def test_the_user_keeps_floating_point_warnings():
    calls = calls_of(lambda x: np.log(x[0]))
    with np.errstate(all="ignore"), pytest.warns(RuntimeWarning, match="log"):
        calls.value(vector(-1))


def test_workers_get_large_batches_that_fit_in_memory():
    n, sizes = 1_000_000, []

    def workers(function, points):
        sizes.append(len(points))
        return map(function, points)

    points = [np.broadcast_to(float(index), n) for index in range(40)]
    assert calls_of(lambda x: x[0], n=n, workers=workers).values(points).tolist() == list(range(40))
    assert 3e7 < 8 * n * max(sizes) < 3e8
