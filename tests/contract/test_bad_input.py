"""Bad input is refused by name, before any of the user's code runs."""

import numpy as np
import pytest
from loop_helpers import each_method
from scipy.optimize import BFGS, minimize, rosen
from scipy.sparse.linalg import aslinearoperator

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import directions, searches


def never(*_):
    pytest.fail("the user's code ran")


ARGUMENTS = [
    ({"fun": 3.0}, TypeError, "`fun` must be a function.*without calling it"),
    ({"x0": []}, ValueError, "`x0` is empty"),
    ({"x0": [1, np.nan]}, ValueError, r"x0\[1\] is nan"),
    ({"x0": [np.inf, 1]}, ValueError, r"x0\[0\] is inf"),
    ({"x0": [1j, 0]}, ValueError, "`x0` must be real, not complex"),
    ({"x0": np.ones((2, 2))}, ValueError, "`x0` must have one dimension.*Flatten"),
    ({"x0": ["a", "b"]}, TypeError, "`x0` must be made of real numbers"),
    ({"x0": [1, None]}, TypeError, "`x0` must be made of real numbers"),
    ({"x0": {"a": 1}}, ValueError, "`x0` must be real numbers"),
    ({"jac": np.ones(2)}, ValueError, "`jac` must be a function, True or None"),
    ({"jac": "3point"}, ValueError, "`jac`.*Did you mean '3-point'"),
    ({"jac": "cs", "finite_diff_scheme": "2-point"}, ValueError, "`jac` is 'cs'.*Give one"),
    ({"hess": "exact"}, ValueError, "`hess` must be one of '2-point'"),
    ({"hess": "cs"}, ValueError, "needs `jac`"),
    ({"hess": np.eye(2)}, ValueError, "`hess`.*lambda x: H"),
    ({"hess": aslinearoperator(np.eye(2))}, ValueError, "`hess`.*lambda x: H"),
    ({"hess": BFGS}, ValueError, r"`hess`.*write BFGS\(\)"),
    ({"hessp": "2-point"}, ValueError, r"`hessp` must be a function hessp\(x, p\)"),
    ({"callback": []}, TypeError, "`callback` must be a function"),
    ({"callback": lambda x, state: None}, TypeError, r"`callback` must take one.*intermediate_result"),
    ({"callback": lambda: None}, TypeError, "`callback` must take one"),
    ({"options": [("maxiter", 1)]}, TypeError, "`options` must be a dict"),
]
OPTIONS = [
    ({"maxtime": -1}, ValueError, "`maxtime` must be at least 0"),
    *[({name: 0}, ValueError, f"`{name}` must be at least 1") for name in ("maxfun", "maxls", "workers")],
    *[
        ({name: "no"}, TypeError, f"`{name}` must be True or False")
        for name in ("disp", "trace", "return_all")
    ],
    ({"gtol": np.nan}, ValueError, "`gtol`"),
    ({"gtol": "1e-6"}, TypeError, "`gtol` must be a real number"),
    ({"gtol": 1e-6, "norm": 0}, ValueError, "`norm` must not be 0"),
    ({"maxiter": True}, TypeError, "`maxiter` must be a real number"),
    ({"maxls": 2.5}, TypeError, "`maxls` must be an integer"),
    ({"max_dense_size": 0}, ValueError, "`max_dense_size` must be at least 1"),
    ({"c1": 0}, ValueError, "`c1`"),
    ({"c2": 1}, ValueError, "`c2`"),
    ({"c1": 0.5, "c2": 0.4}, ValueError, "0 < c1 < c2 < 1"),
    ({"c1": 0.95}, ValueError, "this method's c2.*give c2 as well"),
    ({"eps": 0}, ValueError, "`eps` must be one finite, nonzero step"),
    ({"finite_diff_rel_step": [1e-6] * 3}, ValueError, "`finite_diff_rel_step`.*each of the 2 variables"),
    ({"finite_diff_scheme": "central"}, ValueError, "`finite_diff_scheme` must be one of"),
    ({"workers": "all"}, TypeError, "`workers` must be an int or a map-like"),
    ({"line_search": "armijo"}, TypeError, r"`line_search`.*searches.StrongWolfe\(\)"),
    ({"line_search": searches.Armijo}, TypeError, r"`line_search`.*write Armijo\(\)"),
    ({"first_step": 1.0}, TypeError, r"`first_step`.*first_steps.Constant\(\)"),
    ({"resume": True}, TypeError, "`resume` must be a result"),
]


@pytest.mark.parametrize("method", [ext.lbfgs_wolfe, ext.newton_cg], ids=str)
@pytest.mark.parametrize(("arguments", "error", "message"), ARGUMENTS)
def test_bad_arguments(method, arguments, error, message):
    if arguments.keys() & {"hess", "hessp"}:
        method = ext.newton_cg  # the others never look at a Hessian
    with pytest.raises(error, match=message):
        method(**{"fun": never, "x0": [1.0, 2.0], **arguments})


@each_method
def test_bad_options(method):
    for options, error, message in OPTIONS:
        with pytest.raises(error, match=message):
            minimize(never, [1.0, 2.0], method=method, options=options)


@pytest.mark.parametrize("method", [ext.bfgs_wolfe, ext.lbfgs_wolfe], ids=str)
@pytest.mark.parametrize("matrix", [np.eye(3), [[1, 2], [2, 1]], [[1, 0.5], [0, 1]], [[np.nan, 0], [0, 1]]])
def test_a_bad_starting_matrix(method, matrix):
    with pytest.raises(ValueError, match="`hess_inv0` must"):
        method(never, [1.0, 2.0], hess_inv0=matrix)


def test_no_pairs_to_store():
    with pytest.raises(ValueError, match="`maxcor` must be at least 1"):
        ext.lbfgs_wolfe(never, [1.0, 2.0], maxcor=0)


def test_an_objective_that_cannot_reach_the_worker_processes():
    with pytest.raises(TypeError, match=r"`workers`.*must pickle.*top level"):
        ext.lbfgs_wolfe(lambda x: never(x), [1.0, 2.0], workers=2)


@pytest.mark.parametrize(
    ("parts", "error", "message"),
    [
        ({"direction": "BFGS"}, TypeError, r"`direction`.*directions.BFGS\(\)"),
        ({"direction": directions.BFGS}, TypeError, r"write BFGS\(\)"),
        ({"line_search": None}, TypeError, "`line_search`"),
        ({"first_step": 1.0}, TypeError, "`first_step`"),
        ({"name": 3}, TypeError, "`name` must be a string"),
        ({"replaces": "lbfgs"}, ValueError, "`replaces` must be one of"),
    ],
)
def test_bad_parts_of_a_method(parts, error, message):
    with pytest.raises(error, match=message):
        ext.Method(**{"direction": directions.BFGS(), **parts})


@each_method
@pytest.mark.parametrize(
    ("fun", "jac", "error", "message"),
    [
        (lambda x: None, None, TypeError, "`fun` returned None"),
        (lambda x: "1", None, TypeError, "`fun` returns must be made of real numbers"),
        (lambda x: 1j, None, ValueError, "`fun` returns must be real"),
        (lambda x: x, None, ValueError, r"scalar, not shape \(4,\). Sum"),
        (lambda x: (1.0, x), None, ValueError, "pass jac=True"),
        (lambda x: [1.0, x], None, ValueError, "pass jac=True"),
        (rosen, True, ValueError, r"must return the pair \(value, gradient\)"),
        (rosen, lambda x: None, TypeError, "`jac` must be made of real numbers"),
        (rosen, lambda x: np.ones(5), ValueError, r"`jac` must have shape \(4,\)"),
        (rosen, lambda x: np.ones((2, 3)), ValueError, r"`jac` must have shape \(4,\)"),
        (rosen, lambda x: 1.0, ValueError, r"`jac` must have shape \(4,\)"),
    ],
)
def test_a_malformed_return_value_is_named_before_the_first_step(method, fun, jac, error, message):
    with pytest.raises(error, match=message):
        method(fun, np.zeros(4), jac=jac, callback=never)
