"""Inside `replace_scipy`, a variable moves only once the caller's derivatives ask for it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import minimize, rosen, rosen_der
from scipy.sparse.linalg import aslinearoperator

from scipy_linesearch_ext import bfgs_wolfe, modified_newton, newton_cg
from scipy_linesearch_ext._replacement.held_variables import HeldVariables
from scipy_linesearch_ext.adapters import replace_scipy

# A chain of springs under a load. At the start, f is level along all variables but the loaded one.
N = 12
STIFFNESS = 2 * np.eye(N) - np.eye(N, k=1) - np.eye(N, k=-1)
START, LOAD = np.zeros(N), np.eye(N)[4]
INNER = np.r_[False, [True] * (N - 2), False]
PINNED_STIFFNESS = np.where(np.outer(INNER, INNER), STIFFNESS, np.eye(N))


def energy(u):
    return u @ STIFFNESS @ u / 2 - LOAD @ u


def forces(u):
    return STIFFNESS @ u - LOAD


def pinned_energy(u):
    assert not u[~INNER].any()
    return energy(u)


def pinned_forces(u):
    assert not u[~INNER].any()
    return forces(u) * INNER


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        *((name, {}) for name in ("BFGS", "L-BFGS-B", "CG", "Newton-CG")),
        ("BFGS", {"fun": lambda u: (pinned_energy(u), pinned_forces(u)), "jac": True}),
        ("BFGS", {"options": {"hess_inv0": np.eye(N)}}),
        ("Newton-CG", {"hess": lambda u: PINNED_STIFFNESS}),
        ("Newton-CG", {"hess": lambda u: PINNED_STIFFNESS.tolist()}),
        ("BFGS", {"jac": lambda u: pinned_forces(u).astype(object)[:, None]}),
        ("Newton-CG", {"hessp": lambda u, p: PINNED_STIFFNESS @ p}),
    ],
)
def test_not_even_a_probe_moves_a_pinned_variable(name, settings):
    with replace_scipy() as runs:
        result = minimize(
            **{"fun": pinned_energy, "x0": START, "jac": pinned_forces, **settings}, method=name
        )
    assert [(run.success, run.handed_back) for run in runs] == [(True, False)]
    assert not result.x[~INNER].any()
    assert_allclose(result.x, np.linalg.solve(PINNED_STIFFNESS, LOAD), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "method", "settings"),
    [
        ("Newton-CG", modified_newton, {"hess": lambda u: STIFFNESS}),
        ("Newton-CG", modified_newton, {"hess": lambda u: sparse.csr_array(STIFFNESS)}),
        ("Newton-CG", newton_cg, {"hess": lambda u: aslinearoperator(STIFFNESS)}),
        ("Newton-CG", newton_cg, {"hessp": lambda u, p: STIFFNESS @ p}),
        ("BFGS", bfgs_wolfe, {"options": {"hess_inv0": 1 + np.eye(N)}}),
    ],
)
def test_the_callers_matrix_moves_variables_that_have_no_slope_yet(name, method, settings):
    ours, plain = [], []
    with replace_scipy({name: method}):
        minimize(energy, START, jac=forces, method=name, callback=ours.append, **settings)
    method(energy, START, jac=forces, callback=plain.append, **settings)
    assert_array_equal(ours, plain)


def test_a_held_variable_may_start_on_its_bound_and_the_others_keep_theirs():
    bounds = [(None, 0.8), (0.7, None)]
    with replace_scipy():
        result = minimize(rosen, [0.8, 0.9], jac=lambda x: rosen_der(x) * [0, 1], bounds=bounds)
    assert result.success
    assert_array_equal(result.x, [0.8, 0.7])


@pytest.mark.parametrize("noise", [0, 1e-12])
def test_a_variable_that_has_no_slope_yet_is_not_held(noise):
    generator = np.random.default_rng(0)

    def fun(x):
        target = max(x[0], 0) * (x[1] - 3)
        value = (x[0] - 1) ** 2 + target**2 + noise * generator.normal()
        return value, [2 * (x[0] - 1) + 2 * target * (x[0] > 0) * (x[1] - 3), 2 * target * max(x[0], 0)]

    with replace_scipy():
        assert_allclose(minimize(fun, [-1.0, 2.5], jac=True).x, [1, 3], atol=1e-4)


@pytest.mark.parametrize("outside", [np.nan, np.inf])
def test_a_gradient_from_outside_the_domain_frees_nothing(outside):
    held = HeldVariables(np.sum, lambda x: np.array([0.0, 1.0]) if x[1] > 0 else np.full(2, outside))
    held.jac(np.array([1.0, 1.0]))
    held.jac(np.array([1.0, -1.0]))
    assert held.fun(np.array([5.0, 2.0])) == 3


def test_a_point_keeps_its_meaning_after_a_release():
    held = HeldVariables(np.sum, lambda x: np.array([max(x[1] - 2, 0), 1]))
    strayed = np.array([5.0, 2.0])
    held.jac(np.array([1.0, 1.0]))
    assert held.fun(strayed) == 3
    held.jac(np.array([1.0, 3.0]))
    assert (held.fun(strayed), held.fun(strayed + 1)) == (3, 9)
    assert_array_equal(held.actual(strayed), [1, 2])
