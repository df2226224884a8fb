"""The ``with`` blocks of `replace_scipy`: which are open, and which of them answers a request."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import OptimizeResult

from .._method import Method
from .._ready_made import bfgs_wolfe, cg_wolfe, lbfgs_wolfe, newton_cg
from .._sqp import SQP, sqp
from .._support.validation import check_choice
from .record import ReplacedRun
from .scipy_internals import Request, divert
from .takeover import take_over

_REPLACEMENTS: dict[str, Method] = {
    method.replaces: method for method in (bfgs_wolfe, lbfgs_wolfe, cg_wolfe, newton_cg)
}
# Replaced only when named.
_ON_REQUEST = {"SLSQP": sqp}
_KNOWN: dict[str, Method | SQP] = {**_REPLACEMENTS, **_ON_REQUEST}
_suspended = ContextVar("suspended", default=False)


@dataclass(frozen=True, eq=False)
class _Block:
    methods: Mapping[str, Method | SQP | None]
    runs: list[ReplacedRun] = field(default_factory=list)


class _OpenBlocks:
    """SciPy is diverted while any block is open. Blocks of different threads may close in any order."""

    def __init__(self) -> None:
        self._latest_first: tuple[_Block, ...] = ()
        self._lock = threading.Lock()
        self._diverted: set[str] = set()
        self._restores: list[Callable[[], None]] = []

    def add(self, block: _Block) -> None:
        with self._lock:
            if new := [name for name in {**_REPLACEMENTS, **block.methods} if name not in self._diverted]:
                self._restores.append(divert(self._answer, new))
                self._diverted.update(new)
            self._latest_first = (block, *self._latest_first)

    def remove(self, block: _Block) -> None:
        with self._lock:
            self._latest_first = tuple(other for other in self._latest_first if other is not block)
            if not self._latest_first:
                self._diverted.clear()
                while self._restores:
                    self._restores.pop()()

    def _answer(self, request: Request) -> OptimizeResult | None:
        block = next((block for block in self._latest_first if request.name in block.methods), None)
        if block is None or (method := block.methods[request.name]) is None or _suspended.get():
            return None
        return take_over(request, method, block.runs) if _is_usable(request.x0) else None


_open_blocks = _OpenBlocks()


@contextmanager
def replace_scipy(
    methods: str | Iterable[str] | Mapping[str, Method | SQP | None] | None = None,
) -> Iterator[list[ReplacedRun]]:
    """Within a ``with`` block, run this package's methods wherever SciPy's are asked for.

    It takes over BFGS, L-BFGS-B, CG and Newton-CG, whether `scipy.optimize.minimize` or one of the ``fmin_*``
    functions is called, and in whatever package. `sqp` takes over SLSQP if `methods` names it. See
    :ref:`replace-scipy`.

    Parameters
    ----------
    methods : str, list of str or dict, optional
        The names of the SciPy methods to replace; the four without constraints by default. A dict also gives
        the `Method` to run for each name, or None for SciPy's own. Names left out stay as they are outside
        the block.

    Yields
    ------
    list of ReplacedRun
        The runs that this block took over. Each is added as it ends.

    Raises
    ------
    RuntimeError
        If the private functions of the installed SciPy are not the known ones.

    Notes
    -----
    A block acts on every thread of the process. Of several open blocks, the latest that names a method
    decides. A child process has the replacement only if it was forked within the block.

    Examples
    --------
    >>> from scipy.optimize import fmin_bfgs, rosen, rosen_der
    >>> from scipy_linesearch_ext import adapters
    >>> with adapters.replace_scipy() as runs:
    ...     fmin_bfgs(rosen, [-1.2, 1], rosen_der, disp=False).round(4)
    array([1., 1.])
    >>> print(runs[0].replaced, runs[0].method, runs[0].success)
    BFGS bfgs_wolfe True
    """
    block = _Block(_read_methods(methods))
    _open_blocks.add(block)
    try:
        yield block.runs
    finally:
        _open_blocks.remove(block)


@contextmanager
def scipy_itself() -> Iterator[None]:
    """Give SciPy's names their own meaning in this thread, whatever blocks are open."""
    token = _suspended.set(True)
    try:
        yield
    finally:
        _suspended.reset(token)


def _read_methods(methods: object) -> dict[str, Method | SQP | None]:
    if methods is None:
        return dict(_REPLACEMENTS)
    if isinstance(methods, str) or not isinstance(methods, Iterable):
        methods = [methods]
    if not isinstance(methods, Mapping):
        return {name: _KNOWN[name] for name in map(_read_name, methods)}
    for name, method in methods.items():
        is_constrained = _read_name(name) in _ON_REQUEST
        if not (method is None or isinstance(method, SQP if is_constrained else Method)):
            wanted = "sqp" if is_constrained else "a Method, such as bfgs_wolfe,"
            raise TypeError(f"`methods[{name!r}]` must be {wanted} or None, not {method!s:.80}.")
    return {_read_name(name): method for name, method in methods.items()}


def _read_name(name: object) -> str:
    if not isinstance(name, str):
        raise TypeError(
            "`methods` must be names of SciPy's methods, or a dict such as {'BFGS': lbfgs_wolfe}, "
            f"not {name!s:.80}."
        )
    spelling = {known.lower(): known for known in _KNOWN}.get(name.lower(), name)
    check_choice("methods", spelling, _KNOWN)
    return spelling


def _is_usable(x0: object) -> bool:
    """Our methods raise on a start that is empty or not finite, where SciPy's callers expect a result."""
    start = np.asarray(x0)
    return start.size > 0 and (start.dtype.kind != "f" or bool(np.isfinite(start).all()))
