"""The ``workers=`` argument: one map for a count of processes, a map-like, an executor or a cluster."""

import os
import pickle
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from numbers import Integral
from typing import Any, Self

# A few chunks per process balance the load without a round trip per item.
_CHUNKS_PER_PROCESS = 4


class Workers:
    """Maps a function over items, in order. Processes start on first use and end with `close`."""

    def __init__(self, workers: Any) -> None:
        self._processes = 1
        self._pool: ProcessPoolExecutor | None = None
        self._map: Callable[..., Any] | None = None
        if isinstance(workers, Integral) and not isinstance(workers, bool):
            if workers != -1 and int(workers) < 1:
                raise ValueError(f"`workers` must be at least 1, or -1 for all processors, not {workers}.")
            self._processes = (os.cpu_count() or 1) if workers == -1 else int(workers)
        elif callable(workers):
            self._map = workers
        elif callable(getattr(workers, "map", None)):
            self._map = workers.map
        elif workers is not None:
            raise TypeError(f"`workers` must be an int or a map-like such as pool.map, not {workers!r}.")
        self.serial = self._map is None and self._processes == 1

    def each(self, function: Callable[[Any], Any], items: list[Any]) -> Any:
        """Yield ``function(item)`` for each item, as results come in."""
        if self.serial:
            results: Any = map(function, items)
        elif self._map is not None:
            results = self._map(function, items)
        else:
            chunk = max(1, len(items) // (_CHUNKS_PER_PROCESS * self._processes))
            results = self._started_pool(function).map(function, items, chunksize=chunk)
        return map(_resolved, results)

    def check_sendable(self, work: object) -> None:
        """Raise if `work` has to go to this object's processes, and cannot."""
        if self._processes == 1:
            return
        try:
            pickle.dumps(work)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise TypeError(
                "`workers` sends your functions and `args` to other processes, so they must pickle: "
                f"define them at the top level of a module, or pass a thread pool's map. ({error})"
            ) from error

    def _started_pool(self, function: Callable[[Any], Any]) -> ProcessPoolExecutor:
        if self._pool is None:
            self.check_sendable(function)
            self._pool = ProcessPoolExecutor(self._processes)
        return self._pool

    def close(self) -> None:
        """End the processes that this object started."""
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _resolved(result: Any) -> Any:
    """Dask's ``Client.map`` gives futures where other maps give values."""
    return result.result() if hasattr(result, "add_done_callback") else result
