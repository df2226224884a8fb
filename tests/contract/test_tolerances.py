"""A tolerance ends the run at the first iterate that passes SciPy's test for it."""

import numpy as np
import pytest
from loop_helpers import each_method
from numpy.testing import assert_array_equal
from scipy.optimize import minimize, rosen, rosen_der

import scipy_linesearch_ext as ext

X0 = np.array([-0.5, 0.4, 0.3, 0.6])


def solve(method, tol=None, **options):
    return minimize(rosen, X0, jac=rosen_der, method=method, tol=tol, options={**options, "return_all": True})


def assert_only_the_last_passes(result, name, passes):
    assert (result.success, result.status, result.reason) == (True, 0, name)
    assert name in result.message
    verdicts = list(map(passes, result.allvecs[:-1], result.allvecs[1:]))
    assert verdicts == [False] * (result.nit - 1) + [True]


@each_method
@pytest.mark.parametrize("norm", [None, 1, 2, -np.inf])
def test_gtol_limits_the_norm_of_the_gradient(method, norm):
    result = solve(method, gtol=1e-2, norm=norm)
    assert_only_the_last_passes(
        result, "gtol", lambda _, new: np.linalg.norm(rosen_der(new), norm or np.inf) <= 1e-2
    )


@each_method
def test_ftol_limits_the_relative_decrease(method):
    assert_only_the_last_passes(
        solve(method, ftol=1e-6),
        "ftol",
        lambda old, new: rosen(old) - rosen(new) <= 1e-6 * max(rosen(old), rosen(new), 1),
    )


@each_method
def test_xtol_limits_the_mean_step(method):
    assert_only_the_last_passes(
        solve(method, xtol=1e-3), "xtol", lambda old, new: np.abs(new - old).sum() <= X0.size * 1e-3
    )


@each_method
def test_xrtol_limits_the_relative_step(method):
    assert_only_the_last_passes(
        solve(method, xrtol=1e-3),
        "xrtol",
        lambda old, new: np.linalg.norm(new - old) <= 1e-3 * (1e-3 + np.linalg.norm(new)),
    )


@pytest.mark.parametrize(
    ("method", "names"),
    [
        (ext.bfgs_wolfe, ["gtol"]),
        (ext.cg_wolfe, ["gtol"]),
        (ext.modified_newton, ["gtol"]),
        (ext.lbfgs_wolfe, ["ftol", "gtol"]),
        (ext.newton_cg, ["xtol"]),
    ],
    ids=str,
)
def test_tol_sets_what_it_sets_in_scipy_and_yields_to_explicit_options(method, names):
    by_tol, explicit = solve(method, tol=1e-3), solve(method, **dict.fromkeys(names, 1e-3))
    assert (by_tol.nit, by_tol.message) == (explicit.nit, explicit.message)
    assert solve(method, tol=1e-3, **dict.fromkeys(names, 1e-9)).nit > by_tol.nit


@pytest.mark.parametrize(("other", "reason"), [("ftol", "gtol"), ("gtol", "ftol")])
def test_tol_sets_both_tests_of_lbfgs(other, reason):
    assert solve(ext.lbfgs_wolfe, tol=1e-3, **{other: 0}).reason == reason


@each_method
def test_a_zero_xrtol_and_a_none_leave_the_default_rule(method):
    result = solve(method, xrtol=0, gtol=None, maxiter=None)
    assert result.reason == "converged"
    assert_array_equal(result.x, solve(method).x)


@each_method
def test_a_start_that_meets_gtol_takes_no_step(method):
    result = minimize(rosen, [1.0, 1.0], jac=rosen_der, method=method, options={"gtol": 1e-5})
    assert (result.success, result.nit) == (True, 0)


@each_method
@pytest.mark.parametrize("sign", [1, -1])
def test_a_start_that_meets_gtol_is_not_moved_to_a_probe(method, sign):
    x0 = sign * np.linspace(0.5, 1, 15)
    assert_array_equal(method(lambda x: 0.1 + 2e-3 * x @ x, x0, jac=lambda x: 4e-3 * x, gtol=1e-2).x, x0)
