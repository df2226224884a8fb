"""Check the arguments of `minimize`, and catch the usual slips in a direct call."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, ParamSpec, TypeVar

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._objective import hessian
from .._objective.convert import start_vector
from .._support.types import Vector
from .._support.validation import check_choice, takes_arguments

_Parameters = ParamSpec("_Parameters")
_Returned = TypeVar("_Returned")


@dataclass(frozen=True)
class Arguments:
    """What `minimize` hands over, apart from the callback and the options."""

    fun: Callable[..., Any]
    x0: Vector
    dtype: np.dtype[Any]
    args: tuple[Any, ...]
    jac: Callable[..., Any] | Literal[True] | None
    # The scheme that a direct call named as `jac`.
    scheme: str | None
    hess: Any
    hessp: Callable[..., Any] | None
    bounds: Any
    constraints: Any


def read_arguments(
    fun: Any, x0: Any, args: Any, jac: Any, hess: Any, hessp: Any, bounds: Any, constraints: Any
) -> Arguments:
    """The arguments in one form each. Bounds are read later, and may yet make x0 finite."""
    if not callable(fun):
        raise TypeError(f"`fun` must be a function, not {fun!r:.80}. Pass it without calling it.")
    if callable(args) and not takes_arguments(fun, 2):
        raise TypeError(
            "`args`, the third argument, is a function, but `fun` takes x alone. Pass a gradient as jac=..."
        )
    scheme = jac if isinstance(jac, str) else None
    if scheme is not None:
        check_choice("jac", scheme, hessian.SCHEMES)
        jac = None
    elif isinstance(jac, bool | np.bool_):
        jac = True if jac else None
    elif not (jac is None or callable(jac)):
        raise ValueError(f"`jac` must be a function, True or None, not {jac!r:.80}.")
    args = args if isinstance(args, tuple) else (args,)
    return Arguments(
        fun, *start_vector(x0, finite=False), args, jac, scheme, hess, hessp, bounds, constraints
    )


def check_hessians(hess: Any, hessp: Any, jac: Any) -> None:
    """Raise unless a method that needs them can use `hess` and `hessp`."""
    if not (hessp is None or callable(hessp)):
        raise ValueError(f"`hessp` must be a function hessp(x, p), not {hessp!r:.80}.")
    if isinstance(hess, str):
        check_choice("hess", hess, hessian.SCHEMES)
        if hess == "cs" and jac is None:
            raise ValueError("hess='cs' differences the gradient, so it needs `jac`.")
    elif isinstance(hess, type):
        raise ValueError(f"`hess` must be an instance, not a class: write {hess.__name__}().")
    # An operator can be called, but that multiplies x by it.
    elif isinstance(hess, LinearOperator) or not (
        hess is None or callable(hess) or hessian.is_strategy(hess)
    ):
        raise ValueError(
            f"`hess` must be a function, a HessianUpdateStrategy instance or one of {hessian.SCHEMES}, not "
            f"{type(hess).__name__}. For a constant matrix H, pass lambda x: H."
        )


def merge_options(options: Any, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The options of a direct call, from keywords and a dict. The dict wins, as over `tol` in `minimize`."""
    if not (options is None or isinstance(options, Mapping)):
        raise TypeError(f"`options` must be a dict, such as {{'maxiter': 100}}, not {options!r:.80}.")
    return {**keywords, **(options or {})}


def keywords_after_args(method: Callable[_Parameters, _Returned]) -> Callable[_Parameters, _Returned]:
    """Explain a fourth positional argument. In `minimize` that is `method`, so no meaning for it is safe."""

    @functools.wraps(method)
    def checked(*positional: _Parameters.args, **keywords: _Parameters.kwargs) -> _Returned:
        if positional[len(("self", "fun", "x0", "args")) :]:
            raise TypeError(
                "Only `fun`, `x0` and `args` go by position. Name the others, as in jac=..., bounds=..., "
                "and leave out `method`."
            )
        return method(*positional, **keywords)

    return checked
