"""`check_derivatives`: the arguments in, the record out."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .components import check_gradient, check_hessian
from .record import DerivativeCheck
from .user import UserFunctions, as_point, check_callables
from .verdicts import Verdict


def check_derivatives(
    fun: Callable[..., Any],
    x: ArrayLike,
    *,
    jac: Callable[..., Any] | bool | None = None,
    hess: Callable[..., Any] | None = None,
    hessp: Callable[..., Any] | None = None,
    args: tuple[Any, ...] = (),
) -> DerivativeCheck:
    """Compare a gradient and a Hessian with finite differences, component by component.

    Each difference finds its own step and estimates its own error, so there is no tolerance to tune.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``.
    x : array_like, shape (n,)
        Where to check. Prefer a point with nothing special about it: zeros, ones and minima hide mistakes.
    jac : callable or True, optional
        The gradient, ``jac(x, *args)``, or True if `fun` returns the value and the gradient.
    hess : callable, optional
        The Hessian, ``hess(x, *args)``, as an array, a sparse matrix or a linear operator.
    hessp : callable, optional
        The product of the Hessian with a vector, ``hessp(x, p, *args)``.
    args : tuple, optional
        Further arguments of all these functions.

    Returns
    -------
    DerivativeCheck
        A frozen record that prints as a report, with the attributes

        ``ok``
            True if every component was checked and found right. Also the record's truth value.
        ``wrong``
            The components that the differences contradict.
        ``unchecked``
            The components that the differences can neither confirm nor contradict.

        A component has the fields ``derivative`` (``"jac"``, ``"hess"`` or ``"hessp"``), ``indices``,
        ``given``, ``estimated`` and ``error``, the uncertainty of the estimate.

    Raises
    ------
    TypeError
        If there is no derivative to check, or one is not callable.
    ValueError
        If `x` or ``fun(x)`` is not finite, or a function returns the wrong shape.

    Notes
    -----
    A component is right if it is within 1e-6 of the estimate, relatively, or within the estimate's
    error. That error must be under 1% of the component or, for a component of about zero, under 0.1% of
    the derivatives around it; otherwise the component is unchecked. No difference can see a term that is
    rounded away at every step: to this check, the function does not have it.

    The functions are called on copies of `x`, with one variable moved by up to ``0.7 * max(abs(x[i]), 1)``,
    or by 1e5 times that when shorter steps do not confirm a component. A point where they raise an exception
    or return a non-finite value is taken to be outside their domain.

    A variable costs about 10 calls if its derivatives are plainly right, and 100 to 200 otherwise. The
    Hessian is compared with differences of `jac`. Without `jac` it is compared with second differences of
    `fun`, which are less accurate and cost 10 to 100 calls for each *pair* of variables.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.optimize import rosen, rosen_der, rosen_hess
    >>> from scipy_linesearch_ext import check_derivatives
    >>> check_derivatives(rosen, [0.3, -1.7], jac=rosen_der, hess=rosen_hess).ok
    True
    >>> check = check_derivatives(rosen, [0.3, -1.7], jac=lambda x: rosen_der(x) * [1, -1])
    >>> print(check)  # doctest: +ELLIPSIS
    `jac` is wrong in 1 component:
      jac[1]: given 358, estimated -358 +/- ...
    Hint: the sign is reversed.
    >>> check.wrong[0].indices
    (1,)
    """
    point = as_point(x)
    check_callables(fun, jac, hess, hessp)
    user = UserFunctions(fun, jac, args if isinstance(args, tuple) else (args,))
    value = user.value(point)
    if not np.isfinite(value.values).all():
        raise ValueError(f"`fun` is {value.values[0]} at `x`. Check at a point where it is finite.")

    gradient = user.gradient(point) if jac else None
    hessians = {}
    if hess is not None:
        hessians["hess"] = user.hessian(hess, point)
    if hessp is not None:
        hessians["hessp"] = user.hessian_from_products(hessp, point)

    with np.errstate(all="ignore"):  # for the user's functions too: the steps probe where f ends
        findings = [] if gradient is None else list(check_gradient(user, point, value, gradient))
        for name, hessian in hessians.items():
            findings += check_hessian(name, user, point, value, gradient, hessian)
    return DerivativeCheck(
        wrong=tuple(component for verdict, component in findings if verdict is Verdict.WRONG),
        unchecked=tuple(component for verdict, component in findings if verdict is Verdict.UNCHECKED),
    )
