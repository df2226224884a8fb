"""Refuse a second derivative through a ``torch.autograd.Function`` that has none.

Asked for the derivatives with respect to given tensors, PyTorch takes such a function's gradient for a
constant, even if it is marked `once_differentiable`. The Hessian then lacks terms, with no error.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from .functions import import_extra

# The node that `once_differentiable` puts in the place of a gradient's graph.
_ERROR_NODE = "torch::autograd::Error"


@contextmanager
def demanding_graphs(value: Any) -> Iterator[None]:
    """Within the block, raise if a custom function behind `value` gives a gradient without its graph.

    The backward pass must start from a tensor that requires a gradient, so that every gradient has a graph.
    """
    custom = import_extra("torch").autograd.function.BackwardCFunction
    with ExitStack() as hooks:
        for node in _nodes(value):
            if isinstance(node, custom):
                hooks.enter_context(node.register_hook(partial(_check, node.name())))
        yield


def _nodes(value: Any) -> set[Any]:
    found, waiting = set(), [value.grad_fn]
    while waiting:
        if (node := waiting.pop()) is not None and node not in found:
            found.add(node)
            waiting += [earlier for earlier, _ in node.next_functions]
    return found


def _check(name: str, gradients: tuple[Any, ...], _: object) -> None:
    if any(_is_cut(gradient) for gradient in gradients if gradient is not None):
        raise RuntimeError(
            f"PyTorch cannot differentiate `{name}`, so `fun` has no exact Hessian. Write that `backward` "
            "with tensor operations and without `once_differentiable`, or use neither `hess` nor `hessp`."
        )


def _is_cut(gradient: Any) -> bool:
    if gradient.grad_fn is not None:
        return bool(gradient.grad_fn.name() == _ERROR_NODE)
    # The gradient of a step function is zeros, which need no graph.
    return not gradient.requires_grad and bool(gradient.any())
