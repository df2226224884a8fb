"""One run from one start, here or in another process."""

import os
import pickle
import traceback
from dataclasses import dataclass
from typing import Any

from scipy.optimize import OptimizeResult

from .._types import Vector
from .basins import Landscape


@dataclass(frozen=True)
class Attempt:
    """One run, which returns its exception so that the map goes on."""

    landscape: Landscape
    options: dict[str, Any]
    home_process: int

    def __call__(self, start: Vector) -> OptimizeResult | Exception:
        try:
            return self.landscape.descend(start, self.landscape.box, options=self.options)
        except Exception as error:
            return error if os.getpid() == self.home_process else _portable(error)


def _portable(error: Exception) -> Exception:
    """A copy of `error` that survives pickling, with the traceback that pickling drops."""
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:  # an exception that fails to unpickle would break the whole pool
        copy = RuntimeError(describe(error))
    copy.add_note("In a worker process:\n" + "".join(traceback.format_exception(error)))
    return copy


def describe(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
