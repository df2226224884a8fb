"""`Method`: a direction, a line search and a first-step rule, callable as SciPy's `minimize` calls."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ._driver.run import Run
from ._driver.session import Session
from ._scipy.arguments import Arguments, keywords_after_args, merge_options, read_arguments
from ._scipy.conventions import CONVENTIONS
from ._support.validation import check_choice, check_strategy
from .directions import Direction
from .first_steps import FirstStep
from .searches import LineSearch, StrongWolfe


@dataclass(frozen=True)
class Method:
    """A line-search optimizer, to pass as ``minimize(..., method=...)`` or to call directly.

    Parameters
    ----------
    direction : directions.Direction
        Where to search.
    line_search : searches.LineSearch
        How far to go. Strong Wolfe by default.
    first_step : first_steps.FirstStep, optional
        Which step to try first. By default, the rule that the direction declares.
    name : str, optional
        The label in tables and warnings. By default, the names of the direction and the search.
    replaces : {"BFGS", "L-BFGS-B", "CG", "Newton-CG"}
        The SciPy method whose meaning of ``tol``, default limits and status codes apply.

    Examples
    --------
    >>> from scipy.optimize import minimize, rosen, rosen_der
    >>> from scipy_linesearch_ext import Method, directions, searches
    >>> dfp_wolfe = Method(directions.DFP(), searches.StrongWolfe(c2=0.05))
    >>> minimize(rosen, [-1.2, 1], jac=rosen_der, method=dfp_wolfe).x.round(4)
    array([1., 1.])
    """

    direction: Direction
    line_search: LineSearch = field(default_factory=StrongWolfe)
    first_step: FirstStep | None = None
    _: KW_ONLY
    name: str | None = None
    replaces: Literal["BFGS", "L-BFGS-B", "CG", "Newton-CG"] = "BFGS"

    def __post_init__(self) -> None:
        check_strategy("direction", self.direction, "start", "directions.BFGS()")
        check_strategy("line_search", self.line_search, "search", "searches.StrongWolfe()")
        if self.first_step is not None:
            check_strategy("first_step", self.first_step, "first_step", "first_steps.Constant()")
        if not (self.name is None or isinstance(self.name, str)):
            raise TypeError(f"`name` must be a string or None, not {self.name!r}.")
        check_choice("replaces", self.replaces, CONVENTIONS)

    def __str__(self) -> str:
        return self.name or f"{type(self.direction).__name__} + {type(self.line_search).__name__}"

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
        """Minimize `fun` from `x0`.

        The arguments are those of `scipy.optimize.minimize`, without `method`; all after `args` go by
        keyword. ``tol`` and the options may come as keywords or in `options`, which wins. Here `jac` may also
        name a difference scheme, which `minimize` does not pass on.

        Returns
        -------
        scipy.optimize.OptimizeResult
            SciPy's fields; ``reason``, which says exactly how the run ended; and ``without_effect``, the
            indices of the variables that f does not determine.
        """
        arguments = read_arguments(fun, x0, args, jac, hess, hessp, bounds, constraints)
        return self._session(arguments, callback, merge_options(options, more_options)).solve()

    @keywords_after_args
    def iterate(
        self,
        fun: Callable[..., Any],
        x0: ArrayLike,
        args: Any = (),
        *,
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        options: Mapping[str, Any] | None = None,
        **more_options: Any,
    ) -> Run:
        """The same run as a call makes, one iteration at a time.

        Examples
        --------
        >>> from scipy.optimize import rosen, rosen_der
        >>> from scipy_linesearch_ext import lbfgs_wolfe
        >>> run = lbfgs_wolfe.iterate(rosen, [-1.2, 1], jac=rosen_der)
        >>> for iterate in run:
        ...     if iterate.fun < 1:
        ...         break
        >>> run.result().reason
        'paused'
        """
        arguments = read_arguments(fun, x0, args, jac, hess, hessp, bounds, ())
        return Run(self._session(arguments, None, merge_options(options, more_options)))

    def _session(self, arguments: Arguments, callback: Any, options: Mapping[str, Any]) -> Session:
        parts = (self.direction, self.line_search, self.first_step)
        return Session(str(self), parts, CONVENTIONS[self.replaces], arguments, callback, options)
