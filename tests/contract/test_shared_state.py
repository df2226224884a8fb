"""The user's functions may share state: `jac` may read what `fun` stored, and a callback may change both."""

import numpy as np
import pytest
from fit_helpers import DROP_INS, each_drop_in
from numpy.testing import assert_allclose
from scipy.optimize import OptimizeWarning, minimize, rosen, rosen_der, rosen_hess

import scipy_linesearch_ext as ext

X0 = np.array([-0.5, 1.0, 0.3])


class Adjoint:
    """A gradient that ignores its argument, and is that of the last point at which `fun` was called."""

    def __init__(self):
        self.x, self.values, self.stale = None, 0, 0

    def fun(self, x):
        self.x, self.values = x.copy(), self.values + 1
        return rosen(x)

    def jac(self, x):
        self.stale += not np.array_equal(x, self.x)
        return rosen_der(self.x)


@pytest.mark.parametrize("method", DROP_INS[:3], ids=str)
@pytest.mark.parametrize("bounds", [None, [(-2, 2)] * 3])
def test_jac_follows_fun_and_those_calls_are_counted(method, bounds):
    code = Adjoint()
    result = minimize(code.fun, X0, jac=code.jac, bounds=bounds, method=method)
    assert (code.stale, code.values) == (0, result.nfev)
    assert_allclose(result.x, 1, atol=1e-4)


def test_a_method_with_hessians_keeps_the_order_on_request():
    code = Adjoint()
    assert ext.newton_cg(code.fun, X0, jac=code.jac, fun_before_jac=True).success
    assert code.stale == 0


def test_giving_up_the_order_saves_calls_and_changes_no_step():
    kept, free = (ext.bfgs_wolfe(rosen, X0, jac=rosen_der, fun_before_jac=order) for order in (True, False))
    assert (free.x.tolist(), free.njev) == (kept.x.tolist(), kept.njev)
    assert free.nfev < kept.nfev


def test_the_order_means_nothing_without_a_gradient():
    with pytest.warns(OptimizeWarning, match="`fun_before_jac` has no effect"):
        ext.bfgs_wolfe(rosen, X0, fun_before_jac=False)


def test_the_tools_keep_the_order():
    code = Adjoint()
    found = ext.inverse_hessian(code.fun, np.ones(3), jac=code.jac)
    assert_allclose(found.matrix, np.linalg.inv(rosen_hess(np.ones(3))), rtol=1e-5)
    assert ext.check_derivatives(code.fun, X0, jac=code.jac, hess=rosen_hess).ok
    assert code.stale == 0


@each_drop_in
@pytest.mark.parametrize("form", ["separate", "paired", "values"])
@pytest.mark.parametrize("factor", [10, 0.1], ids=["raised", "lowered"])
def test_a_run_ends_at_the_minimum_of_the_f_that_the_callback_has_left(method, form, factor):
    weights, penalties = np.array([1.0, 4.0, 9.0]), [1.0]

    def fun(x):
        return weights @ (x - 2) ** 2 + penalties[-1] * x @ x

    def jac(x):
        return 2 * weights * (x - 2) + 2 * penalties[-1] * x

    def change(_):
        if len(penalties) < 3:
            penalties.append(factor * penalties[-1])

    arguments = {
        "separate": {"fun": fun, "jac": jac},
        "paired": {"fun": lambda x: (fun(x), jac(x)), "jac": True},
        "values": {"fun": fun},
    }[form]
    result = minimize(x0=X0, method=method, callback=change, **arguments)
    assert result.success
    assert_allclose(result.x, 2 * weights / (weights + penalties[-1]), rtol=1e-4)
    assert result.fun == fun(result.x)
