"""Functions for other processes, which cannot import a test module."""

import os
import sys
import threading

from scipy.optimize import rosen


def logged_rosen(x, folder):
    """Rosenbrock's function, which adds a byte per call to a file named after its process."""
    with open(folder / str(os.getpid()), "ab") as log:
        log.write(b".")
    return rosen(x)


class AwkwardError(Exception):
    """Pickles, but fails to unpickle, even once Dask has taught pickle to bypass `__init__`."""

    def __init__(self, code, detail):
        super().__init__(f"{code}: {detail}")
        self.part = Unloadable()


def fragile_wells(x):
    if x[0] == 7:
        raise ZeroDivisionError("seven")
    if x[0] == 8:
        raise AwkwardError(8, "eight")
    return (x[0] ** 2 - 1) ** 2


def failing_elsewhere(x, home, kind):
    """Rosenbrock's function in the process `home`, and an exception of the given kind in any other."""
    if os.getpid() == home:
        return rosen(x)
    if kind == "exit":
        sys.exit("farewell")
    if kind == "locked":
        raise ValueError("holds a lock", threading.Lock())
    if kind == "stop":
        raise StopIteration("enough")
    return fragile_wells([7 if kind == "ordinary" else 8])


def deadly_wells(x, lower, upper):
    """Two wells, at -1 and 1. Between `lower` and `upper` the process dies."""
    if lower < x[0] < upper:
        os._exit(3)
    return (x[0] ** 2 - 1) ** 2


def rosen_with_a_fuse(x, home, fuse):
    """Rosenbrock's function. The first worker to find the file `fuse` removes it, and dies."""
    if os.getpid() != home:
        try:
            fuse.unlink()
        except FileNotFoundError:
            pass
        else:
            os._exit(3)
    return rosen(x)


class Unloadable:
    """Pickles, but fails to unpickle, as a notebook's function does in a spawned process."""

    def __reduce__(self):
        return int, ("no such function",)
