"""Make one run in SciPy's place, and keep a record of it."""

import dataclasses
import inspect
import warnings
from functools import partial
from typing import Any

from scipy.optimize import OptimizeResult, OptimizeWarning

from .._method import Method
from .arguments import arguments_for
from .held_variables import hold_variables
from .record import ReplacedRun
from .results import in_scipys_form, summary
from .scipy_internals import Request
from .wrong_gradients import joined, sequel

# Frames of these packages stand between the caller and the run.
_GO_BETWEENS = (__name__.rpartition(".")[0] + ".", "scipy.optimize.")
_RECORDED = ("success", "reason", "message", "fun", "nit", "nfev")


def take_over(request: Request, method: Method, runs: list[ReplacedRun]) -> OptimizeResult | None:
    """Answer `request` with `method`, and add the run to `runs`. None leaves the request to SciPy."""
    caller, level = _caller()
    record = partial(ReplacedRun, caller=caller, replaced=request.name, method=method)
    conventions: Any = request.name
    solver = dataclasses.replace(method, replaces=conventions)

    def run(asked: Request, nfev: int = 0, njev: int = 0) -> OptimizeResult:
        result = solver(**arguments_for(method, asked))
        result.update(nfev=result.nfev + nfev, njev=result.njev + njev)
        runs.append(record(**{key: result[key] for key in _RECORDED}))
        return result

    try:
        if (prepared := hold_variables(request)) is None:
            return None
        ours = run(*prepared)
        if rest := sequel(prepared.request, ours):
            ours = joined(ours, run(rest))
    except BaseException as error:
        runs.append(record(success=False, reason="exception", message=f"{type(error).__name__}: {error}"))
        raise
    if request.unknown:
        warnings.warn(f"Unknown solver options: {', '.join(request.unknown)}", OptimizeWarning, level)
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
