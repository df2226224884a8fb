"""Calling a method without `minimize`."""

import inspect

import pytest
from loop_helpers import ROSEN_START, each_method
from numpy.testing import assert_array_equal
from scipy.optimize import minimize, rosen, rosen_der

import scipy_linesearch_ext as ext

each_entry = pytest.mark.parametrize(
    "call", [ext.bfgs_wolfe, ext.bfgs_wolfe.iterate], ids=["call", "iterate"]
)


@each_method
def test_it_takes_the_arguments_of_minimize(method):
    arguments = {"jac": rosen_der, "bounds": [(-2, 0.8)] * 2, "tol": 1e-3, "options": {"c2": 0.5}}
    direct = method(fun=rosen, x0=ROSEN_START, constraints=(), callback=None, **arguments)
    through = minimize(rosen, ROSEN_START, method=method, **arguments)
    assert_array_equal(direct.x, through.x)
    assert (direct.message, direct.nfev) == (through.message, through.nfev)


def test_options_come_as_keywords_or_in_a_dict_which_wins():
    assert ext.bfgs_wolfe(rosen, ROSEN_START, maxiter=2).nit == 2
    assert ext.bfgs_wolfe(rosen, ROSEN_START, options={"maxiter": 3}).nit == 3
    assert ext.bfgs_wolfe(rosen, ROSEN_START, maxiter=2, options={"maxiter": 3}).nit == 3


@pytest.mark.parametrize("scheme", ["2-point", "3-point", "cs"])
def test_jac_may_name_a_scheme(scheme):
    named = ext.bfgs_wolfe(rosen, ROSEN_START, jac=scheme, maxiter=5)
    by_option = ext.bfgs_wolfe(rosen, ROSEN_START, finite_diff_scheme=scheme, maxiter=5)
    assert_array_equal(named.x, by_option.x)


@each_entry
@pytest.mark.parametrize("rest", [(rosen_der,), ("BFGS", rosen_der), (None, rosen_der)])
def test_a_fourth_positional_argument_is_explained(call, rest):
    with pytest.raises(TypeError, match=r"Only `fun`, `x0` and `args` go by position.*jac="):
        call(rosen, ROSEN_START, (), *rest)


@each_entry
def test_a_gradient_in_the_place_of_args_is_explained(call):
    with pytest.raises(TypeError, match=r"third argument.*jac="):
        call(lambda x: rosen(x), ROSEN_START, rosen_der)


@each_entry
def test_help_shows_the_real_signature(call):
    assert list(inspect.signature(call).parameters)[:4] == ["fun", "x0", "args", "jac"]
