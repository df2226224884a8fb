"""Endings and calls of all the methods, on the fits and on CUTEst."""

from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from ..benchmarks.workloads import drawn_fits, scoring
from ..benchmarks.workloads.drawn_fits import Draw
from ..benchmarks.workloads.families import FAMILIES
from ..benchmarks.workloads.solvers import DROP_INS, TIGHT, TIGHT_TOL, Given, field, reference
from ..benchmarks.workloads.tally import Scores, score_all, tally
from ..benchmarks.workloads.task import SHAKE, Task
from . import cutest_problems
from .effort import Effort

_GIVEN: tuple[Given, ...] = ("gradient", "values")
# Without a gradient, the few CUTEst problems of more variables would take longer than all the rest.
_LARGEST_DIFFERENCED = 10
_RULES = {
    "budget": scoring.BUDGET,
    "differenced_gradients": scoring.DIFFERENCED_GRADIENTS,
    "likelihood_margin": scoring.LIKELIHOOD_MARGIN,
    "relative_margin": scoring.RELATIVE_MARGIN,
    "clear_miss": scoring.CLEAR_MISS,
    "tight_tol": TIGHT_TOL,
}


class MovedStart(NamedTuple):
    """Names one start of a CUTEst problem."""

    name: str
    seed: int

    def task(self) -> Task:
        return cutest_problems.load(self.name).shaken(self.name, self.seed)


def fits(effort: Effort) -> dict[str, Any]:
    families = list(FAMILIES)[:: effort.stride]
    starts = drawn_fits.draws(effort.draws, families)
    return {
        "families": families,
        "draws": effort.draws,
        "unit_factor": 10**drawn_fits.UNIT_DECADES,
        "offsets": [10**decades for decades in drawn_fits.OFFSET_DECADES],
        "rules": _RULES,
        "runs": len(starts),
        **{given: _contest(starts, [*field(given), "Minuit"], given) for given in _GIVEN},
    }


def cutest(effort: Effort, problem_set: str) -> dict[str, Any]:
    names = cutest_problems.names(problem_set)[:: effort.stride]
    starts = [MovedStart(name, seed) for name in names for seed in effort.seeds]
    small = [start for start in starts if start.task().x0.size <= _LARGEST_DIFFERENCED]
    bounded = problem_set == "bounded"
    return {
        "problems": len(names),
        "seeds": effort.seeds,
        "shake": SHAKE,
        "largest_differenced": _LARGEST_DIFFERENCED,
        "rules": _RULES,
        "runs": len(starts),
        "gradient": _contest(starts, field("gradient", bounded=bounded), "gradient"),
        "values": _contest(small, field("values", bounded=bounded), "values"),
    }


def score_starts(
    starts: Sequence[Draw | MovedStart], methods: list[str], given: Given, workers: int | None = None
) -> list[Scores]:
    """The scores from each start, by a process for each core."""
    with ProcessPoolExecutor(workers, initializer=threadpool_limits, initargs=(1,)) as pool:
        return list(pool.map(partial(_score_start, methods, given), starts))


def _score_start(methods: list[str], given: Given, start: Draw | MovedStart) -> Scores:
    return score_all(methods, start.task(), given)


def _contest(starts: Sequence[Draw | MovedStart], methods: list[str], given: Given) -> dict[str, Any]:
    scores = score_starts(starts, methods, given)
    return {method: _row(scores, method, methods, given) for method in methods}


def _row(scores: list[Scores], method: str, methods: list[str], given: Given) -> dict[str, Any]:
    # If every problem has bounds, L-BFGS-B is the only one of SciPy's methods that takes part.
    against = name if (name := reference(method, given)) in methods else "L-BFGS-B"
    row = tally(scores, method, against)
    if method in DROP_INS:
        rivals = [rival for rival in (against, against + TIGHT, "Minuit") if rival in methods]
        paired = {rival: tally(scores, method, rival) for rival in rivals}
        row["rivals"] = {rival: {cost: paired[rival][cost] for cost in ("calls", "time")} for rival in rivals}
    return row
