"""The process that `threads` starts: it reads a method and a case, and writes their timing."""

import pickle
import sys
from time import perf_counter

from ..benchmarks.workloads.fits import network
from ..benchmarks.workloads.timing import clock_iterations, fastest

# A short run is repeated for this long, so that the start of the thread pools is not what is measured.
_LEAST_SECONDS = 0.5


def main() -> None:
    method, case = pickle.load(sys.stdin.buffer)
    task = case.task() if case else network()
    timings, started = [], perf_counter()
    while perf_counter() - started < _LEAST_SECONDS:
        timings.append(clock_iterations(method, task))
    pickle.dump(fastest(timings), sys.stdout.buffer)


if __name__ == "__main__":
    main()
