"""`inverse_hessian`: the true inverse Hessian at a result, and whether it can serve as a covariance."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from ._hessian_spectrum import Spectrum
from ._hessian_stencils import Stencils
from ._hessian_steps import Estimate, best_rung, differenced_hessian
from ._objective import convert
from ._objective.calls import Calls
from ._objective.hessian import Hessian
from ._objective.objective import Objective, Sample
from ._objective.workers import Workers
from ._scipy.bounds import read_bounds
from ._types import Indices, Matrix, Vector

_Reason: TypeAlias = Literal["active_bounds", "nonfinite", "nonstationary", "indefinite", "singular"]

# A Hessian that sums over data is off by up to this many roundings.
_ROUNDINGS = 100.0
# A variable is at the minimizer if it is within this share of its standard error, which no inference notices,
_SHARE_OF_ERROR = 1e-2
# or within this share of its own size, or if f could fall by only this many roundings: no solver does better.
_SHARE_OF_SIZE = 1e-5
_ROUNDINGS_OF_DECREASE = 1e4


@dataclass(frozen=True, eq=False, kw_only=True)
class InverseHessian:
    """What `inverse_hessian` found.

    Attributes
    ----------
    matrix : ndarray, shape (n, n)
        The inverse Hessian; NaN unless the Hessian is positive definite. The row and column of a fixed
        variable are zero. Those of any other variable on a bound are NaN.
    standard_errors : ndarray, shape (n,)
        The square roots of its diagonal.
    hessian : ndarray, shape (n, n)
        The Hessian itself; NaN for variables that are fixed or on a bound.
    relative_error : float
        An estimate of the relative error in `matrix`, in its worst direction. It covers differences,
        rounding and, unless x is ``"nonstationary"``, the distance left to the minimizer.
    reasons : tuple of str
        Why x is not a strict minimum inside the bounds; empty if it is one.

        ``"active_bounds"``
            A variable is on a bound. The others are treated as if it were fixed there.
        ``"nonstationary"``
            The gradient is not near zero. The inverse is still given.
        ``"indefinite"``
            f curves downwards in some direction.
        ``"singular"``
            The curvature in some direction cannot be told from zero, or vanishes at the minimizer.
        ``"nonfinite"``
            The derivatives are not finite, or f is not finite where differences need it.
    message : str
        The same in words.
    """

    matrix: Matrix = field(repr=False)
    standard_errors: Vector
    hessian: Matrix = field(repr=False)
    relative_error: float
    reasons: tuple[_Reason, ...]
    message: str

    @property
    def ok(self) -> bool:
        """Whether x is a strict minimum with no active bound."""
        return not self.reasons


def inverse_hessian(
    fun: Callable[..., Any],
    x: OptimizeResult | ArrayLike,
    *,
    args: Any = (),
    jac: Callable[..., Any] | bool | None = None,
    hess: Callable[..., Any] | None = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
) -> InverseHessian:
    """Compute the inverse Hessian at a minimum, with standard errors.

    A result's ``hess_inv`` is a by-product of the steps that were taken, and can be wrong by any factor.
    This is the real thing: for a negative log-likelihood, the asymptotic covariance of the estimates.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``.
    x : scipy.optimize.OptimizeResult or array_like, shape (n,)
        The result of any minimizer, or the point itself.
    args : tuple, optional
        Further arguments of all the functions.
    jac : callable or True, optional
        The gradient, or True if `fun` returns the value and the gradient.
    hess, hessp : callable, optional
        The Hessian, or its product with a vector, as in `scipy.optimize.minimize`. Without either, the
        Hessian comes from differences of `jac`, or else of `fun`.
    bounds : sequence or scipy.optimize.Bounds, optional
        The bounds of the minimization. No function is called outside them.

    Returns
    -------
    InverseHessian
        ``matrix`` and ``standard_errors``, with ``ok``, ``reasons`` and ``message``.

    Raises
    ------
    ValueError
        If x is outside `bounds`, if ``fun(x)`` is not finite, or if the result of a bounded run comes
        without `bounds`.

    Warns
    -----
    scipy.optimize.OptimizeWarning
        If x is not a strict minimum, or a bound is active.

    Notes
    -----
    The standard errors are those of a *summed* negative log-likelihood. For a mean over m observations,
    divide ``matrix`` by m. For a residual sum of squares, multiply it by twice the residual variance.

    The gradient counts as near zero if a Newton step moves each variable by less than 1% of its standard
    error or 1e-5 of its size, or gains only the last digits of f. The Hessian is then computed again
    after that step. This shows up minima such as that of ``x**4``, and redundant parameters, where it is
    positive definite at x only because x is not exact.

    Each variable finds its own difference step, whatever its units. That takes about 70 calls per
    variable; without `jac`, add ``6 * n**2`` calls. Steps can be long where f is flat. A point at which
    a function raises an exception or is not finite is taken to be outside its domain.

    Examples
    --------
    The mean and the standard deviation of a normal sample:

    >>> import numpy as np
    >>> from scipy.optimize import minimize
    >>> from scipy_linesearch_ext import bfgs_wolfe, inverse_hessian
    >>> data = np.array([2.0, 4, 4, 4, 5, 5, 7, 9])
    >>> def nll(p):
    ...     return np.sum(np.log(p[1]) + 0.5 * ((data - p[0]) / p[1]) ** 2)
    >>> bounds = [(None, None), (0.01, None)]
    >>> result = minimize(nll, [1, 1], bounds=bounds, method=bfgs_wolfe)
    >>> covariance = inverse_hessian(nll, result, bounds=bounds)
    >>> covariance.ok, covariance.standard_errors.round(4)
    (True, array([0.7071, 0.5   ]))
    """
    _check_functions(fun, jac, hess, hessp)
    point, dtype = convert.start_vector(_position(x, bounds), "x")
    box = read_bounds(bounds, point.size, dtype)
    if box is not None and (outside := np.flatnonzero(box.project(point.copy()) != point)).size:
        raise ValueError(f"x[{outside[0]}] is outside `bounds`. Pass the bounds of the run that gave `x`.")
    fixed = np.zeros(point.size, dtype=bool) if box is None else box.fixed
    held = fixed if box is None else box.active(point) != 0
    args = args if isinstance(args, tuple) else (args,)
    with np.errstate(all="ignore"):  # for the user's functions too: the steps probe where f ends
        stencils = Stencils(Calls(fun, jac or None, args, point.size, dtype, Workers(None)), box, point)
        if not math.isfinite(stencils.value):
            raise ValueError(f"`fun` is {stencils.value} at `x`. Pass a point where it is finite.")
        analysis = _Analysis(stencils, hess, hessp, np.flatnonzero(~held))

    findings = dict(analysis.findings)
    if active := np.flatnonzero(held & ~fixed).tolist():
        findings["active_bounds"] = (
            f"The variables {active} are on a bound, where standard errors have no meaning; "
            "those of the others assume that these are fixed."
        )
    matrix, hessian = np.full((2, point.size, point.size), np.nan)
    matrix[fixed] = matrix[:, fixed] = 0.0
    block = np.ix_(~held, ~held)
    matrix[block], hessian[block] = analysis.inverse, analysis.hessian
    message = " ".join(findings.values()) or "x is a strict minimum."
    if findings:
        warnings.warn(message, OptimizeWarning, stacklevel=2)
    return InverseHessian(
        matrix=matrix,
        standard_errors=np.sqrt(np.diag(matrix)),
        hessian=hessian,
        relative_error=analysis.relative_error,
        reasons=tuple(findings),
        message=message,
    )


def _check_functions(fun: object, jac: object, hess: object, hessp: object) -> None:
    if not callable(fun):
        raise TypeError(f"`fun` must be a function, not {fun!r:.80}. The result comes second.")
    for name, function in {
        "jac": None if isinstance(jac, bool) else jac,
        "hess": hess,
        "hessp": hessp,
    }.items():
        if not (function is None or callable(function)):
            raise TypeError(
                f"`{name}` must be a function, not {function!r:.80}. Leave it out to have it differenced."
            )
    if hess is not None and hessp is not None:
        raise ValueError("Pass `hess` or `hessp`, not both: only one can be used.")


def _position(x: Any, bounds: Any) -> Any:
    if not isinstance(x, Mapping):
        return x
    if "x" not in x:
        raise ValueError(f"`x` must be a point, or a result that has the field `x`, not {x!r:.80}.")
    if "active_mask" in x and bounds is None:
        raise ValueError("This result comes from a run with bounds. Pass the same `bounds` here.")
    return x["x"]


class _Analysis:
    """The Hessian of the `free` variables, its inverse, and what speaks against a strict minimum."""

    def __init__(self, stencils: Stencils, hess: Any, hessp: Any, free: Indices) -> None:
        self._stencils, self._hess, self._hessp, self._free = stencils, hess, hessp, free
        self._gradient_errors: Vector = np.zeros(free.size)
        self.findings: dict[_Reason, str] = {}
        self.hessian, self.inverse = np.full((2, free.size, free.size), np.nan)
        self.relative_error = math.inf if free.size else 0.0
        if free.size:
            self._judge(*self._derivatives())

    def _derivatives(self) -> tuple[Vector, Estimate]:
        stencils, free = self._stencils, self._free
        given = self._hess is not None or self._hessp is not None
        if given and stencils.gradient is not None:
            return stencils.gradient[free], self._given(stencils)
        rungs = [best_rung(stencils, index) for index in free.tolist()]
        estimate = self._given(stencils) if given else differenced_hessian(stencils, free, rungs)
        if stencils.gradient is None:
            self._gradient_errors = np.array([rung.slope_error for rung in rungs])
        return np.array([rung.slope for rung in rungs]), estimate

    def _given(self, stencils: Stencils) -> Estimate:
        objective = Objective(stencils.calls, stencils.box, stencils.x, None)
        source = Hessian(objective, self._hess, self._hessp, step=None, max_dense_size=math.inf)
        whole = source.matrix(Sample(stencils.x, stencils.value))
        matrix = (whole if isinstance(whole, np.ndarray) else whole.toarray())[np.ix_(self._free, self._free)]
        rounding = _ROUNDINGS * stencils.calls.value_precision * np.abs(matrix)
        return Estimate((matrix + matrix.T) / 2, rounding + np.abs(matrix - matrix.T) / 2)

    def _judge(self, gradient: Vector, estimate: Estimate) -> None:
        self.hessian = estimate.hessian
        if not (np.isfinite(gradient).all() and np.isfinite(estimate.errors).all()):
            self.findings["nonfinite"] = (
                "The derivatives at x are not finite, or could not be differenced. "
                "If x is at the edge of the domain of f, pass that edge in `bounds`."
            )
            return
        spectrum = Spectrum(estimate.hessian, estimate.errors)
        step, standard_errors = spectrum.newton_step(gradient)
        if (straggler := self._straggler(step, standard_errors)) is None:
            spectrum.allow_for(self._change_after(step, estimate))
        else:
            self.findings["nonstationary"] = (
                f"The gradient is not near zero: a Newton step would move x[{self._free[straggler]}] by "
                f"{step[straggler]:.3g}. Minimize further."
            )
        if spectrum.indefinite:
            self.findings["indefinite"] = (
                "The Hessian is indefinite: f curves downwards in some direction, so x is no minimum. "
                "Minimize again from a nearby point."
            )
        if spectrum.singular:
            self.findings["singular"] = (
                "The Hessian is singular within its accuracy: f is flat in some direction, or too rough to "
                "difference. Look for redundant parameters"
                + ("." if estimate.steps is None else ", or pass exact derivatives.")
            )
        if not (spectrum.indefinite or spectrum.singular):
            self.inverse, self.relative_error = spectrum.inverse(), spectrum.relative_error

    def _straggler(self, step: Vector, standard_errors: Vector) -> int | None:
        """The variable that is furthest from the stationary point, unless all are near enough."""
        stencils = self._stencils
        # A step of z standard errors lowers f by z**2 / 2.
        hidden = math.sqrt(2 * _ROUNDINGS_OF_DECREASE * stencils.calls.value_precision * abs(stencils.value))
        # The errors of a differenced gradient alone can make a step of this many.
        spurious = float(standard_errors @ self._gradient_errors)
        share = max(_SHARE_OF_ERROR, hidden, spurious)
        allowed = np.maximum(share * standard_errors, _SHARE_OF_SIZE * np.abs(stencils.x[self._free]))
        excess = np.where(np.abs(step) > allowed, np.abs(step) / allowed, 0.0)
        return int(np.argmax(excess)) if excess.any() else None

    def _change_after(self, step: Vector, estimate: Estimate) -> Matrix:
        """How much the Hessian differs at the end of `step`; zero where that cannot be found out."""
        calls, box, x = self._stencils.calls, self._stencils.box, self._stencils.x.copy()
        x[self._free] += step
        x = calls.rounded(x if box is None else box.project(x))
        try:
            there = Stencils(calls, box, x)
            steps = estimate.steps
            hessian = self._given(there).hessian if steps is None else there.hessian(self._free, steps)
        except Exception:  # the calls at x worked, so this point is outside the function's domain
            hessian = estimate.hessian
        return np.where(np.isfinite(hessian), hessian - estimate.hessian, 0.0)
