"""The ``workers=`` argument: one map for a count of processes, a map-like, an executor or a cluster."""

import contextlib
import inspect
import os
import pickle
import uuid
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from numbers import Integral
from queue import SimpleQueue
from typing import Any, Self

from .processes import ProcessPool
from .raised import Raised, WorkerDied, describe
from .starting import choose_dumps

# Items are drawn this many for each worker at a time: one for it to work on, and one that waits for it.
_ITEMS_IN_FLIGHT = 2
# A plain map ends with its slowest item, so it gets this many for each worker, and this many at least, since
# it may have more workers than this machine has processors.
_ITEMS_PER_MAP, _FEWEST_PER_MAP = 4, 32


class Workers:
    """Maps a function over items, in order. Processes start on first use and end with `close`."""

    def __init__(self, workers: Any) -> None:
        self._pool: ProcessPool | None = None
        self._map: Callable[..., Any] | None = None
        if isinstance(workers, Integral) and not isinstance(workers, bool):
            if workers != -1 and int(workers) < 1:
                raise ValueError(f"`workers` must be at least 1, or -1 for all processors, not {workers}.")
            processes = _usable_processors() if workers == -1 else int(workers)
            self._pool = ProcessPool(processes) if processes > 1 else None
        elif callable(workers):
            self._map = _impure(workers)
        elif callable(getattr(workers, "map", None)):
            self._map = _impure(workers.map)
        elif workers is not None:
            raise TypeError(f"`workers` must be an int or a map-like such as pool.map, not {workers!r}.")
        self.serial = self._map is None and self._pool is None
        self._checked = False
        # An executor or a cluster, which also takes items one at a time.
        self._executor: Any = workers if self._map and callable(getattr(workers, "submit", None)) else None

    @property
    def capacity(self) -> int:
        """How many items can be worked on at once, as far as can be told."""
        if self._map is None:
            return 1 if self._pool is None else self._pool.size
        threads = sum(self._executor.nthreads().values()) if hasattr(self._executor, "nthreads") else 0
        return threads or _usable_processors()

    def each(self, function: Callable[[Any], Any], items: list[Any]) -> list[Any]:
        """``function(item)`` for each item. The first exception is raised, as in a plain loop."""
        results = []
        with contextlib.closing(self._results(function, items)) as arriving:
            for result in arriving:
                if isinstance(result, Raised):
                    raise result.error
                results.append(result)
        return results

    def each_or_error(self, function: Callable[[Any], Any], items: list[Any]) -> Generator[Any, None, None]:
        """Yield ``function(item)`` as results come in, or the exception if it raised or its worker died."""
        with contextlib.closing(self._results(function, items)) as arriving:
            for result in arriving:
                yield _value_or_error(result)

    def as_completed(
        self, function: Callable[[Any], Any], items: Iterable[Any]
    ) -> Generator[tuple[int, Any], None, None]:
        """Like `each_or_error`, but in any order and with each item's position.

        Only a few items for each worker are drawn ahead, so all of them need not fit in memory.
        """
        task = _Task(function)
        if self._executor is not None:
            results = _through_executor(self._executor, task, items, _ITEMS_IN_FLIGHT * self.capacity)
        elif self._map is not None:
            results = _in_batches(
                self._map, task, items, max(_FEWEST_PER_MAP, _ITEMS_PER_MAP * self.capacity)
            )
        elif self._pool is not None:
            self.check_sendable(function)
            results = self._pool.as_completed(task, items)
        else:
            results = ((position, task(item)) for position, item in enumerate(items))
        with contextlib.closing(results):
            for position, result in results:
                yield position, _value_or_error(result)

    def check_sendable(self, work: object) -> None:
        """Raise if `work` has to go to this object's processes, and cannot."""
        if self._pool is None:
            return
        try:
            choose_dumps(work)(work)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise TypeError(
                "`workers` sends your functions and `args` to other processes, so they must pickle: "
                f"define them at the top level of a module, or pass a thread pool's map. ({error})"
            ) from error
        self._checked = True

    def close(self) -> None:
        """End the processes that this object started."""
        if self._pool is not None:
            self._pool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _results(self, function: Callable[[Any], Any], items: list[Any]) -> Generator[Any, None, None]:
        task = _Task(function)
        if self._map is not None:
            yield from _through_users_map(self._map, task, items)
        elif self._pool is not None:
            if not self._checked:
                self.check_sendable(function)
            yield from self._pool.map(task, items)
        else:
            yield from map(task, items)


@dataclass(frozen=True)
class _Task:
    """A function that returns its exception, so that no pool has to carry one."""

    function: Callable[[Any], Any]
    # Dask's executor has no `pure` to switch off, and reuses the results of a function that pickles alike.
    identity: uuid.UUID = field(default_factory=uuid.uuid4)

    def __call__(self, item: Any) -> Any:
        try:
            return self.function(item)
        except (Exception, SystemExit) as error:
            return Raised(error)


def _value_or_error(result: Any) -> Any:
    """An exception takes the place of a value, but a request to exit is raised."""
    if isinstance(result, Raised) and not isinstance(result.error, Exception):
        raise result.error
    return result.error if isinstance(result, Raised) else result


def _usable_processors() -> int:
    """Those that this process may run on. A batch system often grants a few of a large machine."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _impure(users_map: Callable[..., Any]) -> Callable[..., Any]:
    """Stop Dask's ``Client.map`` from answering with results that it has from an equal call."""
    with contextlib.suppress(TypeError, ValueError):  # built-ins such as map have no signature
        if "pure" in inspect.signature(users_map).parameters:
            return partial(users_map, pure=False)
    return users_map


def _through_users_map(
    users_map: Callable[..., Any], task: _Task, items: list[Any]
) -> Generator[Any, None, None]:
    count = 0
    try:
        for result in users_map(task, items):
            yield _resolved(result)
            count += 1
    except BrokenExecutor as error:
        yield from [Raised(_broken(error))] * (len(items) - count)


def _in_batches(
    users_map: Callable[..., Any], task: _Task, items: Iterable[Any], size: int
) -> Generator[tuple[int, Any], None, None]:
    remaining, done = iter(items), 0
    while batch := list(islice(remaining, size)):
        due = done + len(batch)
        for result in islice(_through_users_map(users_map, task, batch), len(batch)):
            yield done, result
            done += 1
        if done < due:
            raise ValueError(f"`workers` returned {done} results for {due} items: it must be a map.")


def _through_executor(
    executor: Any, task: _Task, items: Iterable[Any], most: int
) -> Generator[tuple[int, Any], None, None]:
    numbered, submit = enumerate(items), _impure(executor.submit)
    positions: dict[Any, int] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    try:
        while True:
            for position, item in numbered:
                try:
                    future = submit(task, item)
                except BrokenExecutor as error:
                    yield position, Raised(_broken(error))
                    continue
                positions[future] = position
                future.add_done_callback(finished.put)
                if len(positions) >= most:
                    break
            if not positions:
                return
            future = finished.get()
            yield positions.pop(future), _resolved(future)
    finally:
        for future in positions:
            future.cancel()


def _broken(error: BrokenExecutor) -> WorkerDied:
    lost = WorkerDied(
        "A worker died, and the executor given as `workers` cannot go on after that. "
        "With a number of processes as `workers`, a death costs only the work that it interrupts."
    )
    lost.__cause__ = error
    return lost


def _resolved(result: Any) -> Any:
    """Dask's ``Client.map`` gives futures where other maps give values."""
    if not hasattr(result, "add_done_callback"):
        return result
    try:
        return result.result()
    except Exception as error:  # the task returns its own exceptions, so the cluster has lost this one
        return Raised(WorkerDied(f"A worker died or failed to answer. {describe(error)}"))
