"""Find each listed problem's lowest value with SciPy's methods alone, and rewrite the listing.

Run it as ``python -m asv_benchmarks.figures.cutest_lowest``, after adding a problem's name and set.
"""

import csv
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from ..benchmarks.workloads.recording import record
from . import cutest_problems

_METHODS = {"unconstrained": ("BFGS", "L-BFGS-B", "trust-exact"), "bounded": ("L-BFGS-B", "TNC", "SLSQP")}
# Above the budget of a scored run, so that the value is not one that a method was cut short at.
_BUDGET = 5000


def lowest_value(name: str, problem_set: str) -> float:
    """Each method runs with no tolerance from the standard start, and then from the best point so far."""
    task = cutest_problems.load(name)
    lowest, best = np.inf, task.x0
    for polishing in (False, True):
        for method in _METHODS[problem_set]:
            run = record(method, replace(task, x0=best if polishing else task.x0), budget=_BUDGET, tol=0)
            if (value := float(np.fmin.reduce(run.values, initial=np.inf))) < lowest:
                lowest, best = value, run.lowest_x
    return lowest


def main() -> None:
    entries = [(name, kind) for kind in _METHODS for name in sorted(cutest_problems.names(kind))]
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        values = list(pool.map(lowest_value, *zip(*entries, strict=True)))
    with cutest_problems.LISTING.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["name", "set", "lowest_known"])
        writer.writerows((*entry, value) for entry, value in zip(entries, values, strict=True))


if __name__ == "__main__":
    main()
