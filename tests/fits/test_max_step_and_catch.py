import math

import numpy as np
import pytest
from fit_helpers import each_drop_in, fit
from loop_helpers import CENTRE, bowl, with_and_without_gradient
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import scipy_linesearch_ext as ext


def longest_moves(result):
    return np.abs(np.diff(result.allvecs, axis=0)).max(axis=0)


@each_drop_in
@with_and_without_gradient
@pytest.mark.parametrize("limit", [0.25, [np.inf, 0.2, 1]], ids=["one", "each"])
def test_no_variable_moves_further_than_max_step(method, given, limit):
    result = fit(method, given, bowl, [5, 1, 2], max_step=limit, return_all=True)
    assert result.success
    assert_allclose(result.x, CENTRE, rtol=1e-4)
    assert (longest_moves(result) <= np.multiply(limit, 1 + 1e-12)).all()


@each_drop_in
def test_max_step_holds_on_the_way_off_a_saddle(method):
    result = fit(method, True, lambda x: np.cos(x).sum(), [0, 0], max_step=0.1, return_all=True)
    assert result.fun == pytest.approx(-2)
    assert longest_moves(result).max() <= 0.1 + 1e-12


@each_drop_in
def test_max_step_holds_along_bounds(method):
    result = fit(
        method, True, bowl, [5, 1, 2], bounds=[(4, 9), (-9, 9), (1, 9)], max_step=0.3, return_all=True
    )
    assert_allclose(result.x, [4, -3, 1], rtol=1e-5)
    assert longest_moves(result).max() <= 0.3 + 1e-12


@pytest.mark.parametrize("limit", [0, -1, np.nan, [1, 2], "far"], ids=str)
def test_a_senseless_max_step_is_refused(limit):
    with pytest.raises((ValueError, TypeError), match="`max_step`"):
        fit(ext.bfgs_wolfe, True, bowl, np.ones(3), max_step=limit)


class Correlation:
    """A Gaussian likelihood that is least at a correlation of 0.98, and raises beyond 1."""

    refusals = 0

    def inverse(self, x):
        matrix = np.array([[1, x[0]], [x[0], 1]])
        self.refusals += abs(x[0]) >= 1
        np.linalg.cholesky(matrix)
        return np.linalg.inv(matrix)

    def fun(self, x):
        inverse = self.inverse(x)
        return 2 * (inverse[0, 0] + 0.98 * inverse[0, 1]) + math.log(1 - x[0] ** 2)

    def jac(self, x):
        inverse = self.inverse(x)
        return [2 * (inverse - inverse @ [[1, 0.98], [0.98, 1]] @ inverse)[0, 1]]


@each_drop_in
@pytest.mark.parametrize("form", ["values", "gradient", "pair"])
def test_a_caught_exception_shortens_the_step(method, form):
    model = Correlation()
    fun = (lambda x: (model.fun(x), model.jac(x))) if form == "pair" else model.fun
    jac = {"values": None, "gradient": model.jac, "pair": True}[form]
    result = minimize(fun, [0.3], jac=jac, method=method, options={"catch": np.linalg.LinAlgError})
    assert model.refusals
    assert result.success
    assert_allclose(result.x, 0.98, rtol=1e-5)


@pytest.mark.parametrize("catch", [(), KeyError, (KeyError, OverflowError)], ids=str)
def test_other_exceptions_propagate(catch):
    with pytest.raises(np.linalg.LinAlgError):
        fit(ext.bfgs_wolfe, False, Correlation().fun, [0.3], catch=catch)


@with_and_without_gradient
def test_an_exception_at_the_start_propagates(given):
    model = Correlation()
    with pytest.raises(np.linalg.LinAlgError):
        fit(ext.bfgs_wolfe, given, model.fun, [2], model.jac, catch=np.linalg.LinAlgError)


@pytest.mark.parametrize("catch", ["ValueError", ValueError(), KeyboardInterrupt, True], ids=repr)
def test_catch_takes_only_exception_types(catch):
    with pytest.raises(TypeError, match="`catch`"):
        fit(ext.bfgs_wolfe, True, bowl, np.ones(3), catch=catch)
