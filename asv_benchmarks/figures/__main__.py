"""Measure one table of the manual's benchmarks page, and print it in reStructuredText."""

import os
import platform
import sys
from argparse import ArgumentParser

import numpy as np
import scipy
from threadpoolctl import threadpool_info, threadpool_limits

from . import cutest, fits, memory, mgh, own_time, rst, sparse, stopping, threads

_TABLES = {
    "time": own_time,
    "threads": threads,
    "memory": memory,
    "mgh": mgh,
    "fits": fits,
    "sparse": sparse,
    "stopping": stopping,
    "cutest": cutest,
}


def main() -> None:
    parser = ArgumentParser(prog=f"python -m {__package__}", description=__doc__)
    commands = parser.add_subparsers(dest="table", required=True)
    for name, module in _TABLES.items():
        module.configure(commands.add_parser(name, help=module.__doc__, description=module.__doc__))
    options = parser.parse_args()
    rows = []
    with threadpool_limits(1):
        for row in _TABLES[options.table].rows(options):
            print(*row.values(), sep=" | ", file=sys.stderr)  # a table can take minutes
            rows.append(row)
    if not rows:
        parser.error("these options leave nothing to measure")
    print(f".. {parser.prog} {' '.join(sys.argv[1:])}\n   {_platform()}\n\n{rst.table(rows)}")


def _platform() -> str:
    kernels = {pool["architecture"] for pool in threadpool_info() if pool.get("architecture")}
    return (
        f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}; "
        f"{os.cpu_count()} {platform.machine()} cores, BLAS kernel {', '.join(sorted(kernels)) or 'unknown'}"
    )


if __name__ == "__main__":
    main()
