"""Constraints in every form that SciPy takes."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import BFGS, LinearConstraint, NonlinearConstraint

from .._objective.constraints import Constraint
from .._objective.convert import real_array
from .._objective.hessian import SCHEMES
from .._support.types import Vector, is_sparse
from .._support.validation import check_choice, suggestion

KEYS = ("type", "fun", "jac", "args")
_UPPER_LIMITS = {"eq": 0.0, "ineq": np.inf}


def listed(given: Any) -> list[Any]:
    """The argument `constraints` as a list, whether it holds none, one or several."""
    if given is None:
        return []
    return [given] if isinstance(given, Mapping | str) or not isinstance(given, Iterable) else list(given)


def read_constraints(given: Any, n: int, unused: list[str]) -> list[Constraint]:
    """The constraints on `n` variables. `unused` gains a sentence for each setting that has no effect."""
    return [_read(each, f"constraints[{index}]", n, unused) for index, each in enumerate(listed(given))]


def check_kept(constraints: list[Constraint], x0: Vector, dtype: np.dtype[Any], *, differenced: bool) -> None:
    """Raise unless every `keep_feasible` can be honoured."""
    for each in (each for each in constraints if np.any(each.keep_feasible)):
        if differenced:
            raise ValueError(
                f"{each.name} has keep_feasible=True, but a finite difference may have to cross it. Give "
                "`jac` for `fun` and for every constraint, or leave keep_feasible out."
            )
        if each.breaks_kept(x0, float(np.finfo(dtype).eps)):
            raise ValueError(f"{each.name} has keep_feasible=True, but x0 violates it. Start where it holds.")


def refuse_oversized(n: int, rows: int, max_dense_size: float) -> None:
    """Raise if a matrix of the subproblem would have more entries than a square one of the size allowed."""
    if n * max(n, rows) > max_dense_size**2:
        raise ValueError(
            f"sqp needs a dense {max(n, rows)}-by-{n} matrix, and `max_dense_size` is {max_dense_size:.0f}. "
            "Use method='trust-constr' with sparse Jacobians, or lbfgs_wolfe if there are only bounds, or "
            "raise that option."
        )


def _read(given: Any, name: str, n: int, unused: list[str]) -> Constraint:
    if isinstance(given, Mapping):
        return _from_dict(given, name, unused)
    if isinstance(given, LinearConstraint):
        return _from_linear(given, name, n)
    if isinstance(given, NonlinearConstraint):
        return _from_nonlinear(given, name, unused)
    raise TypeError(
        f"{name} must be a LinearConstraint, a NonlinearConstraint or a dict such as "
        f"{{'type': 'ineq', 'fun': c}}, not {given!r:.80}."
    )


def _from_dict(given: Mapping[str, Any], name: str, unused: list[str]) -> Constraint:
    kind, args = given.get("type"), given.get("args", ())
    kind = kind.lower() if isinstance(kind, str) else kind
    check_choice(f"{name}['type']", kind, _UPPER_LIMITS)
    unused += [
        f"{name} has the unknown key {key!r}.{suggestion(key, KEYS)}" for key in given if key not in KEYS
    ]
    if not np.iterable(args):
        raise TypeError(
            f"`{name}['args']` must be a tuple, not {args!r:.80}. For one argument a, write (a,)."
        )
    fun, jac = _functions(given.get("fun"), given.get("jac"), name)
    return Constraint(name, np.zeros(1), np.full(1, _UPPER_LIMITS[str(kind)]), fun, jac, tuple(args))


def _from_linear(given: Any, name: str, n: int) -> Constraint:
    matrix = sparse.csr_array(given.A) if is_sparse(given.A) else real_array(given.A, f"The matrix of {name}")
    if matrix.shape[1] != n:
        raise ValueError(
            f"The matrix of {name} must have {n} columns, one for each variable, not {matrix.shape[1]}."
        )
    if not np.isfinite(matrix @ np.ones(n)).all():
        raise ValueError(f"The matrix of {name} must be finite. Look for NaN or inf in it.")
    return Constraint(name, *_limits(given, name), matrix=matrix, keep_feasible=given.keep_feasible)


def _from_nonlinear(given: Any, name: str, unused: list[str]) -> Constraint:
    if np.any(given.keep_feasible):
        raise ValueError(
            f"{name} has keep_feasible=True, which sqp honours only for bounds and a LinearConstraint. "
            "Leave it out, and let `fun` return NaN where it is undefined."
        )
    idle = [
        key for key in ("finite_diff_rel_step", "finite_diff_jac_sparsity") if getattr(given, key) is not None
    ]
    if not (given.hess is None or isinstance(given.hess, BFGS)):  # SciPy puts a BFGS there by default
        idle.append("hess")
    unused += [f"`{key}` of {name} has no effect." for key in idle]
    return Constraint(name, *_limits(given, name), *_functions(given.fun, given.jac, name))


def _functions(fun: Any, jac: Any, name: str) -> tuple[Any, Any]:
    """As in SLSQP, the name of a scheme says only that there is no Jacobian."""
    if not callable(fun):
        raise TypeError(f"`fun` of {name} must be a function, not {fun!r:.80}. Pass it without calling it.")
    if not (jac is None or callable(jac) or (isinstance(jac, str) and jac in SCHEMES)):
        raise TypeError(
            f"`jac` of {name} must be a function, or left out, not {jac!r:.80}. "
            "For a constant matrix A, pass lambda x: A."
        )
    return fun, jac if callable(jac) else None


def _limits(given: Any, name: str) -> tuple[Vector, Vector]:
    lower, upper = (
        real_array(side, f"The limits of {name}").astype(float).ravel() for side in (given.lb, given.ub)
    )
    if 1 not in (lower.size, upper.size) and lower.size != upper.size:
        raise ValueError(
            f"{name} has {lower.size} lower and {upper.size} upper limits. Give as many of each."
        )
    lower, upper = np.broadcast_arrays(lower, upper)
    if (wrong := ~(lower <= upper) | (lower == np.inf) | (upper == -np.inf)).any():
        row = int(np.argmax(wrong))
        raise ValueError(
            f"{name} leaves no room in row {row}: its limits are {lower[row]} and {upper[row]}. "
            "Give lb <= ub, with -inf or inf for no limit."
        )
    return lower, upper
