"""A search and a direction that use the public protocols only are as good as built-in ones."""

from collections import deque

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize, rosen, rosen_der, rosen_hess

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import Method, SolverState, directions, first_steps

X0 = np.array([-1.2, 1.0, 0.5])


class Bisection:
    """The weak Wolfe conditions, by doubling and halving."""

    def search(self, line):
        low, high, step = 0.0, np.inf, line.first_step
        for _ in range(50):
            if line.change(step) > 1e-4 * step * line.slope0:
                high = step
            elif line.slope(step) < line.c2 * line.slope0 and step < line.max_step:
                low = step
            else:
                return line.accept(step)
            step = min(2 * step, line.max_step) if high == np.inf else (low + high) / 2
        return line.fail("trial_limit")


class TwoLoop:
    """L-BFGS as a textbook has it. It knows nothing of bounds, budgets or saving."""

    def start(self, point):
        return TwoLoopRun(point.cautious_step(point.jac))


class TwoLoopRun:
    def __init__(self, scale):
        self.scale, self.pairs = scale, deque(maxlen=4)

    def propose(self, point):
        vector, weights = -point.jac, []
        for s, y in reversed(self.pairs):
            weights.append(s @ vector / (s @ y))
            vector = vector - weights[-1] * y
        vector = self.scale * vector
        for s, y in self.pairs:
            vector = vector + (weights.pop() - y @ vector / (s @ y)) * s
        return vector

    def update(self, step):
        if step.sy > 0:
            self.pairs.append((step.s, step.y))
            self.scale = step.sy / step.yy


class Memoryless:
    """A direction from a function of the point, with any declarations."""

    def __init__(self, propose, **declarations):
        vars(self).update(propose=propose, **declarations)

    def start(self, point):
        return self

    def update(self, step):
        pass


METHODS = {
    "search": Method(directions.BFGS(), Bisection()),
    "direction": Method(TwoLoop()),
    "both": Method(TwoLoop(), Bisection()),
}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def run(method, fun=rosen, jac=rosen_der, bounds=None, callback=None, **options):
    return minimize(fun, X0, jac=jac, method=method, bounds=bounds, callback=callback, options=options)


@each_method
@pytest.mark.parametrize("jac", [rosen_der, None], ids=["gradient", "values"])
def test_it_converges_and_every_call_is_counted(method, jac):
    calls = []
    result = run(method, lambda x: calls.append(x) or rosen(x), jac)
    assert result.success
    assert_allclose(result.x, 1, atol=1e-4)
    assert result.nfev == len(calls)


def test_the_direction_makes_the_same_steps_as_the_built_in_one():
    own, built_in = (
        run(Method(direction), maxiter=15, return_all=True).allvecs
        for direction in (TwoLoop(), directions.LBFGS(maxcor=4))
    )
    assert_allclose(own, built_in, atol=1e-7)


@pytest.mark.parametrize("method", [ext.bfgs_wolfe, ext.cg_wolfe, ext.modified_newton], ids=str)
def test_the_search_as_an_option(method):
    result = run(method, line_search=Bisection(), trace=True)
    assert_allclose(result.x, 1, atol=1e-4)
    second_trials = {entry.trials[1].step for entry in result.trace if len(entry.trials) > 1}
    assert second_trials
    assert second_trials <= {0.5, 2}


@each_method
def test_bounds(method):
    calls, bounds = [], [(0, 0.5), (-2, 2), (0.1, 2)]
    result = run(method, lambda x: calls.append(x) or rosen(x), bounds=bounds)
    expected = minimize(rosen, X0, jac=rosen_der, bounds=bounds, method="L-BFGS-B", tol=1e-14)
    assert result.success
    assert_allclose(result.x, expected.x, atol=1e-5)
    assert result.active_mask.any()
    assert_array_equal(np.clip(calls, *np.transpose(bounds)), calls)


@each_method
@pytest.mark.parametrize("budget", [1, 2, 7, 20])
def test_a_budget_is_kept_and_the_best_point_returned(method, budget):
    values = []
    # The points at which a gradient is differenced are no candidates, so `fun` is kept from them.
    result = run(method, lambda x: values.append(rosen(x)) or values[-1], maxfun=budget, fun_before_jac=False)
    assert (result.reason, len(values), result.fun) == ("maxfun", budget, min(values))


@each_method
def test_a_region_where_f_is_undefined_is_avoided(method):
    values = []

    def fun(x):
        values.append(rosen(x) if x[1] > -0.5 and x[2] < 1.05 else np.nan)
        return values[-1]

    result = run(method, fun, first_step=first_steps.Constant(step=4))
    assert np.isnan(values).any()
    assert_allclose(result.x, 1, atol=1e-4)


@each_method
@pytest.mark.parametrize("limit", [{"maxiter": 9}, {"maxfun": 14}], ids=["maxiter", "maxfun"])
def test_a_run_resumed_from_a_file_is_the_unbroken_run(method, limit, tmp_path):
    whole, pieces, path = [], [], tmp_path / "state.npz"
    run(method, callback=whole.append)
    run(method, callback=pieces.append, **limit).state.save(path)
    assert 0 < len(pieces) < len(whole)
    run(method, callback=pieces.append, resume=SolverState.load(path))
    assert_array_equal(pieces, whole)


def test_declarations_reach_the_search():
    lines = []

    class Listening(Bisection):
        def search(self, line):
            lines.append((line.c2, line.first_step))
            return super().search(line)

    declared = {"c2": 0.3, "first_step": first_steps.Constant(step=1e-3)}
    for declarations in ({}, declared):
        run(Method(Memoryless(lambda point: -point.jac, **declarations), Listening()), maxiter=1)
    assert lines == [(0.9, 1.0), (0.3, 1e-3)]


def test_a_direction_may_use_the_hessian_and_note_events():
    def propose(point):
        point.note("mirrored")
        values, vectors = np.linalg.eigh(point.hessian())
        return -vectors @ (point.jac @ vectors / np.abs(values))

    result = Method(Memoryless(propose, hessian_use="matrix"))(
        rosen, X0, jac=rosen_der, hess=rosen_hess, trace=True
    )
    assert_allclose(result.x, 1, atol=1e-6)
    assert result.nit <= result.nhev <= result.nit + 1
    assert result.trace[1].events == ("mirrored",)


def test_check_size_and_stores_matrix_refuse_before_any_call():
    def check_size(n):
        raise ValueError(f"not for {n} variables")

    def fun(x):
        pytest.fail("the objective was called")

    with pytest.raises(ValueError, match="not for 3 variables"):
        run(Method(Memoryless(None, check_size=check_size)), fun)
    with pytest.raises(ValueError, match="max_dense_size"):
        run(Method(Memoryless(None, stores_matrix=True)), fun, max_dense_size=2)


def test_hess_inv_reaches_the_result():
    direction = Memoryless(lambda point: -point.jac, hess_inv=lambda: "my inverse")
    assert run(Method(direction), maxiter=2).hess_inv == "my inverse"


def test_a_direction_can_end_the_run_with_its_own_message():
    def propose(point):
        raise directions.NoDirection("Out of ideas.")

    result = run(Method(Memoryless(propose)))
    assert (result.success, result.reason, result.message) == (False, "no_direction", "Out of ideas.")


def test_breaches_of_the_protocols_are_named():
    class Bare:
        def search(self, line):
            return 0.1

    with pytest.raises(ValueError, match=r"must propose a vector of shape \(3,\)"):
        run(Method(Memoryless(lambda point: -point.jac[:2])))
    with pytest.raises(TypeError, match=r"must return line.accept\(step\)"):
        run(Method(TwoLoop(), Bare()))
