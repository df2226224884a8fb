"""Each way of ending is named truthfully, and comes with the best point."""

import time

import numpy as np
import pytest
from loop_helpers import (
    CENTRE,
    ROSEN_START,
    WEIGHTS,
    Logged,
    bowl,
    bowl_gradient,
    each_method,
    with_and_without_gradient,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import minimize, rosen, rosen_der

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import searches

SEARCHES = [
    searches.StrongWolfe(),
    searches.Wolfe(),
    searches.MoreThuente(),
    searches.HagerZhang(),
    searches.Armijo(),
    searches.Goldstein(),
    searches.Exact(),
    searches.Nonmonotone(),
]
each_search = pytest.mark.parametrize("search", SEARCHES, ids=lambda search: type(search).__name__)


def barrier(outside):
    return lambda x: np.sum(50 * x - np.log(x)) if (x > 0).all() else outside


@each_method
@with_and_without_gradient
@pytest.mark.parametrize("outside", [np.nan, np.inf, -np.inf, 1e10, 1e300])
def test_steps_back_from_outside_the_domain(method, given, outside):
    fun = Logged(barrier(outside))
    result = minimize(fun, [0.5, 0.8], jac=(lambda x: 50 - 1 / x) if given else None, method=method)
    assert min(point.min() for point in fun.points) <= 0
    assert result.success
    assert_allclose(result.x, 0.02, rtol=1e-4)


@each_search
@pytest.mark.parametrize("broken", ["value", "gradient"])
def test_every_search_steps_back(search, broken):
    def fun(x):
        return np.nan if broken == "value" and x[0] > 2.05 else bowl(x)

    def jac(x):
        return np.full(3, np.nan) if x[0] > 2.05 else bowl_gradient(x)

    options = {"line_search": search, "hess_inv0": 1.5 / WEIGHTS}
    result = minimize(fun, np.zeros(3), jac=jac, method=ext.bfgs_wolfe, options=options)
    assert result.success
    assert_allclose(result.x, CENTRE, atol=1e-5)


@each_method
@pytest.mark.parametrize(("value", "slope"), [(np.nan, 0.0), (np.inf, 0.0), (-np.inf, 0.0), (1.0, np.nan)])
def test_a_start_that_is_not_finite_is_no_success(method, value, slope):
    result = minimize(lambda x: value, [1.0, 2.0], jac=lambda x: np.full(2, slope), method=method)
    assert (result.success, result.reason, result.nit) == (False, "nonfinite_start", 0)


UNBOUNDED = {
    "linear": (lambda x: x[0] + 2 * x[1], lambda x: np.array([1.0, 2.0])),
    "concave": (lambda x: -(x @ x), lambda x: -2 * x),
    "saddle": (lambda x: x[0] ** 2 - x[1] ** 2, lambda x: 2 * x * [1, -1]),
    "trough": (lambda x: x[0] ** 2 - x[1], lambda x: np.array([2 * x[0], -1])),
    "exponential": (lambda x: -np.exp(x).sum(), lambda x: -np.exp(x)),
    "logarithm": (lambda x: -np.log(x).sum(), lambda x: -1 / x),
    "pole": (lambda x: np.log(x).sum(), lambda x: 1 / x),
}


@pytest.mark.sweep
@each_method
@with_and_without_gradient
@pytest.mark.parametrize("name", UNBOUNDED)
def test_an_objective_without_a_floor_is_named(method, given, name):
    fun, jac = UNBOUNDED[name]
    with np.errstate(all="ignore"):
        result = minimize(fun, [1.0, 2.0], jac=jac if given else None, method=method)
    assert (result.success, result.reason) == (False, "unbounded")
    assert np.isfinite(result.fun)
    assert result.fun == fun(result.x) < fun(np.array([1.0, 2.0]))


@each_search
def test_every_search_exposes_a_missing_floor(search):
    fun, jac = UNBOUNDED["linear"]
    assert ext.lbfgs_wolfe(fun, [1.0, 2.0], jac=jac, line_search=search).reason == "unbounded"


@each_method
@pytest.mark.parametrize("floor", [0.0, 1.0])
def test_a_floor_at_infinity_is_not_called_unbounded(method, floor):
    result = minimize(
        lambda x: floor + np.exp(-x).sum(), [1.0, 2.0], jac=lambda x: -np.exp(-x), method=method
    )
    assert result.success
    assert result.fun - floor < 1e-7 * (np.exp(-1) + np.exp(-2))


WRONG_GRADIENTS = {
    "sign": lambda x: -bowl_gradient(x),
    "stray_term": lambda x: bowl_gradient(x) + np.array([0, 3.0, 0]),
    "missing_component": lambda x: bowl_gradient(x) * [0, 1, 1],
    "zero": lambda x: np.zeros(3),
    "constant": lambda x: np.ones(3),
}


@each_method
@pytest.mark.parametrize("name", WRONG_GRADIENTS)
@pytest.mark.parametrize("x0", [[0.0, 0.0, 0.0], [5.0, -9.0, 1.0]])
def test_a_wrong_gradient_is_named(method, name, x0):
    result = minimize(bowl, x0, jac=WRONG_GRADIENTS[name], method=method)
    assert (result.success, result.reason) == (False, "gradient_mismatch")
    assert "check_derivatives" in result.message
    assert result.fun == bowl(result.x) <= bowl(np.array(x0))


@each_method
def test_a_gradient_with_a_harmless_error_is_not_blamed(method):
    result = minimize(
        lambda x: bowl(x) + 1, np.zeros(3), jac=lambda x: bowl_gradient(x) + 1e-7, method=method
    )
    assert result.success
    assert_allclose(result.x, CENTRE, atol=1e-5)


@each_method
def test_a_minimum_on_a_kink_is_a_success_by_that_name(method):
    result = minimize(
        lambda x: abs(x[0] - 0.37) + 1, [2.0], jac=lambda x: np.where(x < 0.37, -1.0, 1.0), method=method
    )
    assert (result.success, result.reason) == (True, "kink")
    assert_allclose(result.x, 0.37, atol=1e-8)


@each_method
def test_a_minimum_on_the_edge_of_the_domain_is_named(method):
    result = minimize(
        lambda x: x[0] ** 2 if x[0] >= 1.3 else np.nan, [3.0], jac=lambda x: 2 * x, method=method
    )
    assert (result.success, result.reason) == (False, "domain_edge")
    assert_allclose(result.x, 1.3, atol=1e-8)


def wells(x):
    return np.sum((x * x - 1) ** 2)


def wells_gradient(x):
    return 4 * x * (x * x - 1)


SECOND_DERIVATIVES = {
    "dense": {"hess": lambda x: np.diag(12 * x * x - 4)},
    "sparse": {"hess": lambda x: sparse.diags_array(12 * x * x - 4)},
    "products": {"hessp": lambda x, p: (12 * x * x - 4) * p},
    "differenced": {},
}


@pytest.mark.parametrize("form", SECOND_DERIVATIVES)
@pytest.mark.parametrize("x0", [[0.0, 0.0, 0.0], [1.4, 0.0, -0.8]], ids=["maximum", "towards_saddle"])
def test_a_saddle_is_left_or_reported(form, x0):
    for method in (ext.modified_newton, ext.newton_cg):
        result = minimize(wells, x0, jac=wells_gradient, method=method, **SECOND_DERIVATIVES[form])
        assert result.success
        assert_allclose(abs(result.x), 1, atol=1e-5)
    result = minimize(wells, x0, jac=wells_gradient, method=ext.newton, **SECOND_DERIVATIVES[form])
    assert (result.success, result.reason) == (False, "saddle_point")


@each_method
@pytest.mark.parametrize(("x0", "given"), [([0.0, 0.0], True), ([0.0, 0.0], False), ([1.4, 0.0], True)])
def test_a_symmetric_start_is_left_without_a_hessian(method, given, x0):
    result = minimize(wells, x0, jac=wells_gradient if given else None, method=method)
    assert result.success
    assert_allclose(abs(result.x), 1, atol=1e-5)


def test_slight_negative_curvature_in_a_large_sparse_hessian_is_found():
    curvatures = np.append(np.geomspace(1e-2, 1e4, 999), -1e-2)
    result = ext.modified_newton(
        lambda x: 0.5 * curvatures @ x**2 + 0.25 * x[-1] ** 4,
        np.zeros(1000),
        jac=lambda x: curvatures * x + np.append(np.zeros(999), x[-1] ** 3),
        hess=lambda x: sparse.diags_array(curvatures + np.append(np.zeros(999), 3 * x[-1] ** 2)),
    )
    assert result.success
    assert_allclose(abs(result.x[-1]), 0.1, rtol=1e-4)


@pytest.mark.parametrize("method", [ext.bfgs_wolfe, ext.cg_wolfe, ext.modified_newton], ids=str)
def test_a_tolerance_below_rounding_is_not_claimed(method):
    problem = ext.problems.get("brown_dennis")
    result = minimize(problem.fun, problem.x0, jac=problem.jac, method=method, options={"gtol": 1e-20})
    assert (result.success, result.status, result.reason) == (False, 2, "tolerance_unreachable")
    assert_allclose(result.fun, problem.minima[0].fun, rtol=1e-12)


def test_a_search_that_cannot_work_ends_after_bounded_restarts():
    class Hopeless:
        def search(self, line):
            return line.fail("trial_limit")

    result = ext.bfgs_wolfe(rosen, ROSEN_START, jac=rosen_der, line_search=Hopeless(), fun_before_jac=False)
    assert (result.success, result.reason) == (False, "search_failed")
    assert result.nfev < 200


def test_a_failed_search_resets_the_curvature():
    class FailsOnce:
        calls = 0

        def search(self, line):
            self.calls += 1
            return line.fail("trial_limit") if self.calls == 5 else searches.StrongWolfe().search(line)

    result = ext.bfgs_wolfe(rosen, ROSEN_START, jac=rosen_der, line_search=FailsOnce(), trace=True)
    assert result.success
    assert [entry.nit for entry in result.trace if "reset" in entry.events] == [5]


@each_method
@pytest.mark.parametrize("form", ["separate", "paired", "values"])
def test_maxfun_is_hard_and_the_result_is_consistent(method, form):
    x0 = np.full(4, -0.7)
    for maxfun in (1, 2, 4, 5, 6, 11, 17, 23):
        fun = Logged(rosen)
        arguments = {
            "separate": {"fun": fun, "jac": rosen_der},
            "paired": {"fun": lambda x, fun=fun: (fun(x), rosen_der(x)), "jac": True},
            "values": {"fun": fun},
        }[form]
        result = minimize(x0=x0, method=method, options={"maxfun": maxfun}, **arguments)
        assert result.nfev == len(fun.values) <= maxfun
        assert (result.success, result.status, result.reason) == (False, 1, "maxfun")
        assert result.fun == rosen(result.x) <= rosen(x0)
        if form != "values":
            assert_array_equal(result.jac, rosen_der(result.x))
        elif maxfun > 2 * x0.size + 1:  # the first differences are central
            assert_allclose(result.jac, rosen_der(result.x), rtol=1e-4, atol=1e-4)
        if form == "separate":  # the points of a difference are no candidates
            assert result.fun == pytest.approx(min(fun.values), rel=1e-4)


def test_the_best_point_is_returned_when_the_last_step_went_uphill():
    fun = Logged(rosen)
    result = ext.newton(fun, ROSEN_START, jac=rosen_der, maxiter=2)
    assert fun.values[-1] > 1000
    assert result.fun == min(fun.values) == rosen(result.x)
    assert_array_equal(result.jac, rosen_der(result.x))


@each_method
def test_the_time_limit_ends_the_run(method, monkeypatch):
    fun = Logged(rosen)
    monkeypatch.setattr(time, "monotonic", lambda: float(len(fun.values)))  # each call takes a second
    result = minimize(fun, ROSEN_START, jac=rosen_der, method=method, options={"maxtime": 7.5})
    assert (result.status, result.reason, result.nfev) == (1, "maxtime", 8)
    assert result.fun == min(fun.values)
    assert_array_equal(result.jac, rosen_der(result.x))


def test_a_stop_iteration_passes_unchanged_from_every_call_of_a_diagnosis():
    def run(last_call):
        def fun(x):
            calls.append(x)
            if len(calls) == last_call:
                raise StopIteration("mine")
            return abs(x[0] - 0.37) + 1

        calls = []
        return ext.bfgs_wolfe(fun, [2.0], jac=lambda x: np.where(x < 0.37, -1.0, 1.0))

    for last_call in range(1, run(0).nfev + 1):
        with pytest.raises(StopIteration, match="mine"):
            run(last_call)


@with_and_without_gradient
def test_an_inflection_on_the_way_is_passed(given):
    jac = (lambda x: 3 * x**2 + 4 * x**3) if given else None
    assert_allclose(ext.bfgs_wolfe(lambda x: x[0] ** 3 + x[0] ** 4, [1.0], jac=jac).x, -0.75, rtol=1e-4)


@pytest.mark.parametrize("first", [-1.2, -1.17, -1.16, -1.12])
def test_half_precision_is_no_kink(first):
    result = ext.bfgs_wolfe(rosen, np.float16([first, 1]), jac=rosen_der)
    # One unit in the last place of x from the minimizer, the rounding of f may be too coarse to tell.
    assert result.success or (result.reason == "too_noisy" and result.fun > 0)
    assert_allclose(result.x, 1, atol=0.05)


def test_overwhelming_noise_is_no_kink():
    for rng in map(np.random.default_rng, range(4)):
        assert (
            ext.bfgs_wolfe(lambda x, rng=rng: rosen(x) + 0.1 * rng.normal(), ROSEN_START).reason
            == "too_noisy"
        )


def test_fast_convergence_keeps_its_six_digits_at_any_size():
    weights, centre = np.linspace(1, 2, 30), np.sin(np.arange(1.0, 31))
    result = ext.lbfgs_wolfe(
        lambda x: weights @ np.cosh(x - centre), np.zeros(30), jac=lambda x: weights * np.sinh(x - centre)
    )
    assert_allclose(result.x, centre, atol=2e-6)


@pytest.mark.parametrize("hess", [np.eye(2), False, "cs"])
def test_a_hessian_that_is_not_needed_is_not_judged(hess):
    with pytest.warns(RuntimeWarning, match="does not use Hessian"):
        assert ext.bfgs_wolfe(rosen, ROSEN_START, hess=hess).success


@each_method
def test_a_kink_meets_ftol(method):
    result = method(
        lambda x: abs(x[0] - 0.37) + 1, [2.0], jac=lambda x: np.where(x < 0.37, -1.0, 1.0), ftol=1e-30
    )
    assert (result.success, result.reason) == (True, "ftol")
    assert_allclose(result.x, 0.37, atol=1e-8)
