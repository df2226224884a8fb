"""Make one run in SciPy's place, and keep a record of it."""

import dataclasses
import inspect
import warnings
from functools import partial
from typing import Any

from scipy.optimize import OptimizeResult, OptimizeWarning

from .._method import Method
from .._parallel.raised import describe
from .._sqp import SQP, check_call
from .arguments import arguments_for, arguments_for_sqp
from .record import ReplacedRun
from .results import in_scipys_form, summary
from .scipy_internals import Request
from .supervision import WrongGradientSize, supervise

# Frames of these packages stand between the caller and the run.
_GO_BETWEENS = (__name__.rpartition(".")[0] + ".", "scipy.optimize.")
_RECORDED = ("success", "reason", "message", "fun", "nit", "nfev")


def take_over(request: Request, method: Method | SQP, runs: list[ReplacedRun]) -> OptimizeResult | None:
    """Answer `request` with `method`, and add the run to `runs`. None leaves the request to SciPy."""
    caller, level = _caller()
    record = partial(ReplacedRun, caller=caller, replaced=request.name, method=method)
    solver: Method | SQP
    if isinstance(method, SQP):
        solver, arguments = method, arguments_for_sqp(request)
    else:
        conventions: Any = request.name
        solver, arguments = dataclasses.replace(method, replaces=conventions), arguments_for(method, request)
    if refusal := _refusal(solver, arguments):
        runs.append(record(success=False, reason="exception", message=describe(refusal), handed_back=True))
        return None
    try:
        # The supervision tests a gradient along straight lines, which would leave the constraints.
        ours, handed_back = (
            (solver(**arguments), False) if isinstance(solver, SQP) else supervise(solver, arguments)
        )
    except WrongGradientSize:
        return None
    except BaseException as error:
        runs.append(record(success=False, reason="exception", message=describe(error)))
        raise
    runs.append(record(**{key: ours[key] for key in _RECORDED}, handed_back=handed_back))
    if handed_back:
        return None
    if request.unknown:
        warnings.warn(f"Unknown solver options: {', '.join(request.unknown)}", OptimizeWarning, level)
    result = in_scipys_form(ours, request)
    # SciPy's L-BFGS-B has printed nothing since 1.15, and never warned. sqp has printed for itself.
    if request.options.get("disp") and request.name not in ("L-BFGS-B", "SLSQP"):
        if result.status == 0:
            print(result.message)
        else:
            warnings.warn(result.message, OptimizeWarning, level)
        print(summary(result))
    return result


def _refusal(method: Method | SQP, arguments: dict[str, Any]) -> Exception | None:
    """What `method` has against the arguments. SciPy checks less, so it may well accept them."""
    try:
        check_call(method, **{key: value for key, value in arguments.items() if key != "callback"})
    except (TypeError, ValueError) as error:
        return error
    return None


def _caller() -> tuple[str, int]:
    """The name of the function that called SciPy, and the `stacklevel` that reaches it from `take_over`."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_GO_BETWEENS):
        frame, level = frame.f_back, level + 1
    if frame is None:  # a thread that was started on `minimize` itself
        return "unknown", level
    return f"{frame.f_globals.get('__name__')}.{frame.f_code.co_qualname}", level
