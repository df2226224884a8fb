"""`from_jax`."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, overload

import numpy as np

from .functions import AutodiffFunctions, Product, import_extra
from .layout import Array, check_parameter_type, check_value
from .residuals import AutodiffResiduals


@overload
def from_jax(
    fun: Callable[[Any], Any], params: Any, *, residuals: Literal[False] = False
) -> AutodiffFunctions: ...
@overload
def from_jax(fun: Callable[[Any], Any], params: Any, *, residuals: Literal[True]) -> AutodiffResiduals: ...
def from_jax(
    fun: Callable[[Any], Any], params: Any, *, residuals: bool = False
) -> AutodiffFunctions | AutodiffResiduals:
    """Turn a JAX function into an objective of one vector, with its exact derivatives.

    This needs the extra ``jax``. :doc:`/autodiff` has examples.

    Parameters
    ----------
    fun : callable
        ``fun(params)`` returns a real scalar. It must work under ``jax.jit``.
    params : array or pytree of arrays
        The start: real or complex arrays of any shapes, in single or double precision. They may be nested in
        dicts, lists, tuples and any other pytree. NumPy arrays and Python floats count as arrays.
    residuals : bool, optional
        Whether `fun` returns an array of real residuals, of any shape, for `least_squares`.

    Returns
    -------
    AutodiffFunctions
        ``x0``, ``fun``, ``jac``, ``hessp`` and ``hess`` for `scipy.optimize.minimize`, and ``unflatten``.
    AutodiffResiduals
        With ``residuals=True``: ``x0``, ``fun`` and ``jac`` for `least_squares`, and ``unflatten``.

    Warns
    -----
    UserWarning
        If JAX cuts a NumPy array to single precision, because ``jax_enable_x64`` is off.

    Notes
    -----
    `fun` is traced once, on first use. The data that it reads are fixed then, for the value and all the
    derivatives. To use other data, call `from_jax` again.
    """
    if residuals:
        return AutodiffResiduals(from_jax, fun, params)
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
        self._compiled_product = self._compile(self._forward_product)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._fun, self._params)

    def value_and_gradient(self, arrays: list[Array]) -> tuple[Array, list[Array]]:
        value, gradient = self._compiled_pass(arrays)
        return np.asarray(value), _on_host(gradient)

    def hessian(self, arrays: list[Array]) -> Product:
        def product(directions: list[Array]) -> list[Array]:
            try:
                return _on_host(self._compiled_product(arrays, directions))
            except TypeError:  # a `custom_vjp`, as in JAX's `odeint`, has no forward mode
                self._compiled_product = self._compile(self._reverse_product)
                return _on_host(self._compiled_product(arrays, directions))

        return product

    def nest(self, arrays: list[Array]) -> Any:
        return self._structure.unflatten(self._jax.device_put(arrays, self._places))

    def _value(self, leaves: list[Any]) -> Any:
        value = self._fun(self._structure.unflatten(leaves))
        check_value(value, self._jax.Array)
        return value.reshape(())

    def _compile(self, product: Callable[[list[Any], list[Any]], Any]) -> Any:
        return self._jax.jit(product, in_shardings=(self._places, self._places))

    @cached_property
    def _traced(self) -> tuple[Any, list[Any]]:
        """The one trace of the value and gradient, from which all is compiled, and the data that it reads."""
        jax = self._jax
        leaves = [jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in jax.tree.leaves(self._params)]
        closed = jax.make_jaxpr(jax.value_and_grad(self._value))(leaves)
        # The user may change a NumPy array in place.
        data = [np.array(item) if isinstance(item, np.ndarray) else item for item in closed.consts]
        return closed.jaxpr, data

    def _pass(self, leaves: list[Any]) -> tuple[Any, list[Any]]:
        value, *gradient = self._jax.core.eval_jaxpr(*self._traced, *leaves)
        return value, _conjugated(gradient)

    def _forward_product(self, leaves: list[Any], directions: list[Any]) -> Any:
        return self._jax.jvp(lambda point: self._pass(point)[1], (leaves,), (directions,))[1]

    def _reverse_product(self, leaves: list[Any], directions: list[Any]) -> Any:
        """The gradient of the slope along `directions`. It is slower, and cannot pass a ``while_loop``."""

        def slope(point: list[Any]) -> Any:
            pairs = zip(directions, self._pass(point)[1], strict=True)
            return sum(self._jax.numpy.vdot(direction, part).real for direction, part in pairs)

        return _conjugated(self._jax.grad(slope)(leaves))


def _conjugated(gradient: list[Any]) -> list[Any]:
    return [part.conj() for part in gradient]  # JAX gives df/dRe - i df/dIm
