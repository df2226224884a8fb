"""`from_torch`, and differentiation by PyTorch."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .functions import AutodiffFunctions, import_extra
from .layout import Array, check_parameter_type, check_value
from .nests import map_leaves


def from_torch(fun: Callable[[Any], Any], params: Any) -> AutodiffFunctions:
    """Turn a PyTorch function into an objective of one vector, with its exact derivatives.

    This needs the extra ``torch``. :doc:`/autodiff` has examples.

    Parameters
    ----------
    fun : callable
        ``fun(params)`` returns a real scalar tensor. It must not call ``backward``.
    params : tensor, or a nest of dicts, lists and tuples of tensors
        The start: real or complex tensors of any shapes, in single or double precision. NumPy arrays and
        Python floats count as tensors. All are varied, whatever their ``requires_grad``, and none is changed.

    Returns
    -------
    AutodiffFunctions
        ``x0``, ``fun``, ``jac``, ``hessp`` and ``hess`` for `scipy.optimize.minimize`, and ``unflatten``.

    See Also
    --------
    train_torch : For the parameters of a ``torch.nn.Module``.
    """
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
        # PyTorch refuses a NumPy array that runs backwards.
        leaves.append(leaf if is_tensor else torch.tensor(leaf.copy() if hasattr(leaf, "copy") else leaf))
        return leaves[-1].device

    devices = map_leaves(collect, params)
    return AutodiffFunctions(_NestBackend(fun, devices), on_host(leaves))


def on_host(tensors: Any) -> list[Array]:
    """The tensors as NumPy arrays, which may share their memory."""
    return [tensor.numpy(force=True) for tensor in tensors]


class TorchBackend(ABC):
    """Differentiates `fun`. A subclass says where the parameters are put for it."""

    def __init__(self, fun: Callable[[Any], Any]) -> None:
        if not callable(fun):
            raise TypeError(f"`fun` must be a function, not {fun!r:.80}. Pass it without calling it.")
        self._fun = fun
        # A point, its tensors and its gradient with the graph: Newton's methods ask for many products there.
        self._recorded: tuple[list[bytes], list[Any], list[Any]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_recorded": None}  # a graph cannot be pickled

    @abstractmethod
    def place(self, arrays: list[Array]) -> tuple[Any, list[Any]]:
        """The argument of `fun` that holds `arrays`, and the tensors in it."""

    def nest(self, arrays: list[Array]) -> Any:
        self._recorded = None
        return self.place(arrays)[0]

    def value_and_gradient(self, arrays: list[Array]) -> tuple[Array, list[Array]]:
        value, _, gradient = self._pass(arrays, create_graph=False)
        return value.numpy(force=True), on_host(gradient)

    def hessian_product(self, arrays: list[Array], directions: list[Array]) -> list[Array]:
        torch, point, recorded = import_extra("torch"), [array.tobytes() for array in arrays], self._recorded
        if recorded is None or recorded[0] != point:
            recorded = self._recorded = (point, *self._pass(arrays, create_graph=True)[1:])
        _, leaves, gradient = recorded
        # Where f is linear in a tensor, that part of the gradient has no graph.
        curved = [index for index, part in enumerate(gradient) if part.requires_grad]
        weights = [torch.from_numpy(directions[index]).to(leaves[index].device) for index in curved]
        outputs = [gradient[index] for index in curved]
        return on_host(_derivatives(outputs, leaves, grad_outputs=weights, retain_graph=True))

    def _pass(self, arrays: list[Array], *, create_graph: bool) -> tuple[Any, list[Any], list[Any]]:
        torch = import_extra("torch")
        self._recorded = None
        argument, leaves = self.place(arrays)
        for leaf in leaves:
            leaf.requires_grad_()
        with torch.enable_grad():
            value = self._fun(argument)
            if isinstance(value, float) and not math.isfinite(value):
                value = torch.tensor(value)
            check_value(value, torch.Tensor)
            if value.requires_grad:
                return value, leaves, _derivatives([value], leaves, create_graph=create_graph)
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
