"""What only `from_jax` does."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import minimize

from scipy_linesearch_ext import from_jax, newton_cg


def test_the_gradient_and_the_product_are_each_compiled_once():
    traces = []

    def fun(p):
        traces.append(1)
        return jnp.cosh(p["a"] - 1).sum() + (p["b"] - 2) ** 2

    problem = from_jax(fun, {"a": jnp.zeros(3), "b": 0.0})
    result = minimize(problem.fun, problem.x0, jac=problem.jac, hessp=problem.hessp, method=newton_cg)
    problem.hess([0, 1, 2, 3])
    np.testing.assert_allclose(result.x, [1, 1, 1, 2], atol=1e-4)
    assert len(traces) == 2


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
