"""`from_torch`, and differentiation by PyTorch."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, Literal, overload

import numpy as np

from .functions import AutodiffFunctions, Product, import_extra
from .layout import Array, check_parameter_type, check_value
from .nests import map_leaves
from .residuals import AutodiffResiduals
from .torch_custom_functions import demanding_graphs


@overload
def from_torch(
    fun: Callable[[Any], Any], params: Any, *, residuals: Literal[False] = False
) -> AutodiffFunctions: ...
@overload
def from_torch(fun: Callable[[Any], Any], params: Any, *, residuals: Literal[True]) -> AutodiffResiduals: ...
def from_torch(
    fun: Callable[[Any], Any], params: Any, *, residuals: bool = False
) -> AutodiffFunctions | AutodiffResiduals:
    """Turn a PyTorch function into an objective of one vector, with its exact derivatives.

    This needs the extra ``torch``. :doc:`/autodiff` has examples.

    Parameters
    ----------
    fun : callable
        ``fun(params)`` returns a real scalar tensor. It must not call ``backward``.
    params : tensor, or a nest of dicts, lists and tuples of tensors
        The start: real or complex tensors of any shapes, in single or double precision. NumPy arrays and
        Python floats count as tensors; a float is a double if any of the others is. All are varied, whatever
        their ``requires_grad``, and none is changed.
    residuals : bool, optional
        Whether `fun` returns an array of real residuals, of any shape, for `least_squares`.

    Returns
    -------
    AutodiffFunctions
        ``x0``, ``fun``, ``jac``, ``hessp`` and ``hess`` for `scipy.optimize.minimize`, and ``unflatten``.
    AutodiffResiduals
        With ``residuals=True``: ``x0``, ``fun`` and ``jac`` for `least_squares`, and ``unflatten``.

    See Also
    --------
    train_torch : For the parameters of a ``torch.nn.Module``.
    """
    if residuals:
        return AutodiffResiduals(from_torch, fun, params)
    torch = import_extra("torch")
    leaves = []

    def collect(name: str, leaf: Any) -> Any:
        if isinstance(leaf, torch.nn.Module | Iterator):
            raise TypeError(
                f"`{name}` must be tensors in dicts, lists or tuples, not a {type(leaf).__name__}. "
                "To train a module, use `train_torch`."
            )
        is_tensor = isinstance(leaf, torch.Tensor)
        check_parameter_type(name, leaf.dtype if is_tensor else np.asarray(leaf).dtype)
        leaves.append(leaf)
        return leaf.device if is_tensor else torch.empty(0).device

    devices = map_leaves(collect, params)
    return AutodiffFunctions(_NestBackend(fun, devices), _as_arrays(leaves))


def _as_arrays(leaves: list[Any]) -> list[Array]:
    """A Python number has no precision of its own. It takes PyTorch's default, or any wider one in use."""
    torch = import_extra("torch")
    arrays = [leaf.numpy(force=True) if isinstance(leaf, torch.Tensor) else leaf for leaf in leaves]
    typed = [array.real.dtype for array in arrays if hasattr(array, "dtype")]
    real = np.result_type(*typed, on_host([torch.empty(0)])[0].dtype)
    numbers = {float: real, complex: np.result_type(real, np.complex64)}
    return [np.asarray(array, numbers.get(type(array))) for array in arrays]


def on_host(tensors: Any) -> list[Array]:
    """The tensors as NumPy arrays, which may share their memory."""
    return [tensor.numpy(force=True) for tensor in tensors]


class TorchBackend(ABC):
    """Differentiates `fun`. A subclass says where the parameters are put for it."""

    def __init__(self, fun: Callable[[Any], Any]) -> None:
        if not callable(fun):
            raise TypeError(f"`fun` must be a function, not {fun!r:.80}. Pass it without calling it.")
        self._fun = fun

    @abstractmethod
    def place(self, arrays: list[Array]) -> tuple[Any, list[Any]]:
        """The argument of `fun` that holds `arrays`, and the tensors in it."""

    def nest(self, arrays: list[Array]) -> Any:
        return self.place(arrays)[0]

    def value_and_gradient(self, arrays: list[Array]) -> tuple[Array, list[Array]]:
        value, _, gradient = self._pass(arrays, create_graph=False)
        return value.numpy(force=True), on_host(gradient)

    def hessian(self, arrays: list[Array]) -> Product:
        torch = import_extra("torch")
        _, leaves, gradient = self._pass(arrays, create_graph=True)
        # Where f ignores a tensor, that part of the gradient has no graph.
        curved = [index for index, part in enumerate(gradient) if part.requires_grad]
        outputs = [gradient[index] for index in curved]

        def product(directions: list[Array]) -> list[Array]:
            weights = [torch.from_numpy(directions[index]).to(leaves[index].device) for index in curved]
            return on_host(_derivatives(outputs, leaves, grad_outputs=weights, retain_graph=True))

        return product

    def _pass(self, arrays: list[Array], *, create_graph: bool) -> tuple[Any, list[Any], list[Any]]:
        torch = import_extra("torch")
        argument, leaves = self.place(arrays)
        for leaf in leaves:
            leaf.requires_grad_()
        with torch.enable_grad():
            value = self._fun(argument)
            if isinstance(value, float) and not math.isfinite(value):
                value = torch.tensor(value)
            check_value(value, torch.Tensor)
            if value.requires_grad and create_graph:
                seed = torch.ones_like(value, requires_grad=True)
                with demanding_graphs(value):
                    return value, leaves, _derivatives([value], leaves, grad_outputs=seed, create_graph=True)
            if value.requires_grad:
                return value, leaves, _derivatives([value], leaves)
        if value.isfinite():
            raise ValueError(
                "The value of `fun` does not depend on its argument, as far as PyTorch can tell. "
                "Compute it from that argument, without `detach`, `item`, `no_grad` or NumPy."
            )
        return value, leaves, [torch.full_like(leaf, math.nan) for leaf in leaves]  # outside the domain


def _derivatives(outputs: list[Any], leaves: list[Any], **settings: Any) -> list[Any]:
    torch = import_extra("torch")
    found = torch.autograd.grad(outputs, leaves, allow_unused=True, **settings) if outputs else None
    return [
        torch.zeros_like(leaf) if part is None else part.to_dense()  # an embedding's gradient may be sparse
        for leaf, part in zip(leaves, found or [None] * len(leaves), strict=True)
    ]


class _NestBackend(TorchBackend):
    """Gives `fun` new tensors each time. `devices` is a nest of the form of the parameters."""

    def __init__(self, fun: Callable[[Any], Any], devices: Any) -> None:
        super().__init__(fun)
        self._devices = devices

    def place(self, arrays: list[Array]) -> tuple[Any, list[Any]]:
        torch, remaining, leaves = import_extra("torch"), iter(arrays), []

        def next_tensor(_: str, device: Any) -> Any:
            leaves.append(torch.from_numpy(next(remaining)).to(device))
            return leaves[-1]

        return map_leaves(next_tensor, self._devices), leaves
