"""The only file that uses SciPy's private names.

`minimize` and each ``fmin_*`` function look up a private solver in their own module whenever they are called.
A stand-in put there therefore reaches callers that imported the public function long before.
"""

import functools
import inspect
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import scipy
from scipy.optimize import OptimizeResult

_CHECKED_VERSIONS = "1.13 to 1.18"
_ARGUMENTS = ("fun", "x0", "args", "jac", "hess", "hessp", "bounds", "constraints", "callback")
# A solver with any other option could mean something by it that the translation would lose.
_KNOWN_OPTIONS = (
    *("gtol", "ftol", "xtol", "xrtol", "norm", "maxiter", "maxfun", "maxls", "maxcor", "c1", "c2"),
    *("hess_inv0", "eps", "finite_diff_rel_step", "workers", "disp", "iprint", "return_all"),
)
_UNKNOWN_OPTIONS = "unknown_options"
# What SLSQP calls `fun`.
_FUNC = "func"
# Method -> its private solver, and the public function beside `minimize` that calls it.
_SOLVERS = {
    "BFGS": ("_minimize_bfgs", "fmin_bfgs"),
    "L-BFGS-B": ("_minimize_lbfgsb", "fmin_l_bfgs_b"),
    "CG": ("_minimize_cg", "fmin_cg"),
    "Newton-CG": ("_minimize_newtoncg", "fmin_ncg"),
    "SLSQP": ("_minimize_slsqp", "fmin_slsqp"),
}
_HOMES = {
    "minimize": "scipy.optimize._minimize",
    "fmin_l_bfgs_b": "scipy.optimize._lbfgsb_py",
    "fmin_slsqp": "scipy.optimize._slsqp_py",
    **dict.fromkeys(("fmin_bfgs", "fmin_cg", "fmin_ncg"), "scipy.optimize._optimize"),
}


@dataclass(frozen=True, kw_only=True)
class Request:
    """One call of one of SciPy's solvers."""

    name: str
    fun: Callable[..., Any]
    x0: Any
    args: Any = ()
    jac: Any = None
    hess: Any = None
    hessp: Any = None
    bounds: Any = None
    constraints: Any = ()
    callback: Callable[..., Any] | None = None
    # What the caller chose, what applies in SciPy otherwise, and the names that SciPy would warn of.
    options: dict[str, Any]
    defaults: dict[str, Any]
    unknown: list[str]


# Returns None to leave the request to SciPy.
Handler: TypeAlias = Callable[[Request], OptimizeResult | None]


class _Slot(NamedTuple):
    """A global name through which the public function `entry` reaches `solver`."""

    name: str
    entry: str
    module: Any
    attribute: str
    solver: Callable[..., Any]


def divert(handler: Handler, names: Iterable[str]) -> Callable[[], None]:
    """Offer every call of these solvers to `handler`. Returns the function that undoes this."""
    slots = [_slot(name, entry) for name in names for entry in ("minimize", _SOLVERS[name][1])]
    for slot in slots:
        setattr(slot.module, slot.attribute, _stand_in(slot, handler))

    def restore() -> None:
        for slot in slots:
            setattr(slot.module, slot.attribute, slot.solver)

    return restore


def is_pair(fun: object, jac: object) -> bool:
    """Whether SciPy made these two out of one function that returns the value and the gradient."""
    return type(fun).__name__ == "MemoizeJac" and getattr(jac, "__self__", None) is fun


def _slot(name: str, entry: str) -> _Slot:
    """Where `entry` finds the solver of the method `name`, if all is as in the versions checked."""
    module, attribute = sys.modules.get(_HOMES[entry]), _SOLVERS[name][0]
    solver, caller = getattr(module, attribute, None), getattr(module, entry, None)
    if not (callable(solver) and callable(caller)):
        raise _unknown_scipy(f"{_HOMES[entry]} lacks `{entry}` or `{attribute}`")
    names_used = getattr(getattr(inspect.unwrap(caller), "__code__", None), "co_names", ())
    # Older releases hand SLSQP the user's own callback.
    if attribute not in names_used or ("_wrap_callback" not in names_used and name != "SLSQP"):
        raise _unknown_scipy(f"`{entry}` does not call `{attribute}` in the known way")
    known = {*_ARGUMENTS, _FUNC, *_KNOWN_OPTIONS, _UNKNOWN_OPTIONS}
    if new := inspect.signature(solver).parameters.keys() - known:
        raise _unknown_scipy(f"`{attribute}` has new parameters ({', '.join(sorted(new))})")
    return _Slot(name, entry, module, attribute, solver)


def _unknown_scipy(finding: str) -> RuntimeError:
    return RuntimeError(
        f"`replace_scipy` does not know SciPy {scipy.__version__}: {finding}. Nothing was replaced. "
        f"Install one of SciPy {_CHECKED_VERSIONS}, or pass a method to `minimize` yourself."
    )


def _stand_in(slot: _Slot, handler: Handler) -> Callable[..., Any]:
    signature = inspect.signature(slot.solver)
    defaults = {key: value.default for key, value in signature.parameters.items() if key in _KNOWN_OPTIONS}

    @functools.wraps(slot.solver)  # `show_options` prints the solver's docstring
    def stand_in(*positional: Any, **keywords: Any) -> Any:
        given = signature.bind(*positional, **keywords).arguments
        options = {key: given[key] for key in defaults if given.get(key) is not None}
        if slot.entry != "minimize":
            # An fmin function passes on every option, so only a value of the caller's own shows a choice.
            options = {key: value for key, value in options.items() if not _is_same(value, defaults[key])}
        arguments = {key: given[key] for key in _ARGUMENTS if key in given}
        arguments.setdefault("fun", given.get(_FUNC))
        arguments["callback"] = _public_callback(given.get("callback"))
        unknown = list(given.get(_UNKNOWN_OPTIONS, ()))
        result = handler(
            Request(name=slot.name, **arguments, options=options, defaults=defaults, unknown=unknown)
        )
        return slot.solver(*positional, **keywords) if result is None else result

    return stand_in


def _is_same(value: object, default: object) -> bool:
    return value is default or (isinstance(value, int | float) and value == default)


def _public_callback(wrapped: Any) -> Callable[..., Any] | None:
    """SciPy has wrapped the user's callback to take a result, and reads from the wrapper if it stopped."""
    if wrapped is None:
        return None
    if not hasattr(wrapped, "stop_iteration"):  # the user's own, which takes x
        return lambda x: wrapped(x)

    def callback(intermediate_result: OptimizeResult) -> None:
        try:
            wrapped(intermediate_result)
        except StopIteration:
            wrapped.stop_iteration = True
            raise

    return callback
