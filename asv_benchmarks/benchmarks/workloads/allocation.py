"""Measure a solver's peak memory apart from its objective's."""

import tracemalloc
from dataclasses import replace

from .solvers import solve
from .task import Array, Task

# Enough to fill the 10 pairs of L-BFGS and to overwrite some of them.
ITERATIONS = 15


def peak_bytes(method: str, task: Task) -> int:
    """The most that one call of `minimize` holds at a time, gradients and result included."""
    peak = 0

    def unweighed(x: Array) -> tuple[float, Array]:
        nonlocal peak
        peak = max(peak, tracemalloc.get_traced_memory()[1])
        pair = task.objective(x)
        tracemalloc.reset_peak()  # forgets the objective's temporaries
        return pair

    tracemalloc.start()
    try:
        result = solve(method, replace(task, objective=unweighed), maxiter=ITERATIONS)
        peak = max(peak, tracemalloc.get_traced_memory()[1])
    finally:
        tracemalloc.stop()
    if result.nit < ITERATIONS:
        raise RuntimeError(f"{method} ended after {result.nit} iterations, before its memory was full.")
    return peak


def peak_in_arrays(method: str, task: Task) -> tuple[float, str]:
    """The peak with its unit: n-by-n matrices for dense BFGS, vectors of n otherwise."""
    vectors = peak_bytes(method, task) / task.x0.nbytes
    return (vectors / task.x0.size, "matrices") if method in ("bfgs_wolfe", "BFGS") else (vectors, "vectors")
