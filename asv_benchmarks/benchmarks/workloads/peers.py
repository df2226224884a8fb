"""Compiled solvers from other packages, in the shape of a method for `minimize`."""

from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .task import Array

# What SciPy's BFGS and CG ask of the gradient by default.
_GRADIENT_TOLERANCE = 1e-5
# As many as L-BFGS-B keeps by default; liblbfgs would keep 6.
_PAIRS = 10


class _Bridge:
    """Serves compiled code, which wants the gradient in its own buffer and cannot pass an exception on."""

    def __init__(self, fun: Callable[[Array], float], jac: Callable[[Array], Array]) -> None:
        self._fun, self._jac = fun, jac
        self._error: Exception | None = None

    def evaluate(self, x: Array, out: Array | None = None) -> float:
        if self._error is None:
            try:
                value = self._fun(x)
                if out is not None:
                    out[:] = self._jac(x)
                return value
            except Exception as error:
                self._error = error
        if out is not None:
            out.fill(0.0)  # a zero gradient makes the solver return
        return np.nan

    def reraise(self) -> None:
        if self._error is not None:
            raise self._error


def cg_descent(fun: Any, x0: Array, jac: Any, **_unused: Any) -> OptimizeResult:
    """Hager and Zhang's CG_DESCENT."""
    import pycgdescent

    bridge = _Bridge(fun, jac)

    def with_gradient(out: Array, x: Array) -> float:
        return bridge.evaluate(x, out)

    found = pycgdescent.minimize(
        bridge.evaluate, x0, jac=with_gradient, funjac=with_gradient, tol=_GRADIENT_TOLERANCE
    )
    bridge.reraise()
    return OptimizeResult(x=found.x, success=found.success, nit=found.nit)


def liblbfgs(fun: Any, x0: Array, jac: Any, maxiter: int = 0, **_unused: Any) -> OptimizeResult:
    """Okazaki's liblbfgs, for which a `maxiter` of 0 means no limit."""
    import lbfgs

    bridge = _Bridge(fun, jac)
    result = OptimizeResult(x=x0, success=False, nit=0)

    def note_iterate(x: Array, *_progress: Any) -> None:
        # A run that does not converge ends in an exception, which carries no point.
        result.update(x=x.copy(), nit=result.nit + 1)

    with suppress(lbfgs.LBFGSError):
        x = lbfgs.fmin_lbfgs(bridge.evaluate, x0, progress=note_iterate, m=_PAIRS, max_iterations=maxiter)
        result.update(x=x, success=True)
    bridge.reraise()
    return result


PEERS = {"CG_DESCENT": cg_descent, "liblbfgs": liblbfgs}
_MODULES = {"CG_DESCENT": "pycgdescent", "liblbfgs": "lbfgs"}


def installed(peer: str) -> bool:
    """Whether the package that carries `peer` can be imported."""
    return find_spec(_MODULES[peer]) is not None
