"""`compare`: run several methods on the same problems."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from typing import Any, TypeAlias, TypeVar

from numpy.typing import ArrayLike

from .._method import Method
from .._parallel.workers import Workers
from .._sqp import SQP
from .._support.progress import with_progress
from .._support.validation import check_number
from ..directions import Direction
from ..problems import Problem
from ..searches import LineSearch
from ._comparison import Comparison
from ._entrants import read_entrants
from ._runner import Runner
from ._subjects import read_cases

_Kind = TypeVar("_Kind")
_Several: TypeAlias = _Kind | str | Iterable[_Kind | str] | Mapping[str, _Kind | str]


def compare(
    problem: Callable[..., Any] | Problem | str | Iterable[Problem | str],
    x0: ArrayLike | None = None,
    *,
    methods: _Several[Method | SQP] | None = None,
    directions: _Several[Direction] | None = None,
    searches: _Several[LineSearch] | None = None,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    minima: float | Iterable[float] | None = None,
    scales: float | Iterable[float] = 1,
    tol: float | None = None,
    options: Mapping[str, Any] | None = None,
    workers: Any = None,
    progress: bool = True,
) -> Comparison:
    """Run several methods on the same problems, and measure them all alike.

    Parameters
    ----------
    problem : callable, problems.Problem, str, or list of Problem and str
        Your function ``fun(x, *args)``, or bundled problems, as objects or by name.
    x0 : array_like, shape (n,) or (k, n), optional
        One start, or one in each row. A bundled problem has its standard start by default.
    methods : list or dict of Method and str, optional
        `Method` objects, and names of ready-made methods or of SciPy's. The keys of a dict are the labels.
        By default, and if no grid is given: the four drop-in methods, each beside the SciPy method that it
        replaces, where that one can run; with `constraints`, `sqp` beside SLSQP.
    directions, searches : list or dict, optional
        A grid, run after `methods`: every direction with every search. Give objects or the names of their
        classes; the keys of a dict are the labels. The side left out is BFGS or the strong Wolfe search.
    args, jac, hess, hessp : optional
        As in `scipy.optimize.minimize`, for your own function. Each method gets only the derivatives that
        it can use.
    bounds : scipy.optimize.Bounds or list of (lower, upper), optional
        Starts are moved inside them, and the minima of a bundled problem no longer count as known. The run
        of a method that cannot handle bounds fails.
    constraints : optional
        As in `scipy.optimize.minimize`, with the same consequences as `bounds`. Their calls are not counted.
        A run that ends where they do not hold, to four digits of x, has missed every minimum.
    minima : float or list of float, optional
        The values of f at its known minima.
    scales : float or list of float
        Run from each of these multiples of each start; ``(1, 10, 100)`` is customary. A start at the origin
        is replaced by the multiple of (1, ..., 1), except for the scale 1.
    tol : float, optional
        Passed to every method. What it means differs among them, as in `scipy.optimize.minimize`.
    options : dict, optional
        Passed to every method, such as ``{"maxiter": 100}``. A method warns of those that it does not know.
    workers : int or map-like, optional
        Share the runs among this many processes (-1 for one per processor), or through a pool's ``map``, an
        executor or a Dask client.
    progress : bool
        Whether to show progress on standard error after two seconds; as a bar, if tqdm is installed.

    Returns
    -------
    Comparison
        An `Outcome` for each problem, start, scale and method, in that order. A run that raises an
        exception, or whose worker dies, is recorded as failed, and the others go on. A dead worker's
        calls and time are lost, and count as 0.

    Notes
    -----
    Calls are counted by wrapping the functions. The final value and gradient are computed afresh and not
    counted; without `jac`, that takes 2n calls for central differences. Floating-point warnings are off
    during the runs.

    A run has reached a known minimum f* if f is within 0.01% of it, or else within 1e-6 and, unless f* is 0,
    within 5%. It must also have made 99.9% of the way there from the first value. The lowest known minimum,
    or anything below it, is ``"global"``. The others are ``"local"``, and so is a point where `hess` is
    positive definite and Newton's step is negligible (checked without bounds, for up to 500 variables).
    A saddle point can have the value of a listed local minimum. Such a point is ``"missed"`` if `hess` shows
    a way down, and f does fall along it.

    Examples
    --------
    >>> from scipy.optimize import rosen, rosen_der
    >>> from scipy_linesearch_ext import bfgs_wolfe, report, searches
    >>> comparison = report.compare(rosen, [-1.2, 1], jac=rosen_der, minima=0, methods=[bfgs_wolfe, "BFGS"])
    >>> [(run.method, run.converged, run.minimum) for run in comparison]
    [('bfgs_wolfe', True, 'global'), ('BFGS', True, 'global')]

    ``print(comparison)`` shows the table. A grid on two bundled problems, from three starts each:

    >>> grid = report.compare(
    ...     ["beale", "wood"],
    ...     directions=["BFGS", "SR1"],
    ...     searches=[searches.Armijo(factor=0.3), "Wolfe"],
    ...     scales=(1, 2, 5),
    ... )
    >>> len(grid), grid[0].method
    (24, 'BFGS + Armijo(factor=0.3)')
    """
    cases = read_cases(
        problem, x0, scales, bounds, minima, constraints, args=args, jac=jac, hess=hess, hessp=hessp
    )
    entrants = read_entrants(methods, directions, searches, cases[0].subject)
    if tol is not None:
        tol = check_number("tol", tol, at_least=0)
    if not (options is None or isinstance(options, Mapping)):
        raise TypeError(f"`options` must be a dict such as {{'maxiter': 100}}, not {options!r:.80}.")
    if not isinstance(progress, bool):
        raise TypeError(f"`progress` must be True or False, not {progress!r:.80}.")
    runner = Runner(cases, entrants, tol, dict(options or {}))
    numbers = list(range(len(cases) * len(entrants)))
    with Workers(workers) as pool, closing(pool.each_or_error(runner, numbers)) as arriving:
        results = with_progress(arriving, len(numbers), "compare", "run") if progress else arriving
        return Comparison([runner.outcome(*pair) for pair in zip(numbers, results, strict=True)])
