"""Read what a comparison minimizes, and from where."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds

from .. import problems
from .._scipy.constraints import listed, read_constraints
from .._support.types import Matrix, Vector
from .._support.validation import check_choice, check_number

_NAMED_SCHEMES = ("2-point", "3-point", "cs")


@dataclass(frozen=True, eq=False, kw_only=True)
class Subject:
    """A function with its derivatives, bounds and constraints, and its known minima, lowest first."""

    name: str
    n: int
    fun: Callable[..., Any]
    args: tuple[Any, ...] = ()
    jac: Any = None
    hess: Any = None
    hessp: Any = None
    bounds: tuple[Vector, Vector] | None = None
    constraints: tuple[Any, ...] = ()
    minima: tuple[float, ...] = ()

    @property
    def has_gradient(self) -> bool:
        """Whether the gradient is given, rather than differenced."""
        return self.jac is True or callable(self.jac)

    def value(self, x: Vector) -> float:
        """f at `x`, in a call that is not counted."""
        value = self.fun(x.copy(), *self.args)
        return float(np.asarray(value[0] if self.jac is True else value).item())

    def project(self, x: Vector) -> Vector:
        """The nearest point within the bounds."""
        return x if self.bounds is None else np.clip(x, *self.bounds)


class Case(NamedTuple):
    """One start on one subject: what each method is run on once."""

    subject: Subject
    start: int
    scale: float
    x0: Vector


def read_cases(
    problem: Any, x0: Any, scales: Any, bounds: Any, minima: Any, constraints: Any = (), **function_parts: Any
) -> list[Case]:
    """Every start on every problem. `function_parts` are ``args``, ``jac``, ``hess`` and ``hessp``."""
    starts = None if x0 is None else _read_starts(x0)
    factors = _read_numbers("scales", scales, above=0)
    if callable(problem):
        if starts is None:
            raise TypeError("`x0` is needed with your own function: give one start, or one in each row.")
        pairs = [(_own_subject(problem, starts.shape[1], **function_parts), starts)]
    else:
        pairs = _bundled_subjects(problem, starts, function_parts)
    if minima is not None and len(pairs) > 1:
        raise ValueError("`minima` describes one problem: compare the problems one at a time.")
    cases, constraints = [], tuple(listed(constraints))
    for subject, points in pairs:
        if bounds is not None:  # the minima without bounds say nothing about those with them
            subject = replace(subject, bounds=_read_bounds(bounds, subject.n), minima=())
        if read_constraints(constraints, subject.n, []):
            subject = replace(subject, constraints=constraints, minima=())
        if minima is not None:
            subject = replace(subject, minima=tuple(sorted(_read_numbers("minima", minima))))
        cases += [
            Case(subject, index, factor, subject.project(_scaled(point, factor)))
            for index, point in enumerate(points)
            for factor in factors
        ]
    return cases


def _own_subject(fun: Callable[..., Any], n: int, args: Any, jac: Any, hess: Any, hessp: Any) -> Subject:
    is_update = hasattr(hess, "get_matrix")  # a HessianUpdateStrategy
    for name, value, is_other_form, forms in (
        ("jac", jac, isinstance(jac, bool), f", True or one of {_NAMED_SCHEMES}"),
        ("hess", hess, is_update, f", an update strategy or one of {_NAMED_SCHEMES}"),
        ("hessp", hessp, False, " hessp(x, p)"),
    ):
        if isinstance(value, str) and name != "hessp":
            check_choice(name, value, _NAMED_SCHEMES)
        elif not (value is None or callable(value) or is_other_form):
            raise TypeError(f"`{name}` must be a function{forms}, not {value!r:.80}.")
    return Subject(
        name=getattr(fun, "__name__", type(fun).__name__),
        n=n,
        fun=fun,
        args=args if isinstance(args, tuple) else (args,),
        jac=None if jac is False else jac,
        hess=hess,
        hessp=hessp,
    )


def _bundled_subjects(
    given: Any, starts: Matrix | None, function_parts: dict[str, Any]
) -> list[tuple[Subject, Matrix]]:
    pairs = []
    for item in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        if isinstance(item, str):
            check_choice("problem", item, problems.names())
            item = problems.get(item)
        if not isinstance(item, problems.Problem):
            raise TypeError(
                "`problem` must be one function, a Problem, the name of one, or a list of Problems and "
                f"names, not {item!r:.80}."
            )
        if starts is not None and starts.shape[1] != item.n:
            raise ValueError(f"`x0` must have the {item.n} variables of {item!r}, not {starts.shape[1]}.")
        minima = tuple(sorted(minimum.fun for minimum in item.minima))
        subject = Subject(name=item.name, n=item.n, fun=item.fun, jac=item.jac, hess=item.hess, minima=minima)
        pairs.append((subject, item.x0[None] if starts is None else starts))
    if not pairs:
        raise ValueError("`problem` is empty: give at least one, such as 'rosenbrock'.")
    for name, value in function_parts.items():
        if not (value is None or (isinstance(value, tuple) and not value)):
            raise TypeError(f"`{name}` is for your own function. Leave it out, or pass the Problem's `fun`.")
    return pairs


def _read_starts(x0: Any) -> Matrix:
    wanted = "`x0` must be one start, or one in each row, of finite real numbers"
    try:
        starts: Matrix = np.array(x0, ndmin=2).astype(float, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{wanted}, not {x0!r:.80}.") from error
    if starts.ndim != 2 or not starts.size or not np.isfinite(starts).all():
        raise ValueError(f"{wanted}, not {x0!r:.80} of shape {np.shape(x0)}.")
    return starts


def _read_numbers(name: str, given: Any, above: float = -np.inf) -> list[float]:
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    numbers = [check_number(name, item, above=above, below=np.inf) for item in items]
    if not numbers:
        raise ValueError(f"`{name}` is empty: give at least one number, or leave the argument out.")
    return list(dict.fromkeys(numbers))


def _read_bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    wanted = f"`bounds` must be a Bounds object, or a (lower, upper) pair for each of the {n} variables"
    try:
        sides: Any = (bounds.lb, bounds.ub) if isinstance(bounds, Bounds) else zip(*bounds, strict=True)
        lower, upper = (
            np.full(n, [missing if end is None else end for end in side], dtype=np.float64)
            for side, missing in zip(sides, (-np.inf, np.inf), strict=True)
        )
    except (TypeError, ValueError) as error:
        raise ValueError(f"{wanted}, not {bounds!r:.80}.") from error
    if not (lower <= upper).all():
        raise ValueError(f"{wanted}, with lower <= upper, not {bounds!r:.80}.")
    return lower, upper


def _scaled(x0: Vector, factor: float) -> Vector:
    # Moré, Garbow and Hillstrom's rule for a start at the origin, which no factor would move.
    return factor * x0 if x0.any() or factor == 1 else np.full(x0.size, factor)
