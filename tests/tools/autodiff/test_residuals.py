"""Residuals and Jacobians from JAX and PyTorch."""

import jax.numpy as jnp
import numpy as np
import pytest
import torch
from curves import DECAY
from numpy.testing import assert_allclose

from scipy_linesearch_ext import from_jax, from_torch, least_squares

LIBRARIES = pytest.mark.parametrize(
    ("convert", "xp"), [(from_jax, jnp), (from_torch, torch)], ids=["jax", "torch"]
)


@LIBRARIES
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-12), (np.float32, 1e-4)])
def test_a_fit_of_nested_parameters(convert, xp, dtype, tolerance):
    x, y = (xp.asarray(array.astype(dtype).reshape(4, 10)) for array in (DECAY.x, DECAY.y))

    def residuals(p):
        return p["decay"][0] * xp.exp(-p["decay"][1] * x) + p["floor"] - y

    model = convert(residuals, {"decay": np.ones(2, dtype), "floor": dtype(0.5)}, residuals=True)
    assert_allclose(model.fun(model.x0), DECAY.residuals(DECAY.start), atol=tolerance)
    assert_allclose(model.jac(model.x0), DECAY.jacobian(DECAY.start), atol=tolerance)
    for jac in (model.jac, "2-point"):
        fit = least_squares(model.fun, model.x0, jac)
        assert fit.success
        assert DECAY.distance(fit.x) < 0.05
    assert float(model.unflatten(fit.x)["floor"]) == pytest.approx(fit.x[2])


@LIBRARIES
def test_a_list_of_residuals_is_refused(convert, xp):
    with pytest.raises(TypeError, match="one array"):
        convert(lambda p: [p[0], p[1]], np.ones(2), residuals=True)
