"""A pool of processes in which a death costs only the item that was being worked on.

In the pools of the standard library a death loses all the work, or hangs.
"""

import contextlib
import multiprocessing
import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from multiprocessing.connection import Connection, wait
from multiprocessing.util import Finalize
from typing import Any

from .raised import Raised, WorkerDied
from .starting import Dumps, Process, choose_dumps, start

# A few chunks per process balance the load without sending the function anew for each item.
_CHUNKS_PER_PROCESS = 4
# A death shows at once as a closed pipe, unless a child of the dead process still holds the pipe open.
_SECONDS_BETWEEN_ROLL_CALLS = 0.5
# An idle worker needs a moment to flush its output. One that takes longer is stuck in abandoned work.
_SECONDS_TO_LEAVE = 5.0


class ProcessPool:
    """Processes start when they are needed, and end with `close`."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._idle: list[_Process] = []

    def map(self, function: Callable[[Any], Any], items: list[Any]) -> Generator[Any, None, None]:
        """Yield ``function(item)`` for each item, in order, or a `Raised` where there is no result."""
        length = max(1, len(items) // (_CHUNKS_PER_PROCESS * self.size))
        positions = range(len(items))
        waiting = deque(deque(positions[first : first + length]) for first in positions[::length])
        busy: dict[_Process, deque[int]] = {}
        results: dict[int, Any] = {}
        try:
            for position in positions:
                while position not in results:
                    # All start before any gets work, since sending much waits until a process is ready.
                    count = min(len(waiting), self.size - len(busy))
                    for process in [self._free_process(function) for _ in range(count)]:
                        busy[process] = chunk = waiting.popleft()
                        process.start_on(function, [items[index] for index in chunk])
                    self._collect(busy, waiting, results)
                yield results.pop(position)
        finally:
            for process in busy:  # what they still send would pass for results of the next map
                process.kill()

    def as_completed(
        self, function: Callable[[Any], Any], items: Iterable[Any]
    ) -> Generator[tuple[int, Any], None, None]:
        """Yield each item's position and result as it comes in. Items are drawn as processes fall free."""
        numbered = enumerate(items)
        busy: dict[_Process, deque[int]] = {}
        results: dict[int, Any] = {}
        try:
            while True:
                # The processes get their next items before the caller spends time on their last results.
                drawn = list(islice(numbered, self.size - len(busy)))
                processes = [self._free_process(function) for _ in drawn]
                for process, (position, item) in zip(processes, drawn, strict=True):
                    busy[process] = deque([position])
                    process.start_on(function, [item])
                while results:
                    yield results.popitem()
                if not busy:
                    return
                self._collect(busy, deque(), results)
        finally:
            for process in busy:
                process.kill()

    def close(self) -> None:
        """End the processes. A later map starts new ones."""
        while self._idle:
            self._idle.pop().stop()

    def _free_process(self, function: Callable[[Any], Any]) -> "_Process":
        while self._idle:
            if (process := self._idle.pop()).is_alive():
                return process
            process.kill()
        return _Process(choose_dumps(function))

    def _collect(
        self, busy: "dict[_Process, deque[int]]", waiting: deque[deque[int]], results: dict[int, Any]
    ) -> None:
        """Wait for news, and take one result from each process that has some."""
        wait([process.connection for process in busy], _SECONDS_BETWEEN_ROLL_CALLS)
        for process, chunk in list(busy.items()):
            if process.is_alive() and not process.connection.poll():
                continue
            position = chunk.popleft()
            try:
                results[position] = process.receive()
            except (EOFError, OSError):
                results[position] = Raised(_death(process.kill()))
                del busy[process]
                if chunk:
                    waiting.appendleft(chunk)
            else:
                if not chunk:
                    del busy[process]
                    self._idle.append(process)


class _Process:
    """One worker, and the pipe to it."""

    def __init__(self, dumps: Dumps) -> None:
        self._dumps = dumps
        self._process, self.connection = start(_serve, dumps)
        # Python waits for its children before it exits, so a pool that was never closed must end them first.
        self.stop = Finalize(self, _dismiss, (self._process, self.connection), exitpriority=0)
        self.is_alive = self._process.is_alive

    def start_on(self, function: Callable[[Any], Any], items: list[Any]) -> None:
        work = self._dumps((function, items))
        with contextlib.suppress(ConnectionError):  # `receive` will tell of the death
            self.connection.send((len(items), work))

    def receive(self) -> Any:
        """The next result. Raises `EOFError` or `OSError` if the process has died."""
        if not self.connection.poll():
            raise EOFError
        message = self.connection.recv_bytes()
        try:
            return pickle.loads(message)
        except Exception as error:
            return Raised(error)

    def kill(self) -> int | None:
        """End the process at once, and return its exit code."""
        self._process.kill()
        self.stop()
        return self._process.exitcode


def _dismiss(process: Process, connection: Connection) -> None:
    with contextlib.suppress(OSError):
        connection.send(None)
    connection.close()
    process.join(_SECONDS_TO_LEAVE)
    process.kill()
    process.join()


def _death(exit_code: int | None) -> WorkerDied:
    cause = f"signal {-exit_code}" if exit_code and exit_code < 0 else f"exit code {exit_code}"
    return WorkerDied(
        f"A worker process died with {cause}. Look for a crash in compiled code, or a lack of memory."
    )


def _serve(connection: Connection, dumps: Dumps) -> None:
    """The life of a worker: it ends when it is dismissed, or when its parent dies."""
    # A forked worker holds both ends of its pipe, so the parent's death does not close it.
    parent = multiprocessing.parent_process()
    watched: list[Any] = [connection, parent.sentinel] if parent else [connection]
    with contextlib.suppress(EOFError, ConnectionError, KeyboardInterrupt):  # the parent reports Ctrl-C
        while connection in wait(watched) and (order := connection.recv()):
            count, work = order
            for message in _answers(count, work, dumps):
                connection.send_bytes(message)


def _answers(count: int, work: bytes, dumps: Dumps) -> Generator[bytes, None, None]:
    """One pickle for each of the `count` items, whatever goes wrong."""
    try:
        function, items = pickle.loads(work)
    except Exception as error:
        error.add_note(
            "A worker could not load your function or `args`. Define them in an importable module."
        )
        yield from [pickle.dumps(Raised(error))] * count
        return
    for item in items:
        try:
            yield dumps(function(item))
        except Exception as error:
            yield pickle.dumps(Raised(error))
