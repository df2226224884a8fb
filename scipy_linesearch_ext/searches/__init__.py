"""Line searches: rules that pick a step length, given a scalar function."""

from ._armijo import Armijo
from ._backtracking import Backtracking
from ._exact import Exact
from ._fixed_step import FixedStep
from ._goldstein import Goldstein
from ._hager_zhang import HagerZhang
from ._line import Line, LineSearch, SearchResult, Trial
from ._more_thuente import MoreThuente
from ._nonmonotone import Nonmonotone
from ._strong_wolfe import StrongWolfe
from ._wolfe import Wolfe

__all__ = [
    "Armijo",
    "Backtracking",
    "Exact",
    "FixedStep",
    "Goldstein",
    "HagerZhang",
    "Line",
    "LineSearch",
    "MoreThuente",
    "Nonmonotone",
    "SearchResult",
    "StrongWolfe",
    "Trial",
    "Wolfe",
]
