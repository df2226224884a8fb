"""Time per iteration, objective included, with default BLAS threads against one thread."""

import os
import pickle
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from ..benchmarks.workloads.cases import TIMED, Case
from ..benchmarks.workloads.fits import network
from ..benchmarks.workloads.solvers import COUNTERPARTS
from ..benchmarks.workloads.timing import Timing, fastest
from . import selection
from .rst import Row, duration

# BLAS reads these when it is loaded, hence a new process for each setting.
_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# SciPy's set-up of a million bounds takes many seconds, and the smaller cases show the same.
_CASES = [case for case in TIMED if not (case.bounded and case.n >= 10**6)]


def configure(parser: ArgumentParser) -> None:
    selection.add_cases(parser, _CASES)
    selection.add_repeats(parser, 3)


def rows(options: Namespace) -> Iterator[Row]:
    for case in selection.chosen(_CASES, options):
        yield _row(str(case), case.method, case, options.repeats)
    # Its matrix products keep NumPy's threads busy, which is when a solver that wakes SciPy's suffers.
    if network().x0.size <= options.max_n:
        for method in options.methods:
            yield _row(f"{method}, neural network", method, None, options.repeats)


def _row(label: str, method: str, case: Case | None, repeats: int) -> Row:
    one, default = _both_settings(method, case, repeats)
    scipy_one, scipy_default = _both_settings(COUNTERPARTS[method], case, repeats)
    return {
        "Method and size": label,
        "One thread": duration(one.whole),
        "Default threads": duration(default.whole),
        "Ratio": f"{default.whole / one.whole:.2f}",
        "Ratio, solver alone": f"{default.own / one.own:.2f}",
        "SciPy's ratio": f"{scipy_default.whole / scipy_one.whole:.2f}",
    }


def _both_settings(method: str, case: Case | None, repeats: int) -> list[Timing]:
    default = {name: value for name, value in os.environ.items() if name not in _THREAD_VARIABLES}
    one = default | dict.fromkeys(_THREAD_VARIABLES, "1")
    rounds = [[_in_new_process(method, case, setting) for setting in (one, default)] for _ in range(repeats)]
    return [fastest(list(timings)) for timings in zip(*rounds, strict=True)]


def _in_new_process(method: str, case: Case | None, environment: dict[str, str]) -> Timing:
    answer = subprocess.check_output(
        [sys.executable, "-m", f"{__package__}.threads_child"],
        input=pickle.dumps((method, case)),
        env=environment,
        cwd=Path(__file__).parents[2],
    )
    timing: Timing = pickle.loads(answer)
    return timing
