"""The methods and sizes whose time and memory are measured."""

from dataclasses import dataclass

from .task import Task
from .valley import bounded_valley, valley


@dataclass(frozen=True)
class Case:
    """One of our methods on a problem of `n` variables; SciPy's counterpart runs the same case."""

    method: str
    n: int
    bounded: bool = False

    def task(self) -> Task:
        return bounded_valley(self.n) if self.bounded else valley(self.n)

    def __str__(self) -> str:
        return f"{self.method}, n = {self.n:,}" + (", half at a bound" if self.bounded else "")


TIMED = (
    *(Case("bfgs_wolfe", n) for n in (10, 100, 1000)),
    *(Case("lbfgs_wolfe", n) for n in (100, 10**4, 10**5, 10**6)),
    *(Case("lbfgs_wolfe", n, bounded=True) for n in (10**4, 10**5)),
    *(Case("cg_wolfe", n) for n in (100, 10**5)),
)
WEIGHED = (
    Case("bfgs_wolfe", 1000),
    Case("lbfgs_wolfe", 10**5),
    Case("lbfgs_wolfe", 10**5, bounded=True),
    Case("cg_wolfe", 10**5),
)
