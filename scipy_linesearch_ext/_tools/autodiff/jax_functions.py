"""`from_jax`."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .functions import AutodiffFunctions, import_extra
from .layout import Array, check_parameter_type, check_value


def from_jax(fun: Callable[[Any], Any], params: Any) -> AutodiffFunctions:
    """Turn a JAX function into an objective of one vector, with its exact derivatives.

    This needs the extra ``jax``. :doc:`/autodiff` has examples.

    Parameters
    ----------
    fun : callable
        ``fun(params)`` returns a real scalar. It must work under ``jax.jit``.
    params : array or pytree of arrays
        The start: real or complex arrays of any shapes, in single or double precision. They may be nested in
        dicts, lists, tuples and any other pytree. NumPy arrays and Python floats count as arrays.

    Returns
    -------
    AutodiffFunctions
        ``x0``, ``fun``, ``jac``, ``hessp`` and ``hess`` for `scipy.optimize.minimize`, and ``unflatten``.

    Warns
    -----
    UserWarning
        If JAX cuts a NumPy array to single precision, because ``jax_enable_x64`` is off.

    Notes
    -----
    The value and gradient are compiled together, once, on first use, and so are the Hessian's products. Data
    that `fun` reads are fixed at that time.
    """
    if not callable(fun):
        raise TypeError(f"`fun` must be a function, not {fun!r:.80}. Pass it without calling it.")
    tree_util = import_extra("jax").tree_util
    named, structure = tree_util.tree_flatten_with_path(params)
    leaves = []
    for path, leaf in named:
        leaves.append(_jax_array(f"params{tree_util.keystr(path)}", leaf))
    return AutodiffFunctions(_Jax(fun, structure.unflatten(leaves)), _on_host(leaves))


def _jax_array(name: str, leaf: Any) -> Any:
    check_parameter_type(name, leaf.dtype if hasattr(leaf, "dtype") else np.asarray(leaf).dtype)
    array = import_extra("jax").numpy.asarray(leaf)
    if array.dtype != getattr(leaf, "dtype", array.dtype):
        warnings.warn(
            f"JAX has cut `{name}` from {leaf.dtype} to {array.dtype}. To keep the precision, first call "
            "jax.config.update('jax_enable_x64', True).",
            stacklevel=3,
        )
    return array


def _on_host(leaves: list[Any]) -> list[Array]:
    return [np.asarray(leaf) for leaf in leaves]


class _Jax:
    """Pickles as its function and parameters, since compiled code cannot be pickled."""

    def __init__(self, fun: Callable[[Any], Any], params: Any) -> None:
        jax = self._jax = import_extra("jax")
        self._fun, self._params = fun, params
        leaves, self._structure = jax.tree_util.tree_flatten(params)
        places = self._places = [leaf.sharding for leaf in leaves]
        self._compiled_pass = jax.jit(self._pass, in_shardings=(places,))
        self._compiled_product = jax.jit(self._product, in_shardings=(places, places))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._fun, self._params)

    def value_and_gradient(self, arrays: list[Array]) -> tuple[Array, list[Array]]:
        value, gradient = self._compiled_pass(arrays)
        return np.asarray(value), _on_host(gradient)

    def hessian_product(self, arrays: list[Array], directions: list[Array]) -> list[Array]:
        return _on_host(self._compiled_product(arrays, directions))

    def nest(self, arrays: list[Array]) -> Any:
        return self._structure.unflatten(self._jax.device_put(arrays, self._places))

    def _value(self, leaves: list[Any]) -> Any:
        value = self._fun(self._structure.unflatten(leaves))
        check_value(value, self._jax.Array)
        return value.reshape(())

    def _pass(self, leaves: list[Any]) -> tuple[Any, list[Any]]:
        value, gradient = self._jax.value_and_grad(self._value)(leaves)
        return value, [part.conj() for part in gradient]  # JAX gives df/dRe - i df/dIm

    def _product(self, leaves: list[Any], directions: list[Any]) -> Any:
        return self._jax.jvp(lambda point: self._pass(point)[1], (leaves,), (directions,))[1]
