"""What `sqp` says: the message of each ending, and what the option `disp` prints."""

from scipy.optimize import OptimizeResult

from .._loop.trace import Iteration
from .._scipy.options import Limits
from .._support.endings import Reason
from .._support.listing import first_few
from .._support.types import Indices

_SUCCESS = "Optimization terminated successfully"

HEADER = f"{'nit':>5} {'f':>16} {'violation':>11} {'|gradient|':>11} {'step':>10} {'nfev':>6}  events"


def describe(reason: Reason, limits: Limits, rows: list[str], violation: float) -> str:
    """The message. `rows` are those in conflict, those that are not finite, or those that are violated."""
    names = first_few(rows)
    if reason == "infeasible":
        return (
            f"The constraints cannot all hold near x, within any bounds. In conflict: {names}. x is a "
            f"point of least violation, which is {violation:.3g}. Relax one of these, or if they are not "
            "convex, try another start."
        )
    if reason == "nonfinite_start":
        return (
            f"A value or a derivative of {names or '`fun`'} is not finite at x0. Start where all are finite."
        )
    cause = {
        "converged": f"{_SUCCESS}.",
        "rounding_limit": f"{_SUCCESS}, as far as rounding allows.",
        "noise_limit": f"{_SUCCESS}, as far as the noise in the functions allows.",
        "too_noisy": "The noise in `fun` or in a constraint is too large to tell whether x is a "
        "minimizer. Compute them more accurately, or fix their random seed.",
        "all_fixed": "The bounds fix all variables, and the constraints hold.",
        "maxiter": f"Iteration limit reached, maxiter = {limits.maxiter:g}.",
        "maxfun": f"Stopped at the limit of function evaluations, maxfun = {limits.maxfun:g}.",
        "maxtime": f"Stopped at the time limit, maxtime = {limits.maxtime:g} s.",
        "callback": "`callback` raised `StopIteration`.",
        "unbounded": "f seems to fall without limit while the constraints hold. Look for a missing bound or "
        "constraint, or a wrong sign.",
        "search_failed": "No step makes progress, yet x is not shown to be a minimizer. Check each `jac` "
        "with check_derivatives, and look for a kink, a jump or NaN near x.",
    }[reason]
    return f"{cause} x violates {names}, by up to {violation:.3g}." if rows else cause


def describe_dead(indices: Indices) -> str:
    """A sentence on the variables without effect, if there are any."""
    names = first_few(indices.tolist(), "x[{}]".format)
    return f" But f no longer depends on {names}. If x is on a plateau, try another start." if names else ""


def format_row(entry: Iteration, violation: float) -> str:
    """One line of the table under `HEADER`."""
    return (
        f"{entry.nit:5d} {entry.fun:16.8e} {violation:11.3e} {entry.gradient_norm:11.3e} {entry.step:10.3e} "
        f"{entry.nfev:6d}  {', '.join(entry.events)}"
    ).rstrip()


def summary(result: OptimizeResult) -> str:
    """The message and the figures of a finished run."""
    labels = {
        "fun": "Current function value",
        "maxcv": "Largest violation",
        "nit": "Iterations",
        "nfev": "Function evaluations",
        "njev": "Gradient evaluations",
    }
    figures = (f"    {label}: {result[key]:.10g}" for key, label in labels.items())
    return "\n".join([f"{result.message}    (Exit mode {result.status})", *figures])
