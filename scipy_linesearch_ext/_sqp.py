"""`sqp`: sequential quadratic programming, callable as SciPy's `minimize` calls."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ._driver.sqp_session import SQPSession
from ._method import Method
from ._scipy.arguments import keywords_after_args, merge_options, read_arguments
from ._scipy.constraints import read_constraints


@dataclass(frozen=True, repr=False)
class SQP:
    """Minimize subject to bounds and general constraints: ``minimize(..., method=sqp)`` replaces SLSQP.

    See :doc:`/constraints` for the options and the endings.

    Examples
    --------
    >>> from scipy.optimize import minimize
    >>> from scipy_linesearch_ext import sqp
    >>> disc = {"type": "ineq", "fun": lambda x: 1 - x @ x}
    >>> result = minimize(lambda x: 3 * x[0] + 4 * x[1], [0, 0], constraints=disc, method=sqp)
    >>> result.x.round(4), result.multipliers.round(4)
    (array([-0.6, -0.8]), array([2.5]))
    """

    def __repr__(self) -> str:
        return "sqp"

    @keywords_after_args
    def __call__(
        self,
        fun: Callable[..., Any],
        x0: ArrayLike,
        args: Any = (),
        *,
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Callable[..., Any] | None = None,
        options: Mapping[str, Any] | None = None,
        **more_options: Any,
    ) -> OptimizeResult:
        """Minimize `fun` from `x0`. The arguments are those of a `Method`.

        Returns
        -------
        scipy.optimize.OptimizeResult
            SLSQP's fields, ``multipliers`` among them; ``reason``, which says exactly how the run ended; and
            ``maxcv``, the largest violation of a constraint.
        """
        arguments = read_arguments(fun, x0, args, jac, hess, hessp, bounds, constraints)
        return SQPSession(arguments, callback, merge_options(options, more_options)).solve()


sqp = SQP()


def check_call(method: Method | SQP, fun: Any, x0: Any, args: Any, *, options: Any, **given: Any) -> None:
    """Raise what `method` would raise of these arguments, without a call of the user's functions."""
    constraints = given.pop("constraints", ())
    if isinstance(method, SQP):
        SQPSession(read_arguments(fun, x0, args, constraints=constraints, **given), None, options)
    elif read_constraints(constraints, np.size(x0), []):
        raise ValueError(f"{method} cannot handle `constraints`. Pass method=sqp.")
    else:
        method.iterate(fun, x0, args, options=options, **given).close()
