"""A 2-D grid of 1e5 variables, whose Hessian would take 80 GB if it were made dense."""

from .workloads import grid
from .workloads.recording import record
from .workloads.solvers import COUNTERPARTS


class Grid:
    params = (list(grid.METHODS),)
    param_names = ("method",)

    def setup(self, method: str) -> None:
        self.task = grid.double_well()

    def time_solve(self, method: str) -> None:
        self._solve(method)

    def peakmem_solve(self, method: str) -> None:
        self._solve(method)

    def _solve(self, method: str) -> None:
        record(method, self.task).checked(must_succeed=method in COUNTERPARTS)
