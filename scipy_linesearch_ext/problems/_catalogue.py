"""Look-up of problems by name."""

import numpy as np

from .._support.validation import check_choice, check_count, suggestion
from . import _elementary, _mgh_equations, _mgh_fitting, _mgh_linear, _mgh_scalable, _mgh_small
from ._evaluator import Evaluator
from ._function import Function
from ._problem import Problem

_MGH: tuple[type[Function], ...] = (
    _elementary.Rosenbrock,
    _mgh_small.FreudensteinRoth,
    _mgh_small.PowellBadlyScaled,
    _mgh_small.BrownBadlyScaled,
    _mgh_small.Beale,
    _mgh_fitting.JennrichSampson,
    _mgh_small.HelicalValley,
    _mgh_fitting.Bard,
    _mgh_fitting.Gaussian,
    _mgh_fitting.Meyer,
    _mgh_fitting.Gulf,
    _mgh_fitting.Box3D,
    _mgh_scalable.PowellSingular,
    _mgh_small.Wood,
    _mgh_fitting.KowalikOsborne,
    _mgh_fitting.BrownDennis,
    _mgh_fitting.Osborne1,
    _mgh_fitting.BiggsExp6,
    _mgh_fitting.Osborne2,
    _mgh_fitting.Watson,
    _mgh_scalable.ExtendedRosenbrock,
    _mgh_scalable.ExtendedPowellSingular,
    _mgh_scalable.Penalty1,
    _mgh_scalable.Penalty2,
    _mgh_scalable.VariablyDimensioned,
    _mgh_equations.Trigonometric,
    _mgh_equations.BrownAlmostLinear,
    _mgh_equations.DiscreteBoundaryValue,
    _mgh_equations.DiscreteIntegralEquation,
    _mgh_equations.BroydenTridiagonal,
    _mgh_equations.BroydenBanded,
    _mgh_linear.LinearFullRank,
    _mgh_linear.LinearRank1,
    _mgh_linear.LinearRank1ZeroEdges,
    _mgh_scalable.Chebyquad,
)
_OTHERS: tuple[type[Function], ...] = (_elementary.Sphere, _elementary.Quadratic)
_BY_NAME = {kind.name: kind for kind in _MGH + _OTHERS}


def get(name: str, *, n: int | None = None, **settings: float) -> Problem:
    """Build a test problem.

    Parameters
    ----------
    name : str
        One of `names`.
    n : int, optional
        The number of variables. The default is the problem's standard size; see the notes.
    **settings
        Only ``"quadratic"`` has one: ``condition``, the condition number of its Hessian (default 100).

    Returns
    -------
    Problem

    Raises
    ------
    ValueError
        If there is no problem of this name, or it is not defined for `n` variables.
    TypeError
        If the problem has no such setting.

    Notes
    -----
    Problems 2 to 19 of Moré, Garbow and Hillstrom have a fixed size. The others take these:

    ============================== ================ =======
    Name                           n                Default
    ============================== ================ =======
    ``"rosenbrock"``               2 or more        2
    ``"watson"``                   2 to 31          6
    ``"extended_rosenbrock"``      a multiple of 2  10
    ``"extended_powell_singular"`` a multiple of 4  12
    ``"linear_rank_1_zero_edges"`` 3 or more        10
    ``"chebyquad"``                any              8
    ``"sphere"``                   any              2
    ``"quadratic"``                2 or more        10
    the rest                       any              10
    ============================== ================ =======

    Values and gradients take O(n) time and memory, except Chebyquad's, which take O(n²). They accept
    a complex `x`, for differentiation by a complex step.

    ``"rosenbrock"`` is the chained function `scipy.optimize.rosen`, whereas ``"extended_rosenbrock"``
    sums independent pairs. ``"sphere"`` is x·x. ``"quadratic"`` is ½ xᵀAx, where A is dense and its
    eigenvalues rise geometrically from 1 to ``condition``.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy_linesearch_ext import problems
    >>> [round(minimum.fun, 6) for minimum in problems.get("rosenbrock", n=5).minima]
    [0.0, 3.930839]
    >>> quadratic = problems.get("quadratic", n=50, condition=1e4)
    >>> round(np.linalg.cond(quadratic.hess(quadratic.x0)))
    10000
    """
    check_choice("name", name, _BY_NAME)
    kind = _BY_NAME[name]
    if isinstance(n, int | np.integer) and int(n) not in kind.sizes:
        raise ValueError(f"`n` must be {kind.sizes} for {name!r}, not {n}.")
    n = kind.sizes.standard if n is None else check_count("n", n)
    for setting in settings:
        if setting not in kind.settings:
            known = " and ".join(f"`{known}`" for known in ("n", *kind.settings))
            raise TypeError(
                f"{name!r} has no setting `{setting}`.{suggestion(setting, ('n', *kind.settings))} "
                f"It takes only {known}."
            )
    function = kind(n, **settings)
    evaluator = Evaluator(function)
    return Problem(
        name=name,
        x0=function.start(),
        fun=evaluator.fun,
        jac=evaluator.jac,
        hess=evaluator.hess,
        minima=function.minima(),
    )


def names() -> tuple[str, ...]:
    """List the names that `get` accepts.

    Returns
    -------
    tuple of str
        The 35 names of `mgh` in their order, then ``"sphere"`` and ``"quadratic"``.

    Examples
    --------
    >>> from scipy_linesearch_ext import problems
    >>> problems.names()[:3]
    ('rosenbrock', 'freudenstein_roth', 'powell_badly_scaled')
    """
    return tuple(_BY_NAME)


def mgh() -> tuple[Problem, ...]:
    """Build the 35 problems of Moré, Garbow and Hillstrom at their standard sizes.

    Returns
    -------
    tuple of Problem
        In the order of the paper [1]_. Each objective is a sum of squared residuals, with no factor ½.

    Notes
    -----
    Where the paper leaves the number of residuals open, it is 10 for Jennrich–Sampson and Box, 99 for
    Gulf, 20 for Brown–Dennis, 13 for Biggs, 2n for the linear problems and n for Chebyquad.

    The minima include every value that the paper lists. Brown's almost-linear function is flat to second
    order along a line through its point with f = 1: solvers stop there, but it is not a true minimum.

    References
    ----------
    .. [1] J. J. Moré, B. S. Garbow and K. E. Hillstrom, "Testing unconstrained optimization software",
       ACM Transactions on Mathematical Software 7(1), 17–41, 1981.

    Examples
    --------
    >>> from scipy_linesearch_ext import problems
    >>> collection = problems.mgh()
    >>> len(collection), collection[19]
    (35, <Problem 'watson', n=6>)
    """
    return tuple(get(kind.name) for kind in _MGH)
