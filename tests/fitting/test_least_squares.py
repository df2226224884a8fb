"""SciPy's contract for `least_squares`: arguments, result fields and errors."""

import inspect
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize
from curves import DECAY, PEAK, Counted
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, OptimizeWarning

from scipy_linesearch_ext import adapters, curve_fit, least_squares, searches


@pytest.mark.parametrize("ours", [least_squares, curve_fit])
def test_signature_is_scipys(ours):
    theirs = inspect.signature(getattr(scipy.optimize, ours.__name__)).parameters
    own = inspect.signature(ours).parameters
    assert list(own)[: len(theirs)] == list(theirs)
    for name in theirs.keys() - {
        "x_scale",
        "tr_options",
        "kwargs",
    }:  # older releases have other defaults for these
        assert own[name].default == theirs[name].default


@pytest.mark.parametrize("jac", ["2-point", "3-point", "cs", DECAY.jacobian])
@pytest.mark.parametrize("method", ["trf", "dogbox", "lm"])
def test_fields_describe_the_minimum(jac, method):
    fit = least_squares(DECAY.residuals, DECAY.start, jac, method=method)
    assert (fit.success, fit.status, fit.without_effect.size) == (True, 2, 0)
    assert DECAY.distance(fit.x) < 1e-4
    assert_array_equal(fit.fun, DECAY.residuals(fit.x))
    assert fit.cost == pytest.approx(0.5 * fit.fun @ fit.fun)
    assert_allclose(fit.jac, DECAY.jacobian(fit.x), atol=1e-5)
    assert_allclose(fit.grad, fit.jac.T @ fit.fun, atol=1e-13)
    assert fit.optimality == np.abs(fit.grad).max()
    assert_array_equal(fit.active_mask, 0)


def test_counts_leave_out_differences():
    fun, jac = Counted(PEAK.residuals), Counted(PEAK.jacobian)
    given = least_squares(fun, PEAK.start, jac)
    assert (given.nfev, given.njev) == (len(fun.points), len(jac.points))
    differenced = least_squares(fun := Counted(PEAK.residuals), PEAK.start)
    # One more call tests the first Jacobian, and one the last.
    assert len(fun.points) == differenced.nfev + 4 * differenced.njev + 2


def test_arguments_reach_both_functions():
    fit = least_squares(
        lambda p, a, *, b: a * p - b, 0.0, lambda p, a, *, b: [[a]], args=[2.0], kwargs={"b": 6}
    )
    assert_allclose(fit.x, [3])


def test_functions_may_share_state_and_reuse_or_spoil_arrays():
    out, last = np.empty(40), {}

    def fun(p):
        out[:], last["p"] = DECAY.residuals(p), p.copy()
        p[:] = np.nan
        return out

    fit = least_squares(fun, [30, 4, -5], lambda p: DECAY.jacobian(last["p"]))
    out[:] = np.nan
    assert DECAY.distance(fit.x) < 1e-4
    assert_array_equal(fit.fun, DECAY.residuals(fit.x))


@pytest.mark.parametrize("limit", [1, 2, 3, 4])
def test_a_limit_returns_the_best_point_with_its_jacobian(limit):
    fit = least_squares(fun := Counted(PEAK.residuals), PEAK.start, PEAK.jacobian, max_nfev=limit)
    assert (fit.success, fit.status, fit.reason, fit.nfev) == (False, 0, "maxfun", limit)
    assert "max_nfev" in fit.message
    assert fit.cost == pytest.approx(min(0.5 * np.sum(PEAK.residuals(p) ** 2) for p in fun.points))
    assert_array_equal(fit.jac, PEAK.jacobian(fit.x))


@pytest.mark.parametrize(("name", "status"), [("gtol", 1), ("ftol", 2), ("xtol", 3)])
def test_a_tolerance_ends_the_fit_early(name, status):
    fit = least_squares(PEAK.residuals, PEAK.start, PEAK.jacobian, **{name: 1e-2})
    assert (fit.reason, fit.status, fit.success) == (name, status, True)
    assert fit.nit < least_squares(PEAK.residuals, PEAK.start, PEAK.jacobian).nit
    assert PEAK.distance(fit.x) < 0.5


def test_gtol_is_a_cosine_for_lm():
    fit = least_squares(lambda p: 1e-9 * PEAK.residuals(p), PEAK.start, method="lm", gtol=1e-5)
    assert fit.reason == "gtol"
    assert PEAK.distance(fit.x) < 1e-3


def test_tight_tolerances_give_more_digits_and_still_succeed():
    fit = least_squares(PEAK.residuals, PEAK.start, PEAK.jacobian, ftol=None, xtol=1e-15, gtol=None)
    assert fit.success
    assert PEAK.distance(fit.x) < 1e-9


def test_damping_alone_does_not_meet_ftol():
    fit = least_squares(DECAY.residuals, DECAY.start, DECAY.jacobian, ftol=1e-3, x_scale=1e-12)
    assert DECAY.distance(fit.x) < 0.5


class Overshooting:
    """Goes five times as far as its first trial, if the cost is lower there."""

    def search(self, line):
        return line.accept(5.0) if line.value(5.0) < line.value0 else searches.Armijo().search(line)


def test_a_plateau_does_not_meet_a_tolerance():
    fit = least_squares(
        lambda p: np.exp(-np.exp(p)) - 0.3, -3.0, gtol=1e-8, line_search=Overshooting(), trace=True
    )
    assert fit.trace[1].gradient_norm < 1e-8 < fit.trace[1].fun
    assert fit.cost < 1e-12


def test_callback_sees_each_iterate_and_can_stop():
    seen = []

    def stop(intermediate_result):
        seen.append(intermediate_result)
        if intermediate_result.nit == 2:
            raise StopIteration

    fit = least_squares(PEAK.residuals, PEAK.start, callback=stop)
    assert (fit.status, fit.reason, [each.nit for each in seen]) == (-2, "callback", [1, 2])
    assert_array_equal(seen[-1].fun, PEAK.residuals(seen[-1].x))
    assert fit.cost <= seen[-1].cost < seen[0].cost
    fit = least_squares(PEAK.residuals, PEAK.start, callback=(points := []).append)
    assert_array_equal(points[-1], fit.x)


def test_trace_and_log(capsys):
    fit = least_squares(PEAK.residuals, PEAK.start, trace=True, verbose=2)
    assert [entry.nit for entry in fit.trace] == list(range(fit.nit + 1))
    assert fit.trace[-1].fun == fit.cost
    assert capsys.readouterr().out.startswith(f"{fit.trace}\n{fit.message}")


class Halving:
    def __init__(self):
        self.searches = 0

    def search(self, line):
        self.searches += 1
        return line.accept(0.5)


def test_a_users_search_sets_the_steps():
    fit = least_squares(DECAY.residuals, DECAY.start, line_search=(search := Halving()), trace=True)
    assert {entry.step for entry in fit.trace[1:6]} == {0.5}
    assert search.searches >= 10
    assert DECAY.distance(fit.x) < 1e-2


@pytest.mark.parametrize("name", ["StrongWolfe", "MoreThuente", "HagerZhang", "Exact", "Nonmonotone"])
def test_any_search_will_do(name):
    fit = least_squares(PEAK.residuals, PEAK.start, PEAK.jacobian, line_search=getattr(searches, name)())
    assert fit.success
    assert PEAK.distance(fit.x) < 1e-4


def test_workers_take_the_differences():
    batches = []
    with ThreadPoolExecutor(2) as pool:
        fit = least_squares(
            PEAK.residuals, PEAK.start, workers=lambda f, items: batches.append(items) or pool.map(f, items)
        )
    assert sum(len(batch) == 4 for batch in batches) == fit.njev
    assert_array_equal(fit.x, least_squares(PEAK.residuals, PEAK.start).x)


def test_a_given_step_is_kept():
    least_squares(fun := Counted(DECAY.residuals), [2, 1, 0.5], diff_step=[1e-3, 1e-4, 1e-5], max_nfev=1)
    assert_allclose(np.array(fun.points[1:]) - fun.points[0], np.diag([2e-3, 1e-4, 5e-6]), rtol=1e-6)


def test_x_scale_limits_the_first_step():
    least_squares(fun := Counted(PEAK.residuals), PEAK.start, PEAK.jacobian, x_scale=1e-3, max_nfev=2)
    assert 1e-4 < np.linalg.norm(fun.points[1] - PEAK.start) < 1e-3


def test_replace_scipy_leaves_fits_alone():
    before = scipy.optimize.least_squares(PEAK.residuals, PEAK.start)
    with adapters.replace_scipy():
        inside = scipy.optimize.least_squares(PEAK.residuals, PEAK.start)
        assert scipy.optimize.curve_fit is not curve_fit
    assert "reason" not in inside
    assert_array_equal(inside.x, before.x)


@pytest.mark.parametrize(
    ("given", "error", "text"),
    [
        ({"fun": 3}, TypeError, "`fun` must be a function"),
        ({"fun": lambda p: None}, TypeError, "returned None"),
        ({"fun": lambda p: np.ones((2, 2))}, ValueError, r"shape \(2, 2\)"),
        ({"fun": lambda p: np.ones(2 + (p[0] != 1))}, ValueError, "2 residuals at x0, but 3"),
        ({"fun": lambda p: [1, np.nan]}, ValueError, "not finite in the initial point.*number 1"),
        ({"fun": lambda p: p * 1e200}, ValueError, "cost overflows"),
        ({"fun": lambda p: p * 1j}, ValueError, "not complex"),
        ({"fun": lambda p: p.real, "jac": "cs"}, ValueError, "jac='cs'"),
        ({"x0": [1, np.nan, 1]}, ValueError, r"x0\[1\]"),
        ({"jac": "forward"}, ValueError, "`jac`"),
        ({"jac": lambda p: np.ones((3, 40))}, ValueError, r"`jac` must have shape \(40, 3\)"),
        ({"jac": lambda p: np.full((40, 3), np.nan)}, ValueError, "Jacobian is not finite"),
        ({"bounds": (2, 3)}, ValueError, r"outside of provided bounds: x0\[0\]"),
        ({"bounds": [(0, 9)] * 3}, ValueError, r"`bounds` must be the pair \(lower, upper\)"),
        ({"bounds": ([0, 0], 9)}, ValueError, "lower side of `bounds`"),
        ({"bounds": (0, None)}, ValueError, "Use inf"),
        ({"bounds": Bounds([0, 1, 0], [9, 1, 9])}, ValueError, "parameter 1"),
        ({"bounds": (0, 9), "method": "lm"}, ValueError, "takes no `bounds`"),
        ({"method": "tfr"}, ValueError, "`method`"),
        ({"loss": "hubert"}, ValueError, "Did you mean 'huber'"),
        ({"loss": lambda z: z}, ValueError, r"`loss` must return.*\(3, 40\)"),
        ({"loss": "huber", "f_scale": 0}, ValueError, "`f_scale`"),
        ({"x_scale": [1, -1, 1]}, ValueError, "`x_scale`"),
        ({"diff_step": [1e-3, 1e-3]}, ValueError, "`diff_step`"),
        ({"ftol": None, "xtol": None, "gtol": None}, ValueError, "At least one"),
        ({"ftol": None, "method": "lm"}, ValueError, "tolerance of None"),
        ({"max_nfev": 0}, ValueError, "`max_nfev`"),
        ({"verbose": 3}, ValueError, "`verbose`"),
        ({"args": 3.0}, TypeError, "`args`"),
        ({"kwargs": [1]}, TypeError, "`kwargs`"),
        ({"tr_options": {"tol": 1}}, TypeError, "`tr_options`"),
        ({"jac_sparsity": np.ones((39, 3))}, ValueError, "`jac_sparsity`"),
        ({"jac_sparsity": np.ones((40, 2))}, ValueError, "`jac_sparsity`"),
        ({"line_search": "wolfe"}, TypeError, "`line_search`"),
    ],
)
def test_bad_input_is_named(given, error, text):
    with pytest.raises(error, match=text):
        least_squares(**{"fun": DECAY.residuals, "x0": DECAY.start, **given})


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ({"jac": DECAY.jacobian, "diff_step": 1e-3}, "`diff_step` has no effect"),
        ({"jac": DECAY.jacobian, "workers": map}, "`workers` has no effect"),
        ({"tr_solver": "lsmr", "tr_options": {"regularize": False}}, "regularize"),
        ({"tr_options": {"maxiter": 5}}, "`tr_options` has no effect"),
        ({"f_scale": 2.0}, "`f_scale` has no effect"),
        ({"ftol": 1e-20}, "below the machine epsilon"),
    ],
)
def test_no_option_is_ignored_silently(given, text):
    with pytest.warns(OptimizeWarning, match=text):
        least_squares(DECAY.residuals, DECAY.start, **given)
