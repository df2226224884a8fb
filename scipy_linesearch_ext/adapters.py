"""Adapters for libraries that call an optimizer in another way than `scipy.optimize.minimize` does.

basinhopping, dual_annealing, differential_evolution and statsmodels need none: they take a method as it is.
`replace_scipy` serves the libraries that take no optimizer at all.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from ._method import Method
from ._ready_made import bfgs_wolfe
from ._replacement import ReplacedRun, replace_scipy
from ._support.types import Matrix, Vector
from ._tools.delegation import check_method, copy_options

__all__ = ["DistributionFit", "GaussianProcess", "ReplacedRun", "StatsFit", "replace_scipy"]

# Candidates for a start, per free parameter: about the cost of the run itself.
_CANDIDATES_PER_PARAMETER = 50


@dataclass(frozen=True)
class _Adapter:
    method: Method = bfgs_wolfe
    _: KW_ONLY
    options: Mapping[str, Any] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        check_method(self.method)
        if self.options is not None:
            object.__setattr__(self, "options", copy_options(self.options))

    def _warn_of_failure(self, result: OptimizeResult) -> None:
        """For clients that take the numbers and never learn how the run ended."""
        if not result.success:
            warnings.warn(f"{self.method} did not converge. {result.message}", OptimizeWarning, stacklevel=3)


class GaussianProcess(_Adapter):
    """The ``optimizer=`` of scikit-learn's ``GaussianProcessRegressor`` and ``GaussianProcessClassifier``.

    Parameters
    ----------
    method : Method, optional
        The method that tunes the kernel; `bfgs_wolfe` by default.
    options : dict, optional
        The options of each run.

    Warns
    -----
    scipy.optimize.OptimizeWarning
        For each run that does not succeed. Its best point is used all the same.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.gaussian_process import GaussianProcessRegressor, kernels
    >>> from scipy_linesearch_ext import adapters, lbfgs_wolfe
    >>> t = np.linspace(0, 6, 20)
    >>> optimizer = adapters.GaussianProcess(lbfgs_wolfe)
    >>> model = GaussianProcessRegressor(kernels.RBF(), alpha=0.01, optimizer=optimizer)
    >>> model.fit(t[:, None], np.sin(t)).kernel_
    RBF(length_scale=1.83)
    """

    def __call__(self, fun: Callable[..., Any], x0: ArrayLike, /, bounds: Any) -> tuple[Vector, float]:
        """Minimize `fun`, which returns its value and gradient, and return the minimizer and the minimum."""
        result = self.method(fun, x0, jac=True, bounds=bounds, options=self.options)
        self._warn_of_failure(result)
        return result.x, float(result.fun)


class DistributionFit(_Adapter):
    """The ``optimizer=`` of a distribution's own ``fit``, such as ``scipy.stats.t.fit``.

    Parameters
    ----------
    method : Method, optional
        The method that fits the parameters; `bfgs_wolfe` by default.
    options : dict, optional
        The options of the run.

    Warns
    -----
    scipy.optimize.OptimizeWarning
        If the run does not succeed. Its best point is returned all the same.

    See Also
    --------
    StatsFit : For the function `scipy.stats.fit`, which takes bounds.

    Notes
    -----
    Distributions that have a formula or a solver of their own, such as ``norm``, never call an optimizer.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> from scipy_linesearch_ext import adapters
    >>> data = stats.cauchy.ppf(np.linspace(0.005, 0.995, 100), loc=3, scale=2)
    >>> np.round(stats.cauchy.fit(data, optimizer=adapters.DistributionFit()), 2)
    array([3., 2.])
    """

    def __call__(self, fun: Callable[..., Any], x0: ArrayLike, /, args: Any = (), disp: int = 0) -> Vector:
        """Minimize `fun` and return the minimizer."""
        # SciPy always sends disp=0, which must not overrule the user's option.
        result = self.method(fun, x0, args, disp=disp, options=self.options)
        self._warn_of_failure(result)
        return np.asarray(result.x)


class StatsFit(_Adapter):
    """The ``optimizer=`` of the function `scipy.stats.fit`.

    Parameters
    ----------
    method : Method, optional
        The method that fits the parameters; `bfgs_wolfe` by default.
    options : dict, optional
        The options of the run.

    See Also
    --------
    DistributionFit : For a distribution's own ``fit``.

    Notes
    -----
    The search is local, where SciPy's default is global. Without ``guess=``, it starts from the best of
    50 points per free parameter, spread evenly over the bounds and the same each time.

    An integer parameter must be fixed by its bounds; otherwise the fit raises `ValueError`.

    The fit's ``success`` and ``message`` are those of the run, so a failure gives no warning.

    Examples
    --------
    >>> from scipy import stats
    >>> from scipy_linesearch_ext import adapters
    >>> fit = stats.fit(stats.poisson, [2, 4, 3, 5, 1, 6], {"mu": (0, 100)}, optimizer=adapters.StatsFit())
    >>> print(fit.success, round(fit.params.mu, 3))
    True 3.5
    """

    def __call__(
        self,
        fun: Callable[..., Any],
        /,
        *,
        bounds: ArrayLike,
        x0: ArrayLike | None = None,
        integrality: ArrayLike | None = None,
    ) -> OptimizeResult:
        """Minimize `fun` within `bounds`, which are finite and of shape (n, 2)."""
        limits = np.array(bounds, dtype=float)
        if integrality is not None:
            _fix_integers(limits, integrality)
        start = _best_candidate(fun, limits) if x0 is None else x0
        # SciPy turns a bound of 0 on a scale into the least float, and dividing the data by that overflows.
        with np.errstate(over="ignore"):
            return self.method(fun, start, bounds=limits, options=self.options)


def _fix_integers(limits: Matrix, integrality: ArrayLike) -> None:
    """Close the bounds of each integer parameter on the one value that they allow."""
    for index in np.flatnonzero(integrality):
        lowest, highest = np.ceil(limits[index, 0]), np.floor(limits[index, 1])
        if lowest != highest:
            raise ValueError(
                f"Parameter {index} of the distribution is an integer, and `bounds` let it range from "
                f"{lowest:g} to {highest:g}. A line search cannot vary an integer: fix it with equal bounds "
                "and fit once for each value, or leave out `optimizer`."
            )
        limits[index] = lowest


def _best_candidate(fun: Callable[..., Any], limits: Matrix) -> Vector:
    """A start. The centre of the box will not do: it often leaves data outside the support."""
    from scipy.stats import qmc  # slow to import, and only this client is sure to have done so

    lower, upper = limits.T
    free = lower < upper
    count = int(free.sum())
    shares = np.full((1 + _CANDIDATES_PER_PARAMETER * count, free.size), 0.5)
    if count:
        # The sequence opens with a corner, where a scale or a shape is often zero.
        shares[1:, free] = qmc.Halton(count, scramble=False).random(len(shares))[1:]
    candidates = lower + shares * (upper - lower)
    with np.errstate(all="ignore"):
        values = np.array([fun(candidate.copy()) for candidate in candidates], dtype=float)
    best: Vector = candidates[np.argmin(np.where(np.isfinite(values), values, np.inf))]
    return best
