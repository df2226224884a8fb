"""`least_squares` beside SciPy's: the drawn curve fits as residuals, and whole fits to time."""

import warnings
from collections.abc import Callable
from functools import partial
from time import process_time
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
from scipy import sparse

import scipy_linesearch_ext

from .drawn_fits import draws
from .families import FAMILIES, HalfChiSquare
from .recording import Record
from .scoring import Score, judge
from .tally import tally
from .task import Array, Task

SOLVERS: dict[str, Callable[..., Any]] = {
    "ours": scipy_linesearch_ext.least_squares,
    "trf": partial(scipy.optimize.least_squares, method="trf"),
    "lm": partial(scipy.optimize.least_squares, method="lm"),
}
GIVEN = ("jacobian", "values")
CURVES = [
    name for name, draw in FAMILIES.items() if isinstance(draw(np.random.default_rng(0)).loss, HalfChiSquare)
]
# A complex step subtracts nothing, so it can be far too short to leave a truncation error.
_COMPLEX_STEP = 1e-40


def tallies(count: int, given: str) -> dict[str, dict[str, Any]]:
    """Each solver's endings on `count` draws of each curve in each form, and its costs against trf."""
    tasks = [draw.task() for draw in draws(count, CURVES)]
    scores = [{solver: _score(solver, task, given) for solver in SOLVERS} for task in tasks]
    return {solver: {"runs": len(tasks), **tally(scores, solver, "trf")} for solver in SOLVERS}


def _score(solver: str, task: Task, given: str) -> Score:
    """Each call of the residuals or of the Jacobian counts once. lm takes no bounds, and runs without."""
    calls = 0

    def counted(function: Callable[[Array], Array], x: Array) -> Array:
        nonlocal calls
        calls += 1
        return function(x)

    def jacobian(x: Array) -> Array:
        points = x + 1j * _COMPLEX_STEP * np.eye(x.size)
        return np.transpose([task.residuals(point).imag for point in points]) / _COMPLEX_STEP

    options: dict[str, Any] = {"jac": partial(counted, jacobian)} if given == "jacobian" else {}
    if task.bounds is not None and solver != "lm":
        options["bounds"] = task.bounds
    x, success, error, started = task.x0, None, None, process_time()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            result = SOLVERS[solver](partial(counted, task.residuals), task.x0, **options)
            x, success = result.x, bool(result.success)
        except ValueError as raised:  # SciPy's answer to a Jacobian that has overflowed
            error = raised
        seconds = process_time() - started
        ending = judge(task, Record(np.empty(0), x, x, task.value(x), success, None, seconds, error))
    return Score(ending, calls, seconds, error is not None)


class TimedFit(NamedTuple):
    """Residuals with their Jacobian, a start, and the pattern of a sparse Jacobian."""

    residuals: Callable[[Array], Array]
    jacobian: Callable[[Array], Any]
    x0: Array
    pattern: Any = None

    def suits(self, solver: str) -> bool:
        return solver != "lm" or self.pattern is None

    def solve(self, solver: str, given: str) -> Any:
        """The result. A fit that gives up early must not pass for a fast one."""
        options = {"jac": self.jacobian} if given == "jacobian" else {"jac_sparsity": self.pattern}
        result = SOLVERS[solver](self.residuals, self.x0, **options)
        if not result.success:
            raise RuntimeError(f"{solver} has failed: {result.message}")
        return result


def _peaks(truth: list[float], start: list[float], points: int) -> TimedFit:
    """Gaussian peaks, each with a height, a centre and a width, on a level floor."""
    t = np.linspace(0, 10 * (len(truth) // 3), points)

    def model(p: Array) -> Array:
        return sum(
            (p[i] * np.exp(-0.5 * ((t - p[i + 1]) / p[i + 2]) ** 2) for i in range(0, p.size - 1, 3)), p[-1]
        )

    def jacobian(p: Array) -> Array:
        columns = []
        for i in range(0, p.size - 1, 3):
            z = (t - p[i + 1]) / p[i + 2]
            shape = np.exp(-0.5 * z * z)
            by_centre = p[i] / p[i + 2] * shape * z
            columns += [shape, by_centre, by_centre * z]
        return np.column_stack([*columns, np.ones(points)])

    data = model(np.array(truth)) + 0.05 * np.random.default_rng(0).standard_normal(points)
    return TimedFit(lambda p: model(p) - data, jacobian, np.array(start))


def _smoothing(n: int) -> TimedFit:
    """The logarithm of a noisy curve, with a penalty on its second differences."""
    data = np.exp(np.sin(np.linspace(0, 20, n))) + 0.1 * np.random.default_rng(0).standard_normal(n)
    penalty = 30 * sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n), format="csr")

    def jacobian(x: Array) -> Any:
        return sparse.vstack([sparse.diags_array(np.exp(x)), penalty], format="csr")

    return TimedFit(
        lambda x: np.r_[np.exp(x) - data, penalty @ x], jacobian, np.zeros(n), jacobian(np.zeros(n))
    )


def _broyden(n: int) -> TimedFit:
    """Broyden's tridiagonal equations, which are well conditioned and have an exact solution."""

    def residuals(x: Array) -> Array:
        return (3 - 2 * x) * x + 1 - np.r_[0, x[:-1]] - 2 * np.r_[x[1:], 0]

    def jacobian(x: Array) -> Any:
        return sparse.diags_array([-np.ones(n - 1), 3 - 4 * x, np.full(n - 1, -2.0)], offsets=[-1, 0, 1])

    return TimedFit(residuals, jacobian, -np.ones(n), jacobian(-np.ones(n)))


TIMED_FITS: dict[str, Callable[[], TimedFit]] = {
    "4 parameters, 100 points": partial(_peaks, [3, 5, 1, 0.5], [2, 4.5, 1.5, 0], 100),
    "10 parameters, 1e5 points": partial(
        _peaks, [3, 8, 1, 2, 15, 2, 4, 21, 1.5, 0.5], [2, 7.5, 1.5, 2.5, 15.5, 1.5, 3, 21.5, 1, 0], 100_000
    ),
    "1e4 parameters, sparse smoothing": partial(_smoothing, 10_000),
    "1e4 parameters, sparse equations": partial(_broyden, 10_000),
}
