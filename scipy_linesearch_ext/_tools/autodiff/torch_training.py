"""`train_torch`: minimize over the parameters of a module, in place."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ..._method import Method
from ..._ready_made import lbfgs_wolfe
from ..._replacement.held_variables import HeldVariables
from ..._saving.solver_state import SolverState
from ..._scipy.callback import read_callback
from ..delegation import check_method
from .functions import AutodiffFunctions, import_extra
from .layout import Array, Layout, check_parameter_type
from .torch_functions import TorchBackend, on_host


def train_torch(
    fun: Callable[[Any], Any],
    module: Any,
    *,
    method: Method = lbfgs_wolfe,
    bounds: Any = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimize a loss over the parameters of a PyTorch module, and leave the module at the result.

    This needs the extra ``torch``. :doc:`/autodiff` has an example.

    Parameters
    ----------
    fun : callable
        ``fun(module)`` returns the loss, a real scalar tensor. It must not call ``backward``, and must give
        the same loss for the same parameters: use the whole data set, and no dropout.
    module : torch.nn.Module
        Its parameters that have ``requires_grad`` are changed in place. Their ``grad`` is left alone. An
        entry stays as it is while its gradient has always been zero, as in the padding row of an embedding.
    method : Method, optional
        `lbfgs_wolfe` by default. Newton's methods get exact products with the Hessian.
    bounds : optional
        As in `scipy.optimize.minimize`, for the trained parameters as one vector, in the module's order.
    callback : callable, optional
        As in `scipy.optimize.minimize`. While it runs, the module holds the current iterate.
    options : dict, optional
        The options of the run.

    Returns
    -------
    scipy.optimize.OptimizeResult
        The result, whose ``x`` the module holds. After an exception, Ctrl-C included, the module holds the
        last iterate, and no trial point. The field ``without_effect`` may list the entries that stayed.
    """
    check_method(method)
    users_callback = read_callback(callback)
    parameters = _trained_parameters(module)
    functions = AutodiffFunctions(_ModuleBackend(fun, module, parameters), on_host(parameters))
    held = HeldVariables(functions.fun, functions.jac, hessp=functions.hessp)
    kept = functions.x0
    x0 = _start(functions, Layout(on_host(parameters)), held, _stopped_at(options))

    def after_iteration(intermediate_result: OptimizeResult) -> None:
        nonlocal kept
        held.correct(intermediate_result)
        kept = intermediate_result.x.copy()
        if users_callback is not None:
            functions.unflatten(kept)  # for a module, this writes the parameters
            users_callback(intermediate_result)

    uses_hessian = getattr(method.direction, "hessian_use", None) is not None
    try:
        result = method(
            held.fun,
            x0,
            jac=held.jac,
            hessp=held.hessp if uses_hessian else None,
            bounds=bounds,
            callback=after_iteration,
            options=options,
        )
        held.correct(result)
        if result["reason"] == "flat_start":
            # With every entry held, even a minimum looks flat. A run that holds none and stays shows one.
            one_step = {**(options or {}), "maxiter": 1}
            free = method(functions.fun, x0, jac=functions.jac, bounds=bounds, options=one_step)
            result = free if free.success and np.array_equal(free.x, result.x) else result
        kept = result.x
    finally:
        functions.unflatten(kept)
    return result


def _start(functions: AutodiffFunctions, layout: Layout, held: HeldVariables, stopped: Array | None) -> Array:
    """The x at which a resumed run had `stopped`, if the module still stands for it, or else its own."""
    x0 = functions.x0
    if stopped is None or stopped.shape != x0.shape:
        return x0
    # The module may differ from that x by rounding to each parameter's type, and in held entries.
    differs = layout.join(layout.split(stopped), x0.dtype) != x0
    if differs.any() and functions.jac(x0)[differs].any():
        return x0
    held.resume_at(stopped, np.where(differs, x0, stopped))
    return stopped


def _stopped_at(options: object) -> Array | None:
    """The x of the run that `options` resume. The method itself reports anything that it cannot resume."""
    source = options.get("resume") if isinstance(options, Mapping) else None
    if isinstance(source, str | os.PathLike):
        source = SolverState.load(source)
    state = source.get("state") if isinstance(source, Mapping) else source
    return state.x if isinstance(state, SolverState) else None


def _trained_parameters(module: Any) -> list[Any]:
    if not isinstance(module, import_extra("torch").nn.Module):
        raise TypeError(
            f"`module` must be a torch.nn.Module, not a {type(module).__name__}. "
            "For tensors, use `from_torch`."
        )
    trained = {name: tensor for name, tensor in module.named_parameters() if tensor.requires_grad}
    if not trained:
        raise ValueError("`module` has no parameter with `requires_grad`, so there is nothing to train.")
    for name, tensor in trained.items():
        check_parameter_type(f"module.{name}", tensor.dtype)
    return list(trained.values())


class _ModuleBackend(TorchBackend):
    """Writes into the module's own tensors, so that every reference to them sees the point."""

    def __init__(self, fun: Callable[[Any], Any], module: Any, parameters: list[Any]) -> None:
        super().__init__(fun)
        self._module, self._parameters = module, parameters

    def place(self, arrays: list[Array]) -> tuple[Any, list[Any]]:
        torch = import_extra("torch")
        with torch.no_grad():
            for parameter, array in zip(self._parameters, arrays, strict=True):
                parameter.copy_(torch.from_numpy(array))
        return self._module, self._parameters
