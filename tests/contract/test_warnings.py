"""Whatever has no effect is warned of, once, at the user's own line."""

import functools
import inspect

import numpy as np
import pytest
from loop_helpers import CENTRE, WEIGHTS, bowl, bowl_gradient, each_method
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import BFGS, LinearConstraint, OptimizeWarning, basinhopping, minimize

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import searches

X0 = np.zeros(3)
each_first_order = pytest.mark.parametrize("method", [ext.bfgs_wolfe, ext.lbfgs_wolfe, ext.cg_wolfe], ids=str)


def only_warning(category, method, **arguments):
    """The text of the one warning of a run that succeeds."""
    with pytest.warns(category) as caught:
        result = minimize(bowl, X0, method=method, **{"jac": bowl_gradient, **arguments})
    assert_allclose(result.x, CENTRE, atol=1e-5)
    (warning,) = caught
    return str(warning.message)


@each_method
def test_unknown_options_share_one_warning(method):
    text = only_warning(OptimizeWarning, method, options={"colour": 1, "zzz": 2})
    assert text == "Unknown solver options: colour, zzz."


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("max_iter", "maxiter"),
        ("MAXITER", "maxiter"),
        ("pgtol", "gtol"),
        ("linesearch", "line_search"),
        ("maxfev", "maxfun"),
        ("verbose", "disp"),
        ("factr", "ftol"),
        ("epsilon", "eps"),
    ],
)
def test_a_misspelt_option_gets_the_right_name(wrong, right):
    assert f"Did you mean '{right}'?" in only_warning(OptimizeWarning, ext.lbfgs_wolfe, options={wrong: 1})


def test_an_argument_among_the_options_is_pointed_out():
    with pytest.warns(OptimizeWarning, match="`bounds` is an argument of `minimize`, not an option"):
        ext.bfgs_wolfe(bowl, X0, options={"bounds": (0, 1)})


@each_method
def test_an_argument_that_a_later_scipy_adds_and_leaves_unset_is_no_news(method):
    assert method(bowl, X0, jac=bowl_gradient, novelty=None).success


@pytest.mark.parametrize(
    ("method", "name", "arguments"),
    [
        (ext.bfgs_wolfe, "maxcor", {"options": {"maxcor": 5}}),
        (ext.cg_wolfe, "hess_inv0", {"options": {"hess_inv0": np.eye(3)}}),
        (ext.bfgs_wolfe, "c2", {"options": {"c2": 0.5, "line_search": searches.Armijo()}}),
        (ext.bfgs_wolfe, "norm", {"options": {"norm": 2}}),
        (ext.lbfgs_wolfe, "eps", {"options": {"eps": 1e-6}}),
        (ext.lbfgs_wolfe, "workers", {"options": {"workers": 2}}),
        (ext.lbfgs_wolfe, "finite_diff_scheme", {"options": {"finite_diff_scheme": "3-point"}}),
        (ext.newton_cg, "finite_diff_rel_step", {"options": {"finite_diff_rel_step": 1e-6}}),
        (ext.newton_cg, "eps", {"hess": "cs", "options": {"eps": 1e-6}}),
        (ext.newton_cg, "eps", {"hessp": lambda x, p: WEIGHTS * p, "options": {"eps": 1e-6}}),
        (
            ext.cg_wolfe,
            "finite_diff_rel_step",
            {"jac": None, "options": {"eps": 1e-7, "finite_diff_rel_step": 1e-7}},
        ),
    ],
)
def test_an_option_without_effect_is_named(method, name, arguments):
    assert only_warning(OptimizeWarning, method, **arguments).startswith(f"`{name}` has no effect")


@each_first_order
@pytest.mark.parametrize("name", ["hess", "hessp"])
def test_a_first_order_method_never_calls_a_hessian(method, name):
    calls = []

    def second(x, p=None):
        calls.append(x)
        return np.diag(WEIGHTS) if p is None else WEIGHTS * p

    text = only_warning(RuntimeWarning, method, **{name: second})
    assert f"{method} does not use Hessian information ({name})" in text
    assert not calls


@each_first_order
def test_an_update_strategy_for_a_first_order_method_is_dropped(method):
    class Untouchable(BFGS):
        def initialize(self, *_):
            pytest.fail("a matrix was allocated")

    assert "saddle" not in only_warning(RuntimeWarning, method, hess=Untouchable())


@each_method
@pytest.mark.parametrize(
    "constraints",
    [{"type": "eq", "fun": np.sum}, [{"type": "eq", "fun": np.sum}], LinearConstraint(np.ones(3), 0, 0)],
)
def test_constraints_are_ignored_aloud(method, constraints):
    assert "cannot handle constraints" in only_warning(RuntimeWarning, method, constraints=constraints)


@pytest.mark.parametrize("nothing", [None, (), [], {}])
def test_no_constraints_is_no_warning(nothing):
    assert minimize(bowl, X0, constraints=nothing, method=ext.bfgs_wolfe).success


def stale_state():
    return ext.bfgs_wolfe(lambda x: bowl(x) + 1, X0, maxiter=1).state


@pytest.mark.parametrize(
    "call", [functools.partial(minimize, method=ext.bfgs_wolfe), ext.bfgs_wolfe], ids=["minimize", "direct"]
)
@pytest.mark.parametrize(
    ("category", "arguments"),
    [
        (OptimizeWarning, lambda: {"options": {"zzz": 1}}),
        (OptimizeWarning, lambda: {"options": {"disp": True, "maxiter": 1}}),
        (OptimizeWarning, lambda: {"options": {"resume": stale_state()}}),
        (RuntimeWarning, lambda: {"hess": "2-point"}),
        (RuntimeWarning, lambda: {"constraints": {"type": "eq", "fun": np.sum}}),
    ],
    ids=["option", "failure", "resume", "hess", "constraints"],
)
def test_warnings_point_at_the_call(call, category, arguments):
    with pytest.warns(category) as caught:
        _, line = call(bowl, X0, **arguments()), inspect.currentframe().f_lineno
    assert [(warning.filename, warning.lineno) for warning in caught] == [(__file__, line)]


@pytest.mark.parametrize(
    "call",
    [
        lambda options: ext.bfgs_wolfe.iterate(bowl, X0, options=options),
        lambda options: ext.multistart(bowl, [X0], method=ext.bfgs_wolfe, options=options),
        lambda options: basinhopping(
            bowl, X0, 0, minimizer_kwargs={"method": ext.bfgs_wolfe, "options": options}
        ),
    ],
    ids=["iterate", "multistart", "basinhopping"],
)
def test_warnings_pass_through_the_tools_in_between(call):
    with pytest.warns(OptimizeWarning) as caught:
        call({"zzz": 1})
    assert {warning.filename for warning in caught} == {__file__}


@each_method
def test_floating_point_settings_apply_to_the_users_code_alone(method):
    def scaled(function):
        return lambda x: 1e-140 * function(x)

    seen = []
    with np.errstate(all="raise"):
        result = method(
            scaled(bowl), X0, jac=scaled(bowl_gradient), callback=lambda x: seen.append(np.geterr())
        )
        with pytest.raises(FloatingPointError):
            method(lambda x: np.log(x).sum(), X0)
    assert_array_equal(result.x.round(4), CENTRE)
    assert {setting for settings in seen for setting in settings.values()} == {"raise"}
