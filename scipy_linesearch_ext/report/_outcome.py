"""The record of one run in a comparison."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from .._support.types import Matrix, Vector
from ._subjects import Case


class Course(NamedTuple):
    """What the plots need of a run."""

    lows: Matrix
    """A row for each new low of f: the calls so far, and the value."""
    path: Matrix
    """A row for each iterate, from the start. Iterates in between are kept for two variables only."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """One run of one method from one start. `compare` makes these.

    Attributes
    ----------
    problem : str
        The name of the problem or function.
    n : int
        The number of variables.
    start : int
        The row of ``x0`` that the run started from.
    scale : float
        What that start was multiplied by.
    method : str
        The method's label.
    direction, search : str or None
        The labels of its parts; None for SciPy's methods.
    converged : bool
        Whether the method claimed success.
    minimum : {"global", "local", "missed"} or None
        Which minimum it reached, whatever it claimed; None if no minimum is known. See `compare`.
    fun : float
        f at `x`; NaN after an exception.
    gradient_norm : float
        The largest entry of the projected gradient at `x`, in magnitude; NaN after an exception. It takes no
        account of constraints.
    maxcv : float
        The largest violation of a constraint at `x`; 0 if there are none.
    nit : int or None
        The iterations, as the method counts them; None if it gives no count.
    nfev, njev, nhev : int
        The calls of f, of the gradient, and of the Hessian or its products. Finite differences count as
        calls of what is differenced. With ``jac=True``, a call counts as one of f and one of the gradient.
    cpu_time : float
        The processor seconds of the thread that made the run. Threads of BLAS or of f are not added,
        but a wait for them can be. For short runs, compare times with ``OPENBLAS_NUM_THREADS=1``.
    message : str
        The method's own account of how it ended, or the exception that ended it.
    x0, x : ndarray
        The first and the last point. `x` is NaN after an exception.

    Examples
    --------
    >>> from scipy_linesearch_ext import report
    >>> (run,) = report.compare("beale", methods="bfgs_wolfe")
    >>> run.converged, run.minimum, run.x.round(3)
    (True, 'global', array([3. , 0.5]))
    """

    problem: str
    n: int
    start: int
    scale: float
    method: str
    direction: str | None
    search: str | None
    converged: bool
    minimum: Literal["global", "local", "missed"] | None
    fun: float
    gradient_norm: float
    maxcv: float = 0.0
    nit: int | None
    nfev: int
    njev: int
    nhev: int
    cpu_time: float
    message: str
    x0: Vector
    x: Vector
    _case: Case = field(repr=False)
    _course: Course = field(repr=False)

    @property
    def solved(self) -> bool:
        """Whether the run reached a minimum. Where none is known, whether it converged."""
        return self.converged if self.minimum is None else self.minimum != "missed"

    @property
    def calls(self) -> int:
        """The calls of f, the gradient and the Hessian together."""
        return self.nfev + self.njev + self.nhev


def read_runs(runs: Any) -> tuple[Outcome, ...]:
    """The argument `runs`: a comparison, some of its outcomes, or one of them."""
    found = tuple(runs) if isinstance(runs, Iterable) else (runs,)
    for run in found:
        if not isinstance(run, Outcome):
            raise TypeError(
                f"`runs` must be what `compare` returns, or its items; it holds a {type(run).__name__}."
            )
    return found


def by_method(runs: Iterable[Outcome]) -> dict[str, list[Outcome]]:
    """The runs of each method, in order of appearance."""
    groups: dict[str, list[Outcome]] = {}
    for run in runs:
        groups.setdefault(run.method, []).append(run)
    return groups


def by_case(runs: Iterable[Outcome]) -> list[list[Outcome]]:
    """The runs from each start on each problem, in order of appearance."""
    groups: dict[object, list[Outcome]] = {}
    for run in runs:
        # By value, so that the runs of separate comparisons can be put together.
        groups.setdefault((run.problem, run.start, run.scale, run.x0.tobytes()), []).append(run)
    return list(groups.values())
