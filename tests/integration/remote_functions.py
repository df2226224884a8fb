"""Functions for other processes, which cannot import a test module."""

import os

from scipy.optimize import rosen


def logged_rosen(x, folder):
    """Rosenbrock's function, which adds a byte per call to a file named after its process."""
    with open(folder / str(os.getpid()), "ab") as log:
        log.write(b".")
    return rosen(x)


class AwkwardError(Exception):
    """Pickles, but fails to unpickle."""

    def __init__(self, code, detail):
        super().__init__(f"{code}: {detail}")


def fragile_wells(x):
    if x[0] == 7:
        raise ZeroDivisionError("seven")
    if x[0] == 8:
        raise AwkwardError(8, "eight")
    return (x[0] ** 2 - 1) ** 2
