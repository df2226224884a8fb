"""SLSQP's options and exit modes."""

from collections.abc import Mapping
from typing import Any

from .._objective.differences import DifferenceSettings
from .._support.endings import Ending
from .._support.validation import check_count, check_strategy
from ..searches import Armijo, Exact, HagerZhang, LineSearch, MoreThuente, StrongWolfe, Wolfe
from .conventions import Conventions
from .options import DIFFERENCE_OPTIONS, NAMES, Options

_NAMES = (
    *("tol", "ftol", "maxiter", "maxfun", "maxtime", "max_dense_size", "catch", "line_search", "c1", "maxls"),
    *("disp", "iprint", "return_all", "trace", *DIFFERENCE_OPTIONS),
)
# With this many variables on their bounds, one iteration takes minutes.
_MAX_DENSE_SIZE = 5000
_SEARCHES_WITH_SLOPES = (Exact, HagerZhang, MoreThuente, StrongWolfe, Wolfe)
_INCOMPATIBLE, _NO_DESCENT, _LIMIT, _CALLBACK = 4, 8, 9, 99


class SQPOptions(Options):
    """The options of `sqp`. Those that only the other methods have are refused."""

    def __init__(self, given: Mapping[str, Any], n: int) -> None:
        if lacking := [name for name in NAMES if given.get(name) is not None and name not in _NAMES]:
            raise ValueError(
                f"sqp has no option {', '.join(f'`{name}`' for name in lacking)}. Leave it out; the options "
                f"of sqp are {', '.join(_NAMES)}."
            )
        super().__init__(given, Conventions(), n)
        self.max_dense_size = self._number("max_dense_size", _MAX_DENSE_SIZE, at_least=1)
        # As in SLSQP: 1 prints a summary and 2 each iteration too, but only with `disp`.
        self.verbosity = self._number("iprint", 1) if self._flag("disp") else 0
        if "disp" not in self.given and self._number("iprint", 0) > 0:
            self.unused.append("`iprint` has no effect without `disp`.")
        name = "ftol" if "ftol" in self.given else "tol"
        self.ftol = self._number(name, 0, at_least=0) if name in self.given else None

    def search(self) -> LineSearch:
        """The line search, with the options applied to it."""
        search: LineSearch = self.given.get("line_search", Armijo(interpolate=True))
        check_strategy("line_search", search, "search", "searches.Armijo()")
        if isinstance(search, _SEARCHES_WITH_SLOPES) or "wolfe" in str(getattr(search, "condition", "")):
            raise ValueError(
                f"`line_search` cannot be {search!r:.80}: it needs slopes, and the merit function of sqp has "
                "kinks. Choose searches.Armijo(), Backtracking(), Goldstein() or Nonmonotone()."
            )
        if "maxls" in self.given:
            check_count("maxls", self.given["maxls"])
        return self._configured(search, {"c1": "c1", "maxls": "max_trials"})

    def differences(self, named: str | None) -> DifferenceSettings:
        """How to difference f and the constraints."""
        settings = super().differences(named)
        if settings.scheme == "cs":
            raise ValueError(
                "sqp takes no complex steps, so `jac` or `finite_diff_scheme` cannot be 'cs'. Use '3-point'."
            )
        return settings


def exit_mode(ending: Ending) -> int:
    """SLSQP's `status` for the nearest of its own endings."""
    if ending.success:
        return 0
    if ending.resumable:
        return _CALLBACK if ending.reason == "callback" else _LIMIT
    return _INCOMPATIBLE if ending.reason == "infeasible" else _NO_DESCENT
