"""The ready-made methods."""

import dataclasses
import pickle

import numpy as np
import pytest
from directions.catalogue import convex
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import LbfgsInvHessProduct, minimize, rosen, rosen_der, rosen_hess

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import Method, problems, searches

FIRST_ORDER = ["bfgs_wolfe", "lbfgs_wolfe", "cg_wolfe", "sr1_wolfe", "dfp_wolfe", "steepest_descent"]
SECOND_ORDER = ["newton_cg", "newton", "damped_newton", "modified_newton"]
NAMES = FIRST_ORDER + SECOND_ORDER

each_name = pytest.mark.parametrize("name", NAMES)


def test_these_are_all_and_each_knows_its_name():
    exported = {name: getattr(ext, name) for name in ext.__all__}
    labels = {name: str(value) for name, value in exported.items() if isinstance(value, Method)}
    assert labels == {name: name for name in NAMES}


@pytest.mark.parametrize("name", [name for name in NAMES if name != "steepest_descent"])
def test_rosenbrock(name):
    hess = rosen_hess if name in SECOND_ORDER else None
    result = minimize(rosen, [-1.2, 1], jac=rosen_der, hess=hess, method=getattr(ext, name))
    assert result.success
    assert_allclose(result.x, 1, atol=1e-4)


@each_name
def test_values_alone_will_do(name):
    problem = convex(3)
    result = minimize(problem.fun, problem.x0, method=getattr(ext, name))
    assert result.success
    assert_allclose(result.x, problem.solution, atol=1e-4)


@each_name
def test_a_pickled_method_makes_the_same_run(name):
    method, problem = getattr(ext, name), convex(4)
    copy = pickle.loads(pickle.dumps(method))
    assert {copy} == {method}
    original, repeated = (
        minimize(problem.fun, problem.x0, jac=problem.jac, method=m) for m in (method, copy)
    )
    assert_allclose(original.x, problem.solution, atol=1e-4)
    assert_array_equal(repeated.x, original.x)


@each_name
def test_a_method_is_frozen_and_shows_its_parts(name):
    method = getattr(ext, name)
    with pytest.raises(dataclasses.FrozenInstanceError):
        method.line_search = searches.Armijo()
    assert repr(method.direction) in repr(method)
    assert " at 0x" not in repr(method)


@each_name
def test_the_fields_that_depend_on_the_direction(name):
    problem = convex(3)
    result = minimize(problem.fun, problem.x0, jac=problem.jac, method=getattr(ext, name))
    kinds = dict.fromkeys(["bfgs_wolfe", "sr1_wolfe", "dfp_wolfe"], np.ndarray)
    kinds["lbfgs_wolfe"] = LbfgsInvHessProduct
    assert isinstance(result.get("hess_inv"), kinds.get(name, type(None)))
    assert ("nhev" in result) == (name in SECOND_ORDER)


@pytest.mark.parametrize(
    ("name", "c2"), [("bfgs_wolfe", 0.9), ("damped_newton", 0.9), ("cg_wolfe", 0.4), ("dfp_wolfe", 0.1)]
)
def test_steps_meet_the_strong_wolfe_conditions_that_the_direction_asks_for(name, c2):
    options = {"return_all": True, "maxiter": 15}
    path = minimize(rosen, [-1.2, 1], jac=rosen_der, method=getattr(ext, name), options=options).allvecs
    steps = zip(path, path[1:], np.diff(path, axis=0), strict=False)
    ratios = [abs(rosen_der(new) @ s / (rosen_der(old) @ s)) for old, new, s in steps]
    assert c2 / 3 < max(ratios) <= c2


def test_newton_takes_unit_steps_even_uphill_and_damped_newton_does_not():
    unit, damped = (
        method(rosen, [-1.2, 1], jac=rosen_der, hess=rosen_hess, trace=True).trace
        for method in (ext.newton, ext.damped_newton)
    )
    assert {entry.step for entry in unit[1:]} == {1}
    assert np.diff([entry.fun for entry in unit]).max() > 0
    assert np.diff([entry.fun for entry in damped]).max() < 0


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["sr1_wolfe", "dfp_wolfe"])
@pytest.mark.parametrize("problem", ["wood", "rosenbrock", "penalty_2", "broyden_banded"])
def test_sr1_and_dfp_come_in_from_a_hundred_times_the_standard_start(name, problem):
    problem = problems.get(problem)
    result = getattr(ext, name)(problem.fun, 100 * problem.x0, jac=problem.jac, maxiter=1000)
    assert result.success
    assert result.fun == pytest.approx(problem.minima[0].fun, rel=1e-4, abs=1e-9)
