"""Run a command with one BLAS thread, so that its times compare methods and not the scheduler.

In each iteration, SciPy's L-BFGS-B solves a tiny triangular system with several right-hand sides. OpenBLAS
hands that to another thread however small it is, and spins until it is done. When the two threads share a
core, the wait is a whole time slice: milliseconds, in an iteration of microseconds. So a warm-up or the best
of several runs does not help.

BLAS reads its number of threads as it is loaded, and ``python -m`` imports the package, with NumPy, before it
runs any command. Hence a second process.
"""

import os
import subprocess
import sys
from collections.abc import Sequence

_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def has_one_thread() -> bool:
    """Whether this process was started with one thread for every common BLAS."""
    return all(os.environ.get(name) == value for name, value in _ONE_THREAD.items())


def run_with_one_thread(module: str, argv: Sequence[str]) -> int:
    """Run ``python -m module`` in a new process, and return its exit status as a shell would give it."""
    # With this search path and no other (-P), it finds the same copy of every package.
    environment = {**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(sys.path)}
    status = subprocess.call([sys.executable, "-P", "-m", module, *argv], env=environment)
    return status if status >= 0 else 128 - status
