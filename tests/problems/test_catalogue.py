"""Look-up, errors, and the promises of the records."""

import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from scipy.optimize import minimize

from scipy_linesearch_ext import problems


def test_names_are_the_collection_and_two_more():
    assert problems.names() == (*(problem.name for problem in problems.mgh()), "sphere", "quadratic")


@pytest.mark.parametrize(
    ("name", "settings", "error", "message"),
    [
        ("Rosenbrok", {}, ValueError, "Did you mean 'rosenbrock'.*'watson'"),
        (20, {}, ValueError, "must be one of"),
        ("watson", {"n": 32}, ValueError, "from 2 to 31 for 'watson', not 32"),
        ("watson", {"n": 1}, ValueError, "from 2 to 31"),
        ("beale", {"n": 3}, ValueError, "must be 2 for 'beale'"),
        ("beale", {"n": 0}, ValueError, "must be 2 for 'beale'"),
        ("rosenbrock", {"n": 1}, ValueError, "at least 2"),
        ("extended_powell_singular", {"n": 6}, ValueError, "multiple of 4"),
        ("sphere", {"n": 2.0}, TypeError, "must be an integer"),
        ("sphere", {"condition": 10}, TypeError, "no setting `condition`. It takes only `n`"),
        ("quadratic", {"conditon": 10}, TypeError, "Did you mean 'condition'.*only `n` and"),
        ("quadratic", {"condition": 0.5}, ValueError, "at least 1"),
        ("quadratic", {"condition": np.inf}, ValueError, "below inf"),
    ],
)
def test_bad_requests(name, settings, error, message):
    with pytest.raises(error, match=message):
        problems.get(name, **settings)


@pytest.mark.parametrize("function", ["fun", "jac", "hess"])
@pytest.mark.parametrize("x", [np.zeros(3), np.zeros((2, 1)), 0.0])
def test_point_of_the_wrong_shape(function, x):
    with pytest.raises(ValueError, match=r"shape \(2,\) for this 'rosenbrock'"):
        getattr(problems.get("rosenbrock"), function)(x)


def test_complex_steps_serve_scipy_but_not_the_hessian():
    problem = problems.get("beale")
    np.testing.assert_allclose(minimize(problem.fun, problem.x0, jac="cs").x, [3, 0.5], atol=1e-4)
    with pytest.raises(TypeError, match="real `x`"):
        problem.hess([1j, 1])


def test_integers_do_not_wrap_around():
    assert problems.get("sphere").fun(np.array([2**40, 0])) == 2.0**80


def test_minima_are_empty_when_unknown():
    assert problems.get("watson", n=7).minima == ()
    assert problems.get("chebyquad", n=11).minima == ()


def test_a_caller_cannot_corrupt_a_problem():
    problem = problems.get("rosenbrock")
    problem.x0[:] = 7
    problem.minima[0].x[:] = 7
    assert problem.x0.tolist() == [-1.2, 1]
    assert problem.minima[0].x.tolist() == [1, 1]
    with pytest.raises(FrozenInstanceError):
        problem.x0 = np.zeros(2)
    with pytest.raises(FrozenInstanceError):
        problem.minima[0].fun = 1


def test_replace_copies_the_new_start():
    start = np.array([3.0, 4.0])
    moved = replace(problems.get("sphere"), x0=start)
    start[:] = 0
    assert moved.fun(moved.x0) == 25


@pytest.mark.parametrize("name", problems.names())
def test_functions_pickle_and_share_no_array_with_the_caller(name):
    problem = problems.get(name)
    restored = pickle.loads(pickle.dumps(problem))
    assert repr(restored.minima) == repr(problem.minima)
    x = restored.x0
    x.flags.writeable = False
    for function in ("fun", "jac", "hess"):
        expected = pickle.loads(pickle.dumps(getattr(restored, function)))(x)
        np.asarray(getattr(problem, function)(x))[...] = np.nan
        np.testing.assert_array_equal(getattr(problem, function)(problem.x0), expected)
