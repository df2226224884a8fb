"""Check the arguments of `least_squares`, and put each in one form."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, OptimizeWarning

from .._differences.groups import ColumnGroups
from .._linalg.subproblems import Subproblems
from .._objective import convert
from .._objective.hessian import SCHEMES
from .._objective.losses import LOSSES, Loss
from .._policies.stopping import StoppingRule
from .._support.box import Box
from .._support.types import EPSILON, Vector, is_sparse
from .._support.validation import check_choice, check_count, check_number
from .._support.warn import warn
from .stopping import FitRule, FitTolerances

METHODS = ("trf", "dogbox", "lm")
UNBOUNDED = (-np.inf, np.inf)
# The other keys that SciPy takes in `tr_options`.
_LSMR_OPTIONS = ("btol", "conlim", "damp", "regularize", "show", "x0")


class _Unset(float):
    """A tolerance that the user has not given. It reads as SciPy's default in a signature."""


UNSET: float = _Unset(1e-8)


def read_box(bounds: Any, n: int) -> Box | None:
    """The box for `n` parameters from ``(lower, upper)`` or a `Bounds`, or None if nothing is bounded."""
    if isinstance(bounds, Bounds):
        sides = [side.item() if side.size == 1 else side for side in (bounds.lb, bounds.ub)]
    elif len(sides := list(bounds) if np.iterable(bounds) else []) != 2:
        raise ValueError(f"`bounds` must be the pair (lower, upper) or a Bounds object, not {bounds!r:.80}.")
    if isinstance(sides[0], float) and isinstance(sides[1], float) and tuple(sides) == UNBOUNDED:
        return None
    lower, upper = (
        per_parameter(side, n, f"The {name} side of `bounds`", " Use inf for no bound.")
        for side, name in zip(sides, ("lower", "upper"), strict=True)
    )
    if not (lower < upper).all():
        index = int(np.argmin(lower < upper))
        raise ValueError(
            f"Each lower bound must be strictly less than its upper bound, but `bounds` has {lower[index]} "
            f"and {upper[index]} for parameter {index}. The form is (all lower bounds, all upper bounds)."
        )
    return Box(lower, upper, np.dtype(float)) if np.isfinite([lower, upper]).any() else None


def check_inside(start: Vector, box: Box | None, name: str) -> None:
    """Raise unless the start, which is the argument `name`, lies within the bounds."""
    if box is not None and (outside := np.flatnonzero((start < box.lower) | (start > box.upper))).size:
        index = outside[0]
        raise ValueError(
            f"Initial guess is outside of provided bounds: {name}[{index}] is {start[index]}, and `bounds` "
            f"allow {box.lower[index]} to {box.upper[index]}. Start between them."
        )


def per_parameter(given: Any, n: int, subject: str, advice: str = "") -> Vector:
    """One number for each parameter, from that many or from a scalar."""
    try:
        array = convert.real_array(given, subject)
    except TypeError as error:
        raise ValueError(f"{error}{advice}") from None
    if array.shape not in ((), (n,)):
        raise ValueError(
            f"{subject} must be a scalar or have shape ({n},), one entry per parameter, not {array.shape}."
        )
    return np.full(n, array, dtype=float)


def read_lengths(given: Any, n: int, name: str) -> Vector | None:
    """The positive numbers of the argument `name`, if it is given."""
    if given is None:
        return None
    lengths = per_parameter(given, n, f"`{name}`")
    if not ((lengths > 0) & (lengths < np.inf)).all():
        raise ValueError(f"`{name}` must be positive and finite, not {given!r:.80}. Or leave it out.")
    return lengths


def read_jac(jac: Any, kwargs: Mapping[str, Any] | None) -> Callable[..., Any] | str:
    """The user's function for the Jacobian, or the name of a difference scheme."""
    if isinstance(jac, str) and jac in SCHEMES:
        return jac
    if not callable(jac):
        raise ValueError(f"`jac` must be a function or one of {SCHEMES}, not {jac!r:.80}.")
    return with_keywords(jac, kwargs)


def with_keywords(function: Callable[..., Any], kwargs: Mapping[str, Any] | None) -> Callable[..., Any]:
    """`function`, with the user's keyword arguments."""
    if not (kwargs is None or isinstance(kwargs, Mapping)):
        raise TypeError(f"`kwargs` must be a dict of keyword arguments for `fun`, not {kwargs!r:.80}.")
    return partial(function, **kwargs) if kwargs else function


def read_loss(loss: Any, f_scale: Any) -> Loss | None:
    """The robust loss, or None for plain least squares."""
    if not callable(loss):
        check_choice("loss", loss, LOSSES)
    rho = loss if callable(loss) else LOSSES[loss]
    if rho is not None:
        return Loss(rho, read_number("f_scale", f_scale, above=0, below=np.inf))
    if read_number("f_scale", f_scale) != 1:
        warn("`f_scale` has no effect without a robust `loss`.", OptimizeWarning)
    return None


def read_number(name: str, value: Any, **limits: float) -> float:
    """A number, which may come in an array."""
    return check_number(name, value.item() if getattr(value, "size", 0) == 1 else value, **limits)


def read_groups(pattern: Any, n: int) -> ColumnGroups | None:
    """The groups of columns for `jac_sparsity`, if it is given."""
    if pattern is None:
        return None
    if not is_sparse(pattern):
        pattern = np.atleast_2d(convert.real_array(pattern, "`jac_sparsity`"))
    if pattern.ndim != 2 or pattern.shape[1] != n:
        raise ValueError(
            f"`jac_sparsity` must have a row for each residual and {n} columns, not shape {pattern.shape}."
        )
    return ColumnGroups(sparse.csr_array(pattern))


def read_rule(ftol: Any, xtol: Any, gtol: Any, method: str) -> StoppingRule:
    """The tolerances that the user has given, or the default rule if there are none."""
    tests: dict[str, float | None] = {}
    for name, given in (("ftol", ftol), ("xtol", xtol), ("gtol", gtol)):
        if given is not UNSET:
            tests[name] = tolerance = None if given is None else read_number(name, given)
            if tolerance is not None and tolerance < EPSILON:
                warn(
                    f"`{name}` is below the machine epsilon, which all but switches its test off.",
                    OptimizeWarning,
                )
    if len(tests) == 3 and not any(tolerance and tolerance >= EPSILON for tolerance in tests.values()):
        raise ValueError(
            f"At least one of `ftol`, `xtol` and `gtol` must be above the machine epsilon, {EPSILON:.2e}. "
            "Leave all three out for the default rule."
        )
    if method == "lm" and None in tests.values():
        raise ValueError("As in SciPy, method='lm' takes no tolerance of None. Leave that tolerance out.")
    if all(tolerance is None for tolerance in tests.values()):
        return FitRule()
    return FitTolerances(**tests, by_angle=method == "lm")


def read_subproblems(tr_solver: Any, tr_options: Any, x_scale: Any) -> Subproblems:
    """How the steps are computed."""
    if tr_solver is not None:
        check_choice("tr_solver", tr_solver, ("exact", "lsmr"))
    if not (tr_options is None or isinstance(tr_options, Mapping)):
        raise TypeError(f"`tr_options` must be a dict, such as {{'maxiter': 100}}, not {tr_options!r:.80}.")
    settings: dict[str, Any] = {}
    for name, value in (tr_options or {}).items():
        if name == "atol":
            settings["tolerance"] = read_number("tr_options['atol']", value, at_least=0, below=1)
        elif name == "maxiter":
            settings["most_iterations"] = (
                None if value is None else check_count("tr_options['maxiter']", value)
            )
        elif name in _LSMR_OPTIONS:
            warn(f"tr_options[{name!r}] has no effect: only 'atol' and 'maxiter' apply.", OptimizeWarning)
        else:
            raise TypeError(f"`tr_options` has no option {name!r}. It takes 'atol' and 'maxiter'.")
    return Subproblems(tr_solver, isinstance(x_scale, str), **settings)
