"""Turn a request that was written for one of SciPy's methods into a call of one of ours."""

import math
from typing import Any

import numpy as np

from .._method import Method
from .._scipy.constraints import KEYS, listed
from .scipy_internals import Request

_STOPPING_TESTS = ("gtol", "ftol", "xtol", "xrtol", "norm")
_STEPS = ("eps", "finite_diff_rel_step")
# Ours would print a line for each iteration, where the caller expects a summary.
_PRINTING = ("disp", "iprint")


def arguments_for(method: Method, request: Request) -> dict[str, Any]:
    """The keywords for `method`, without those that SciPy takes silently and `method` would warn of."""
    jac = request.jac if callable(request.jac) or isinstance(request.jac, str) else None
    uses_hessian = getattr(method.direction, "hessian_use", None) is not None
    idle = {*_PRINTING, *_idle_settings(method), *_idle_differences(request, uses_hessian)}
    options = {name: value for name, value in request.options.items() if name not in idle}
    for name in options.keys() & _STEPS:
        if not np.any(options[name]):
            del options[name]  # SciPy takes a step of zero for its default
    if options.keys() & _STOPPING_TESTS:
        # Whoever sets one of SciPy's tests counts on the others to end a run that cannot meet it.
        options = {
            name: request.defaults[name] for name in _STOPPING_TESTS if name in request.defaults
        } | options
    if request.name == "L-BFGS-B":
        # SciPy looks at these limits only after its first iteration.
        options |= {name: max(options[name], 1) for name in ("maxiter", "maxfun") if name in options}
    if request.name == "BFGS":
        options["max_dense_size"] = math.inf  # the caller has asked for a dense matrix
    return {
        "fun": request.fun,
        "x0": np.ravel(request.x0),
        "args": () if request.args is None else tuple(request.args),
        "jac": jac,
        "hess": request.hess if uses_hessian else None,
        "hessp": request.hessp if uses_hessian else None,
        "bounds": request.bounds,
        "callback": request.callback,
        "options": options,
    }


def arguments_for_sqp(request: Request) -> dict[str, Any]:
    """The keywords for `sqp`, without those that SLSQP takes silently and `sqp` would refuse or warn of."""
    constraints = [{key: each[key] for key in KEYS if key in each} for each in listed(request.constraints)]
    jac = request.jac if callable(request.jac) or isinstance(request.jac, str) else None
    idle = _idle_differences(request, uses_hessian=False)
    if callable(jac) and any(each.get("jac") is None for each in constraints):
        idle.remove("eps")
    options = {name: value for name, value in request.options.items() if name not in idle}
    if not np.any(options.get("eps", True)):
        del options["eps"]
    options.setdefault("disp", False)
    return {
        "fun": request.fun,
        "x0": np.ravel(request.x0),
        "args": () if request.args is None else tuple(request.args),
        "jac": "3-point" if jac == "cs" else jac,
        "hess": None,
        "hessp": None,
        "bounds": request.bounds if request.bounds is not None and len(request.bounds) else None,
        "constraints": constraints,
        "callback": request.callback,
        "options": options | {"max_dense_size": math.inf},  # the caller has asked for dense matrices
    }


def _idle_settings(method: Method) -> list[str]:
    """The options for which the method's search or direction has no setting."""
    search, direction = method.line_search, method.direction
    settings = {
        "c1": (search, "c1"),
        "c2": (search, "c2"),
        "maxls": (search, "max_trials"),
        "maxcor": (direction, "maxcor"),
        "hess_inv0": (direction, "hess_inv0"),
    }
    return [
        option
        for option, (strategy, field) in settings.items()
        if field not in getattr(strategy, "__dataclass_fields__", ())
    ]


def _idle_differences(request: Request, uses_hessian: bool) -> list[str]:
    """The options of differences that SciPy ignores with this kind of `jac`."""
    if isinstance(request.jac, str):
        return ["eps"]
    if not callable(request.jac):
        return ["finite_diff_rel_step"]
    differences_jac = request.name == "Newton-CG" and request.hess is None and request.hessp is None
    return ["finite_diff_rel_step", "workers", *([] if uses_hessian and differences_jac else ["eps"])]
