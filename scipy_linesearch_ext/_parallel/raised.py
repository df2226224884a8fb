"""An exception as a value, which can cross from one process to another whatever its class."""

import contextlib
import pickle
import sys
import traceback
from dataclasses import dataclass
from typing import Any


class WorkerDied(RuntimeError):
    """The process that made a call ended before it answered."""


@dataclass(frozen=True)
class Raised:
    """Stands for the result of a call that raised `error`."""

    error: BaseException

    def __reduce__(self) -> tuple[Any, ...]:
        # Many exceptions fail to pickle or to unpickle, which would break the pool that carries them.
        pickled = b""
        with contextlib.suppress(Exception):
            # A cluster that brought a notebook's classes here with cloudpickle needs it to take them back.
            pickled = (sys.modules.get("cloudpickle") or pickle).dumps(self.error)
        return _arrived, (pickled, describe(self.error), "".join(traceback.format_exception(self.error)))


def describe(error: BaseException) -> str:
    """The class and the text of `error`."""
    return f"{type(error).__name__}: {error}"


def _arrived(pickled: bytes, text: str, where: str) -> Raised:
    try:
        error = pickle.loads(pickled)
    except Exception:
        error = RuntimeError(text)
    error.add_note(f"In a worker process:\n{where}")
    return Raised(error)
