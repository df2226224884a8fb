"""Run a method on the problem that the caller's derivatives define, and tell when SciPy must take it back."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from .._method import Method
from .._support.types import Vector
from .disagreement import gradient_disagrees
from .held_variables import HeldVariables
from .reading import entries, is_implicit
from .scipy_internals import is_pair

# After these endings, f and the derivatives describe different problems. The last two come from holding
# variables at a stationary point, which SciPy's methods accept.
_CONFLICTS = ("gradient_mismatch", "flat_start", "saddle_point")


class Outcome(NamedTuple):
    """The result of our run, and whether the caller must get that of SciPy's method instead."""

    result: OptimizeResult
    handed_back: bool = False


class WrongGradientSize(Exception):
    """The gradient has not one entry per variable. SciPy's methods may accept that by broadcasting."""


def supervise(method: Method, arguments: dict[str, Any]) -> Outcome:
    """Call `method` with `arguments`."""
    if not callable(arguments["jac"]):
        return Outcome(method(**arguments))
    return _Supervised(arguments).run(method)


class _Supervised:
    """One run with the caller's gradient."""

    def __init__(self, arguments: dict[str, Any]) -> None:
        self._given = arguments
        self._held = HeldVariables(
            arguments["fun"],
            self._gradient,
            arguments["hess"],
            arguments["hessp"],
            arguments["options"].get("hess_inv0"),
        )
        # Whether a Hessian was not finite in the last iteration, and in the one under way.
        self._had_bad_hessian = self._has_bad_hessian = False
        self._hessian_is_broken = False

    def run(self, method: Method) -> Outcome:
        given, held = self._given, self._held
        watched: dict[str, Any] = {"fun": held.fun, "jac": held.jac, "callback": self._after_iteration}
        if is_pair(given["fun"], given["jac"]):
            watched.update(fun=self._pair, jac=True)
        for name in ("hess", "hessp"):
            if callable(given[name]):
                watched[name] = self._watching(getattr(held, name))
        result = method(**given | watched)
        held.correct(result)
        if self._hessian_is_broken:
            return _given_up(
                result, "nonfinite_hessian", "The Hessian is not finite at two iterates in a row."
            )
        if result["reason"] in _CONFLICTS:
            return Outcome(result, handed_back=True)
        if result["reason"] != "callback" and self._disagrees(result):
            return _given_up(
                result,
                "gradient_mismatch",
                "The gradient disagrees with f between x0 and the end of the run.",
            )
        return Outcome(result)

    def _gradient(self, x: Vector, *args: Any) -> Any:
        gradient = self._given["jac"](x, *args)
        if entries(gradient).size != x.size:
            raise WrongGradientSize
        return gradient

    def _pair(self, x: Vector, *args: Any) -> tuple[Any, Any]:
        return self._held.fun(x.copy(), *args), self._held.jac(x, *args)

    def _watching(self, hessian: Callable[..., Any]) -> Callable[..., Any]:
        def watched(x: Vector, *args: Any) -> Any:
            answer = hessian(x, *args)
            self._has_bad_hessian |= not _is_finite(answer)
            return answer

        return watched

    def _after_iteration(self, intermediate_result: OptimizeResult) -> None:
        # Our methods get past one such point by steepest descent, but would crawl through many.
        if self._had_bad_hessian and self._has_bad_hessian:
            self._hessian_is_broken = True
            raise StopIteration
        self._had_bad_hessian, self._has_bad_hessian = self._has_bad_hessian, False
        if callback := self._given["callback"]:
            self._held.correct(intermediate_result)
            callback(intermediate_result)

    def _disagrees(self, result: OptimizeResult) -> bool:
        """Test the gradient, and add the calls to the counts in `result`."""

        def evaluate(x: Vector) -> tuple[Any, Any]:
            result.update(nfev=result.nfev + 1, njev=result.njev + 1)
            return self._pair(x, *self._given["args"])

        start = self._held.start
        return not np.array_equal(start, result.x) and gradient_disagrees(evaluate, start, result.x)


def _given_up(result: OptimizeResult, reason: str, message: str) -> Outcome:
    result.update(success=False, reason=reason, message=message)
    return Outcome(result, handed_back=True)


def _is_finite(hessian: Any) -> bool:
    """Whether a matrix, an operator or a product holds finite numbers only."""
    if is_implicit(hessian):
        hessian = hessian @ np.ones(hessian.shape[1])
    return bool(np.isfinite(entries(hessian)).all())
