"""Resuming changes nothing outside the run, and asking for a result changes nothing in it."""

import logging
import types

import numpy as np
import pytest
from loop_helpers import ROSEN_START, Logged, each_method, with_and_without_gradient
from numpy.testing import assert_array_equal
from scipy.optimize import rosen, rosen_der, rosen_hess

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import Method, directions, searches


class Counter:
    def __init__(self):
        self.count = 0


class Holding:
    """A direction whose run holds `outside`, and wraps a built-in run."""

    def __init__(self, outside=None):
        self.outside = outside

    def start(self, point):
        return HoldingRun(self.outside, directions.LBFGS(maxcor=3).start(point))


class HoldingRun:
    def __init__(self, outside, inner):
        self.outside, self.inner, self.own = outside, inner, Counter()

    def propose(self, point):
        return self.inner.propose(point)

    def update(self, step):
        self.inner.update(step)
        self.own.count += 1

    def hess_inv(self):
        return self.own.count


@pytest.mark.parametrize(
    "outside",
    [logging.Logger("held"), types.ModuleType("held"), type("Held", (), {}), Counter()],
    ids=["logger", "module", "class", "shared"],
)
def test_what_a_run_only_holds_is_left_alone(outside):
    method, outside.level = Method(Holding(outside)), 10
    part = method(rosen, ROSEN_START, jac=rosen_der, maxiter=5)
    outside.level = 40
    rest = method(rosen, ROSEN_START, jac=rosen_der, maxiter=3, resume=part)
    assert (outside.level, rest.hess_inv) == (40, 8)
    assert_array_equal(rest.x, method(rosen, ROSEN_START, jac=rosen_der, maxiter=8).x)


@pytest.mark.parametrize(
    "method", [ext.bfgs_wolfe, ext.lbfgs_wolfe, Method(directions.BFGS(initial="hessian"))]
)
def test_resuming_calls_only_f_and_only_once(method):
    fun, jac, hess = Logged(rosen), Logged(rosen_der), Logged(rosen_hess)
    hessians = {"hess": hess} if method not in (ext.bfgs_wolfe, ext.lbfgs_wolfe) else {}
    part = method(fun, ROSEN_START, jac=jac, maxiter=4, **hessians)
    before = [len(function.points) for function in (fun, jac, hess)]
    method.iterate(fun, ROSEN_START, jac=jac, resume=part, **hessians)
    assert [len(function.points) for function in (fun, jac, hess)] == [before[0] + 1, *before[1:]]


@each_method
@with_and_without_gradient
def test_a_result_calls_nothing_and_counts_nothing(method, given):
    fun, jac = Logged(rosen), Logged(rosen_der)
    arguments = {"jac": jac if given else None, "line_search": searches.Armijo(c1=0.4), "maxiter": 25}
    expected = method(fun, ROSEN_START, **arguments)
    run = method.iterate(fun, ROSEN_START, **arguments)
    assert run.result().nfev == 0
    for iterate in run:
        calls = len(fun.points), len(jac.points)
        assert run.result().nfev == iterate.nfev
        assert (len(fun.points), len(jac.points)) == calls
    assert (run.result().nfev, run.result().njev) == (expected.nfev, expected.njev)
    assert_array_equal(run.result().jac, expected.jac)


@pytest.mark.parametrize("method", [ext.bfgs_wolfe, ext.lbfgs_wolfe], ids=str)
@pytest.mark.parametrize("stop", [{"maxiter": 0}, {"maxfun": 1}, {"gtol": 1e9}])
def test_a_run_without_a_step_has_an_inverse_hessian(method, stop):
    fun = Logged(rosen)
    result = method(fun, ROSEN_START, **stop)
    assert result.hess_inv.shape == (2, 2)
    assert result.nfev == len(fun.points)
    assert result.without_effect.size == 0


@pytest.mark.parametrize("stop", [{"maxiter": 0}, {"maxiter": 3}, {"maxfun": 6}, {}])
def test_no_result_is_above_the_start(stop):
    overshooting = Method(directions.SteepestDescent(), searches.FixedStep(step=0.1))
    assert overshooting(rosen, ROSEN_START, jac=rosen_der, **stop).fun <= rosen(ROSEN_START)
    # The run has to begin beside this x0, where the gradient is finite and f is higher.
    with np.errstate(divide="ignore"):
        result = ext.bfgs_wolfe(
            lambda x: x[0] ** 0.5, [0.0], jac=lambda x: 0.5 / x**0.5, bounds=[(0, 1)], **stop
        )
    assert result.fun == 0
