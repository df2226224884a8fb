"""How a worker process starts, and how work is pickled for it.

Python's usual way is kept wherever it is safe. Where that is a fork, the worker knows all that its parent
knows. But a fork copies no threads, so a library that had started some waits for them for ever. PyTorch can
do without its threads. JAX cannot, so beside it a worker is a new interpreter. That never imports the user's
script, which may have no main guard: cloudpickle sends the script's functions by value.
"""

import contextlib
import io
import multiprocessing
import pickle
import subprocess
import sys
from collections.abc import Callable
from enum import Enum
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any, Protocol, TypeAlias

Dumps: TypeAlias = Callable[[Any], bytes]
Serve: TypeAlias = Callable[[Connection, Dumps], None]
# JAX's options, and PyTorch's default precision.
Settings: TypeAlias = tuple[dict[str, Any], Any]

# The search path comes first, since this package may be found only through it.
_INTERPRETER_SCRIPT = f"""
import sys
from multiprocessing.connection import Connection
connection = Connection(int(sys.argv[1]))
sys.path[:], sys.argv[:] = connection.recv()
from {__name__} import _begin
serve, dumps, settings = connection.recv()
_begin(serve, connection, dumps, settings)
"""


class Process(Protocol):
    """What a pool needs of `multiprocessing.Process`."""

    @property
    def exitcode(self) -> int | None: ...
    def is_alive(self) -> bool: ...
    def join(self, timeout: float | None = None) -> None: ...
    def kill(self) -> None: ...


def choose_dumps(work: object) -> Dumps:
    """The function that pickles `work` for a worker that starts now."""
    if _would_fork_jax():
        try:
            dumps: Dumps = import_module("cloudpickle").dumps
            dumps(work)
        except (ImportError, pickle.PicklingError, TypeError) as error:
            _ForkPickler(error).dump(work)  # work that does not use JAX is still safe in a fork
        else:
            return dumps
    return pickle.dumps


def start(serve: Serve, dumps: Dumps) -> tuple[Process, Connection]:
    """A process that runs ``serve(connection, dumps)``, and our end of that connection."""
    settings = None if dumps is pickle.dumps and _forks() else _settings()
    connection, far_end = multiprocessing.Pipe()
    with far_end:
        if dumps is pickle.dumps:
            # No daemon, since the user's function may start processes of its own.
            process = multiprocessing.Process(target=_begin, args=(serve, far_end, dumps, settings))
            process.start()
            return process, connection
        interpreter = _Interpreter(far_end)
    with contextlib.suppress(ConnectionError):  # the pool will tell of the death
        connection.send((sys.path, sys.argv))
        connection.send((serve, dumps, settings))
    return interpreter, connection


def _forks() -> bool:
    # The first method listed is the default. Asking for it directly would forbid a later `set_start_method`.
    chosen = multiprocessing.get_start_method(allow_none=True)
    return (chosen or multiprocessing.get_all_start_methods()[0]) == "fork"


def _would_fork_jax() -> bool:
    """JAX starts its threads with its first computation. It has no public way to ask whether it has."""
    has_started = getattr(sys.modules.get("jax._src.xla_bridge"), "backends_are_initialized", lambda: True)
    return "jax" in sys.modules and _forks() and bool(has_started())


class _ForkPickler(pickle.Pickler):
    """Raises if it meets an object of JAX's, on which a forked worker would hang."""

    def __init__(self, obstacle: Exception) -> None:
        super().__init__(io.BytesIO())
        self._obstacle = obstacle

    def reducer_override(self, item: Any) -> Any:
        if type(item).__module__.partition(".")[0] in ("jax", "jaxlib"):
            raise RuntimeError(
                "`workers` needs cloudpickle to send work that uses JAX to other processes, and that failed "
                f"({self._obstacle}). Install cloudpickle and define your functions in an importable module, "
                "or pass a thread pool's map."
            ) from self._obstacle
        return NotImplemented


class _Interpreter:
    """A new Python process, with the interface of `Process`."""

    def __init__(self, connection: Connection) -> None:
        end = connection.fileno()
        # With -P, no file in the working directory can stand in for a standard module.
        command = [sys.executable, "-P", "-c", _INTERPRETER_SCRIPT, str(end)]
        self._child = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[end])

    @property
    def exitcode(self) -> int | None:
        return self._child.poll()

    def is_alive(self) -> bool:
        return self.exitcode is None

    def join(self, timeout: float | None = None) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._child.wait(timeout)

    def kill(self) -> None:
        self._child.kill()


def _settings() -> Settings:
    """What results depend on, and only a fork inherits."""
    jax, torch = sys.modules.get("jax"), sys.modules.get("torch")
    options = jax.config.values if jax else {}
    plain = {name: value for name, value in options.items() if isinstance(value, int | float | str | Enum)}
    return plain, torch.get_default_dtype() if torch else None


def _begin(serve: Serve, connection: Connection, dumps: Dumps, settings: Settings | None) -> None:
    """The first steps of a worker. One that was forked gets no `settings`."""
    if settings is not None:
        _adopt(*settings)
    elif torch := sys.modules.get("torch"):
        torch.set_num_threads(1)  # as in the workers of PyTorch's own DataLoader
    serve(connection, dumps)


def _adopt(jax_options: dict[str, Any], torch_dtype: Any) -> None:
    if jax_options:
        config = import_module("jax").config
        for name, value in config.values.items():
            if jax_options.get(name, value) != value:
                config.update(name, jax_options[name])
    if torch_dtype is not None:
        import_module("torch").set_default_dtype(torch_dtype)
