"""What only `from_jax` does."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental.ode import odeint
from scipy.optimize import minimize

from scipy_linesearch_ext import check_derivatives, from_jax, newton_cg


def test_the_function_is_traced_once():
    traces = []

    def fun(p):
        traces.append(1)
        return jnp.cosh(p["a"] - 1).sum() + (p["b"] - 2) ** 2

    problem = from_jax(fun, {"a": jnp.zeros(3), "b": 0.0})
    result = minimize(problem.fun, problem.x0, jac=problem.jac, hessp=problem.hessp, method=newton_cg)
    problem.hess([0, 1, 2, 3])
    np.testing.assert_allclose(result.x, [1, 1, 1, 2], atol=1e-4)
    assert len(traces) == 1


@pytest.mark.parametrize("first", ["fun", "hess"])
def test_all_derivatives_see_the_data_of_the_first_call(first):
    data = {"factor": 1.0, "weights": np.ones(2)}
    problem = from_jax(lambda x: data["factor"] * jnp.sum(data["weights"] * x**2), jnp.ones(2))
    getattr(problem, first)(problem.x0)
    data["factor"] = 10.0
    data["weights"] *= 3
    assert problem.fun(problem.x0) == 2
    assert problem.jac(problem.x0).tolist() == problem.hessp(problem.x0, [1, 1]).tolist() == [2, 2]


def test_the_hessian_through_an_ode():
    problem = from_jax(lambda rate: odeint(lambda y, _, k: -k * y, 1.0, jnp.array([0.0, 2.0]), rate)[1], 0.5)
    np.testing.assert_allclose(problem.hess(problem.x0), 4 * np.exp(-1), rtol=1e-4)


def test_the_hessian_of_complex_parameters_without_forward_mode():
    @jax.custom_vjp
    def exp(z):
        return jnp.exp(z)

    exp.defvjp(lambda z: (exp(z), exp(z)), lambda value, weight: (value * weight,))
    problem = from_jax(lambda p: abs(exp(p[0] * p[1]) - 2j) ** 2, [0.3 + 0.8j, 0.7])
    check = check_derivatives(problem.fun, problem.x0, jac=problem.jac, hessp=problem.hessp)
    assert check.ok, check


def test_the_device_is_kept():
    second, places = jax.devices()[1], []

    def fun(x):
        jax.debug.inspect_array_sharding(x, callback=lambda sharding: places.append(sharding.device_set))
        return x @ x

    problem = from_jax(fun, jax.device_put(jnp.ones(2), second))
    assert problem.fun([3, 4]) == 25
    assert places == [{second}]
    assert problem.unflatten([3, 4]).devices() == {second}


def test_lost_precision_is_a_warning():
    jax.config.update("jax_enable_x64", False)
    try:
        with pytest.warns(UserWarning, match="jax_enable_x64") as caught:
            problem = from_jax(jnp.sum, np.ones(2))
        assert from_jax(jnp.sum, 1.0).x0.dtype == problem.x0.dtype == np.float32
    finally:
        jax.config.update("jax_enable_x64", True)
    assert caught[0].filename == __file__
