"""Both forms of callback, and stopping from one."""

import functools
from collections import deque

import numpy as np
import pytest
from loop_helpers import ROSEN_START, Logged, each_method
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import OptimizeResult, minimize, rosen, rosen_der

import scipy_linesearch_ext as ext


def solve(method, callback, fun=rosen, **options):
    return minimize(fun, ROSEN_START, jac=rosen_der, method=method, callback=callback, options=options)


@each_method
def test_it_gets_each_iterate_but_the_start(method):
    seen = []
    result = solve(method, seen.append, return_all=True)
    assert len(seen) == result.nit
    assert_array_equal(seen, result.allvecs[1:])


@each_method
def test_intermediate_results_are_complete_and_may_be_kept(method):
    fun, seen = Logged(rosen), []
    result = solve(
        method,
        lambda intermediate_result: seen.append((intermediate_result, len(fun.values))),
        fun,
        trace=True,
    )
    for (kept, calls), entry in zip(seen, result.trace[1:], strict=True):
        assert isinstance(kept, OptimizeResult)
        assert (kept.fun, kept.nit, kept.nfev, kept.step) == (rosen(kept.x), entry.nit, calls, entry.step)
        assert_array_equal(kept.jac, rosen_der(kept.x))


def test_step_is_the_multiple_of_the_direction():
    seen = []
    solve(ext.steepest_descent, lambda intermediate_result: seen.append(intermediate_result), maxiter=2)
    assert_allclose(seen[1].x, seen[0].x - seen[1].step * seen[0].jac)


@each_method
def test_neither_overwriting_nor_the_return_value_changes_the_run(method):
    def on_x(x):
        x[:] = np.nan
        return True

    def on_result(intermediate_result):
        intermediate_result.x[:] = intermediate_result.jac[:] = np.nan
        return True

    for callback in (on_x, on_result):
        assert_array_equal(solve(method, callback).x, solve(method, None).x)


class Watcher:
    def __init__(self, seen):
        self.seen = seen

    def __call__(self, intermediate_result):
        self.seen.append(intermediate_result)

    def __bool__(self):
        return False


def with_list(seen, intermediate_result):
    seen.append(intermediate_result)


def supplying(seen):
    @functools.wraps(with_list)
    def wrapper(*arguments):
        with_list(seen, *arguments)

    return wrapper


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lambda seen: lambda *, intermediate_result: seen.append(intermediate_result), OptimizeResult),
        (lambda seen: lambda intermediate_result, /: seen.append(intermediate_result), OptimizeResult),
        (Watcher, OptimizeResult),
        (lambda seen: functools.partial(with_list, seen), OptimizeResult),
        (lambda seen: seen.append, np.ndarray),
        (lambda seen: lambda *arguments: seen.append(*arguments), np.ndarray),
        (lambda seen: lambda intermediate_result, other=0: seen.append(intermediate_result), np.ndarray),
        (supplying, np.ndarray),
    ],
)
def test_the_signature_chooses_the_form(make, kind):
    seen = deque()  # its `append` has no signature
    solve(ext.bfgs_wolfe, make(seen), maxiter=2)
    assert [type(item) for item in seen] == [kind, kind]


@each_method
def test_stop_iteration_ends_the_run_with_status_99(method):
    seen = []

    def callback(x):
        seen.append(x)
        if len(seen) == 3:
            raise StopIteration

    result = solve(method, callback)
    assert (result.status, result.success, result.reason, result.nit) == (99, False, "callback", 3)
    assert "StopIteration" in result.message
    assert result.fun == rosen(result.x) <= rosen(seen[-1])


@each_method
def test_fixed_variables_without_a_gradient_do_not_change_the_form(method):
    seen = []

    def callback(*, intermediate_result):
        seen.append(intermediate_result.x)

    minimize(rosen, np.zeros(3), bounds=[(0.5, 0.5), (-2, 2), (-2, 2)], method=method, callback=callback)
    assert {(x.size, x[0]) for x in seen} == {(3, 0.5)}
