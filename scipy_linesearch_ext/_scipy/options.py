"""Read and check the options, and route each to the part of the method that it concerns."""

import dataclasses
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from .._loop.solver import Strategies
from .._objective import convert
from .._objective.calls import Exceptions
from .._objective.differences import ORDERS, DifferenceSettings
from .._policies.stopping import DefaultRule, StoppingRule, Tolerances
from .._saving.solver_state import SolverState
from .._support.types import Vector
from .._support.validation import (
    check_choice,
    check_count,
    check_flag,
    check_number,
    check_strategy,
    suggestion,
)
from ..directions import Direction
from ..directions._protocol import Declarations, misspelt_declarations
from ..first_steps import FirstStep
from ..searches import LineSearch
from .conventions import Conventions

_Strategy = TypeVar("_Strategy")

# SciPy's 200 iterations per variable, but never so few that a small, hard fit runs out.
_ITERATIONS_PER_VARIABLE = 200
_LEAST_ITERATIONS = 5000
# A matrix of this size takes 0.8 GB.
_MAX_DENSE_SIZE = 10_000

_TOLERANCES = ("gtol", "ftol", "xtol", "xrtol")
# Option name -> field of the strategy.
_SEARCH_OPTIONS = {"c1": "c1", "c2": "c2", "maxls": "max_trials"}
_DIRECTION_OPTIONS = {"hess_inv0": "hess_inv0", "maxcor": "maxcor"}
DIFFERENCE_OPTIONS = ("eps", "finite_diff_rel_step", "finite_diff_scheme", "workers")
NAMES = (
    *("tol", *_TOLERANCES, "norm", "maxiter", "maxfun", "maxtime", "max_dense_size", "max_step", "catch"),
    *("line_search", "first_step", *_SEARCH_OPTIONS, *_DIRECTION_OPTIONS, *DIFFERENCE_OPTIONS),
    *("disp", "iprint", "return_all", "trace", "resume", "fun_before_jac"),
)
# What other optimizers call these options.
_SYNONYMS = {
    **{"maxfev": "maxfun", "max_nfev": "maxfun", "timeout": "maxtime", "verbose": "disp"},
    **{"m": "maxcor", "memory": "maxcor", "factr": "ftol", "epsilon": "eps", "retall": "return_all"},
}
# In a direct call these can land among the options.
_MINIMIZE_ARGUMENTS = ("args", "jac", "hess", "hessp", "bounds", "constraints", "callback")


@dataclass(frozen=True)
class Limits:
    """What one call may spend."""

    maxiter: float
    maxfun: float
    maxtime: float


class Options:
    """The options of one call. `unused` collects a sentence for each one that has no effect."""

    def __init__(self, given: Mapping[str, Any], conventions: Conventions, n: int) -> None:
        self.given = {name: value for name, value in given.items() if value is not None and name in NAMES}
        self._conventions, self._n = conventions, n
        self.unused: list[str] = []
        # A None under an unknown name is how a later SciPy would pass an argument that was not given.
        if unknown := [name for name, value in given.items() if name not in NAMES and value is not None]:
            hints = "".join(map(_hint, unknown))
            self.unused.append(f"Unknown solver options: {', '.join(map(str, unknown))}.{hints}")
        printing = self._number("iprint", -1) >= 0
        self.disp = self._flag("disp") if "disp" in self.given else printing
        self.return_all, self.trace = self._flag("return_all"), self._flag("trace")
        self.max_dense_size = self._number("max_dense_size", _MAX_DENSE_SIZE, at_least=1)

    def strategies(
        self, direction: Direction, search: LineSearch, first_step: FirstStep | None
    ) -> Strategies:
        """The method's parts, with the options applied to them."""
        search = self.given.get("line_search", search)
        check_strategy("line_search", search, "search", "searches.StrongWolfe()")
        if "maxls" in self.given:
            check_count("maxls", self.given["maxls"])
        search = self._configured(search, _SEARCH_OPTIONS)
        direction = self._configured(direction, _DIRECTION_OPTIONS)
        declared = Declarations.of(direction)
        self.unused += misspelt_declarations(direction)
        if "c1" in self.given and getattr(search, "c2", 1) is None and self.given["c1"] >= declared.c2:
            raise ValueError(
                f"`c1` and `c2` must satisfy 0 < c1 < c2 < 1, but c1 is {self.given['c1']} and this method's "
                f"c2 is {declared.c2}. Lower c1, or give c2 as well."
            )
        first_step = self.given.get("first_step", first_step or declared.first_step)
        check_strategy("first_step", first_step, "first_step", "first_steps.Constant()")
        return Strategies(direction, search, first_step, declared)

    def stopping_rule(self) -> StoppingRule:
        """The user's tolerances, or the default rule if there are none."""
        names = [name for name in ("tol", *_TOLERANCES) if name in self.given]
        given = {name: self._number(name, 0) for name in names}
        if "tol" in given:
            given = dict.fromkeys(self._conventions.tol_sets, given.pop("tol")) | given
        if not given.get("xrtol"):
            given.pop("xrtol", None)  # 0 is SciPy's way to switch this test off
        norm = self._number("norm", math.inf)
        if norm == 0:
            raise ValueError("`norm` must not be 0. Use 2, or inf for the largest component.")
        if "norm" in self.given and "gtol" not in given:
            self.unused.append("`norm` has no effect without `gtol`.")
        # A negative tolerance is never met, which is how callers of SciPy switch a test off.
        tests = {name: value for name, value in given.items() if value >= 0}
        return Tolerances(norm=norm, **tests) if given else DefaultRule()

    def limits(self, *, differenced: bool) -> Limits:
        """The limits on iterations, calls of f and seconds. The default for calls leaves out differences."""
        iterations = self._conventions.maxiter or max(_LEAST_ITERATIONS, _ITERATIONS_PER_VARIABLE * self._n)
        return Limits(
            self._number("maxiter", iterations),  # as in SciPy, a negative one allows no iteration
            self._number("maxfun", self._conventions.maxfun * (1 + differenced * self._n), at_least=1),
            self._number("maxtime", math.inf, at_least=0),
        )

    def differences(self, named: str | None) -> DifferenceSettings:
        """How to difference the gradient. `named` is the scheme that was given as `jac`."""
        scheme = self.given.get("finite_diff_scheme", named or "auto")
        check_choice("finite_diff_scheme", scheme, ORDERS)
        if named and scheme != named:
            raise ValueError(f"`jac` is {named!r}, but `finite_diff_scheme` is {scheme!r}. Give one of them.")
        if "eps" in self.given and "finite_diff_rel_step" in self.given:
            self.unused.append("`finite_diff_rel_step` has no effect beside `eps`.")
        return DifferenceSettings(scheme, self._steps("eps"), self._steps("finite_diff_rel_step"))

    def max_step(self) -> Vector | None:
        """The most that each variable may change in one iteration."""
        if "max_step" not in self.given:
            return None
        limits = convert.real_array(self.given["max_step"], "`max_step`").ravel()
        if limits.size not in (1, self._n) or not (limits > 0).all():
            raise ValueError(
                f"`max_step` must be one number above 0, or one for each of the {self._n} variables, with "
                f"inf for no limit; got {self.given['max_step']!r:.80}."
            )
        return np.full(self._n, limits, dtype=float)

    def catch(self) -> Exceptions:
        """The exceptions that make a trial count as not finite."""
        given = self.given.get("catch", ())
        kinds = tuple(given) if isinstance(given, tuple | list | set) else (given,)
        if not all(isinstance(kind, type) and issubclass(kind, Exception) for kind in kinds):
            raise TypeError(
                "`catch` must be a subclass of Exception or a tuple of them, such as "
                f"numpy.linalg.LinAlgError, not {given!r:.80}."
            )
        return kinds

    def fun_before_jac(self, *, default: bool) -> bool:
        """Whether `jac` may be called only where `fun` has just been."""
        return self._flag("fun_before_jac") if "fun_before_jac" in self.given else default

    def state(self) -> SolverState | None:
        """The state to resume from."""
        source = self.given.get("resume")
        if isinstance(source, str | os.PathLike):
            return SolverState.load(source)
        if isinstance(source, Mapping):
            if "state" not in source:
                raise ValueError(
                    "`resume` needs a run that a limit or a callback cut short; this result has no `state`. "
                    "To go on from a finished run, start at its x with hess_inv0=result.hess_inv."
                )
            source = source["state"]
        if source is not None and not isinstance(source, SolverState):
            raise TypeError(f"`resume` must be a result, a SolverState or the path of one, not {source!r}.")
        return source

    def _flag(self, name: str) -> bool:
        value = self.given.get(name, False)
        if not isinstance(value, Integral):  # callers of SciPy write 0 and 1 as well
            check_flag(name, value)
        return bool(value)

    def _number(self, name: str, default: float, **limits: float) -> float:
        value = self.given.get(name, default)
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        return check_number(name, value, **limits)

    def _steps(self, name: str) -> Vector | None:
        if name not in self.given:
            return None
        steps = np.abs(convert.real_array(self.given[name], f"`{name}`")).ravel()
        if steps.size not in (1, self._n) or not ((steps > 0) & (steps < np.inf)).all():
            raise ValueError(
                f"`{name}` must be one finite, nonzero step, or one for each of the {self._n} variables."
            )
        return np.full(self._n, steps, dtype=float)

    def _configured(self, strategy: _Strategy, options: Mapping[str, str]) -> _Strategy:
        target: Any = strategy
        fields = (
            {field.name for field in dataclasses.fields(target)} if dataclasses.is_dataclass(target) else ()
        )
        changes = {}
        for name in sorted(options.keys() & self.given.keys()):
            if options[name] in fields:
                changes[options[name]] = self.given[name]
            else:
                self.unused.append(f"`{name}` has no effect: {type(strategy).__name__} has no such setting.")
        return dataclasses.replace(target, **changes) if changes else strategy


def _hint(name: str) -> str:
    """A sentence on what an unknown option may have been meant for, or nothing."""
    if name in _MINIMIZE_ARGUMENTS:
        return f" `{name}` is an argument of `minimize`, not an option."
    return suggestion(_SYNONYMS.get(name, name), NAMES)
