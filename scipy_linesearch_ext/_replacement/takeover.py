"""Make one run in SciPy's place, and keep a record of it."""

import dataclasses
import inspect
import warnings
from functools import partial
from typing import Any

from scipy.optimize import OptimizeResult, OptimizeWarning

from .._method import Method
from .arguments import arguments_for
from .record import ReplacedRun
from .results import in_scipys_form, summary
from .scipy_internals import Request

# Frames of these packages stand between the caller and the run.
_GO_BETWEENS = (__name__.rpartition(".")[0] + ".", "scipy.optimize.")


def take_over(request: Request, method: Method, runs: list[ReplacedRun]) -> OptimizeResult:
    """Answer `request` with `method`, and add the run to `runs`."""
    caller, level = _caller()
    record = partial(ReplacedRun, caller=caller, replaced=request.name, method=method)
    if request.unknown:
        warnings.warn(f"Unknown solver options: {', '.join(request.unknown)}", OptimizeWarning, level)
    conventions: Any = request.name
    try:
        ours = dataclasses.replace(method, replaces=conventions)(**arguments_for(method, request))
    except BaseException as error:
        runs.append(record(success=False, reason="exception", message=f"{type(error).__name__}: {error}"))
        raise
    runs.append(record(**{key: ours[key] for key in ("success", "reason", "message", "fun", "nit", "nfev")}))
    result = in_scipys_form(ours, request.name)
    # SciPy's L-BFGS-B has printed nothing since 1.15, and never warned.
    if request.options.get("disp") and request.name != "L-BFGS-B":
        if result.success:
            print(result.message)
        else:
            warnings.warn(result.message, OptimizeWarning, level)
        print(summary(result))
    return result


def _caller() -> tuple[str, int]:
    """The name of the function that called SciPy, and the `stacklevel` that reaches it from `take_over`."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_GO_BETWEENS):
        frame, level = frame.f_back, level + 1
    if frame is None:  # a thread that was started on `minimize` itself
        return "unknown", level
    return f"{frame.f_globals.get('__name__')}.{frame.f_code.co_qualname}", level
