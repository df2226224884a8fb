"""What an iteration costs in time and in memory."""

from .workloads.allocation import ITERATIONS, peak_in_arrays
from .workloads.cases import TIMED, WEIGHED, Case
from .workloads.solvers import COUNTERPARTS, solve
from .workloads.timing import clock_iterations, fastest

# asv runs every commit, so the cases that take minutes are left to `figures`.
_LARGEST = 10**5
# asv does not repeat a tracked value, and a single timing is easily disturbed.
_REPEATS = 3


class _Cases:
    """Each of `cases` by our method and by SciPy's counterpart."""

    cases: tuple[Case, ...]
    params: tuple[list[str], list[str]]
    param_names = ("case", "solver")

    def __init_subclass__(cls) -> None:
        cls.params = ([str(case) for case in cls.cases if case.n <= _LARGEST], ["ours", "SciPy"])

    def setup(self, label: str, solver: str) -> None:
        (case,) = (case for case in self.cases if str(case) == label)
        self.task = case.task()
        self.method = case.method if solver == "ours" else COUNTERPARTS[case.method]


class Time(_Cases):
    cases = TIMED
    unit = "seconds"

    def track_own_time_per_iteration(self, label: str, solver: str) -> float:
        return fastest([clock_iterations(self.method, self.task) for _ in range(_REPEATS)]).own


class ProcessMemory(_Cases):
    cases = WEIGHED

    def peakmem_minimize(self, label: str, solver: str) -> None:
        solve(self.method, self.task, maxiter=ITERATIONS)


class SolverMemory(_Cases):
    cases = WEIGHED
    unit = "matrices for dense BFGS, else vectors"

    def track_peak_arrays(self, label: str, solver: str) -> float:
        return peak_in_arrays(self.method, self.task)[0]
