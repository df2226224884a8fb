"""Where, and in which order, the user's functions are called."""

import numpy as np
import pytest
from constrained_helpers import BALL, GAP, GAP_GRADIENT, NEAREST, START, eq, ineq, recording, solve
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.floats(-1, 1), min_size=3, max_size=3), st.sampled_from([None, 5]))
def test_no_call_leaves_the_box(x0, decimals):
    seen = []
    fun = recording(GAP if decimals is None else lambda x: round(GAP(x), decimals), seen)
    result = solve(fun, x0, eq(recording(BALL["fun"], seen)), bounds=(0.1, 0.7))
    assert result.success
    assert 0.1 <= np.min(seen) <= np.max(seen) <= 0.7


@pytest.mark.parametrize("keep_feasible", [False, True])
def test_linear_rows_that_hold_are_kept_even_by_the_check(keep_feasible):
    seen, rows = [], np.array([[1.0, 1, 1, 1], [1, -1, 0, 0], [0, 0, 1, -1]])
    constraint = LinearConstraint(rows, [1, 0, 0], [1, np.inf, np.inf], keep_feasible)
    result = solve(
        recording(lambda x: -x @ x, seen), np.full(4, 0.25), constraint, jac=lambda x: -2 * x, bounds=(0, 1)
    )
    assert result.fun == pytest.approx(-1)
    assert_allclose(np.array(seen) @ rows[0], 1, atol=1e-12)
    assert (np.array(seen) @ rows[1:].T).min() >= -1e-12


def test_keep_feasible_holds_when_a_stall_makes_the_run_measure():
    seen, plane = [], LinearConstraint(np.ones(3), 0.3, 0.3, keep_feasible=True)
    assert not solve(recording(GAP, seen), START, plane, jac=lambda x: -GAP_GRADIENT(x)).success
    assert_allclose(np.sum(seen, axis=1), 0.3, atol=1e-12)


@pytest.mark.parametrize("culprit", ["fun", "jac", "constraint"])
@pytest.mark.parametrize("catch", [(), ZeroDivisionError])
def test_nan_or_a_caught_exception_makes_it_step_back(culprit, catch):
    parts, failures = {"fun": GAP, "jac": GAP_GRADIENT, "constraint": BALL["fun"]}, []
    sound = parts[culprit]

    def fragile(x):
        if x @ x < 1.1:
            return sound(x)
        failures.append(x)
        return 1 / 0 if catch else np.nan * sound(x)

    parts[culprit] = fragile
    ball = ineq(parts["constraint"], BALL["jac"])
    result = solve(parts["fun"], START, ball, jac=parts["jac"], options={"catch": catch})
    assert_allclose(result.x, NEAREST, atol=1e-3)
    assert failures


def test_a_start_on_a_bound_where_f_is_not_finite():
    with np.errstate(all="ignore"):
        result = solve(lambda p: p @ np.log(p), [1, 0, 0], LinearConstraint(np.ones(3), 1, 1), bounds=(0, 1))
    assert_allclose(result.x, 1 / 3, atol=1e-3)


@pytest.mark.parametrize("error", [StopIteration, KeyError])
def test_an_exception_from_a_constraint_comes_through(error):
    def failing(x):
        if x[1] > 0:
            raise error
        return 1.0

    with pytest.raises(error):
        solve(GAP, START, ineq(failing))


@pytest.mark.parametrize("exact", [True, False])
def test_functions_that_read_what_fun_has_stored(exact):
    stored = {}

    def fun(x):
        stored["x"] = x.copy()
        x[:] = np.nan
        return GAP(stored["x"])

    ball = ineq(lambda _: BALL["fun"](stored["x"]), (lambda _: -2 * stored["x"]) if exact else None)
    result = solve(fun, START, ball, jac=(lambda _: GAP_GRADIENT(stored["x"])) if exact else None)
    assert_allclose(result.x, NEAREST, atol=1e-3)


def test_counts():
    values, gradients = [], []
    result = solve(recording(GAP, values), START, ineq(BALL["fun"]), jac=recording(GAP_GRADIENT, gradients))
    assert (result.nfev, result.njev) == (len(values), len(gradients))
    assert result.nfev <= result.nit + 5  # the constraint's differences take no calls of f


def test_a_given_step_is_used():
    seen = []
    solve(recording(GAP, seen), START, BALL, options={"eps": 1e-6})
    assert_allclose(np.array(seen[1:4]) - START, 1e-6 * np.eye(3), atol=1e-15)


def test_workers_share_the_differences_of_f():
    batches = []

    def mapper(function, points):
        batches.append(len(points := list(points)))
        return map(function, points)

    result = solve(GAP, START, ineq(BALL["fun"]), options={"workers": mapper})
    assert_allclose(result.x, solve(GAP, START, ineq(BALL["fun"])).x, atol=1e-12)
    assert sum(batches) > result.nfev / 2


def test_single_precision():
    seen = []
    result = solve(recording(GAP, seen), START.astype(np.float32), ineq(BALL["fun"]))
    assert result.success
    assert {x.dtype for x in seen} == {result.x.dtype} == {np.dtype(np.float32)}
    assert_allclose(result.x, NEAREST, atol=2e-2)
