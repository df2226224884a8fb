"""The saved state of a run, and its file format."""

import json
import os
import uuid
import zipfile
import zlib
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

FORMAT = "scipy_linesearch_ext.SolverState"
VERSION = 1
_HEADER = "header"


class SolverState:
    """All that a run needs to go on as if it had never stopped.

    It is the ``state`` of a result that a limit or a callback cut short. Pass it, or the result, as the
    option ``resume``.

    Examples
    --------
    >>> import tempfile
    >>> from scipy.optimize import minimize, rosen, rosen_der
    >>> from scipy_linesearch_ext import SolverState, bfgs_wolfe
    >>> part = minimize(rosen, [-1.2, 1], jac=rosen_der, method=bfgs_wolfe, options={"maxiter": 5})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     part.state.save(f"{folder}/run.npz")
    ...     state = SolverState.load(f"{folder}/run.npz")
    >>> minimize(rosen, state.x, jac=rosen_der, method=bfgs_wolfe, options={"resume": state}).success
    True
    """

    def __init__(self, _header: dict[str, Any], _arrays: dict[str, NDArray[Any]], /) -> None:
        self._header, self._arrays = _header, _arrays

    @property
    def x(self) -> NDArray[Any]:
        """The best point found, in the type of the run's x0."""
        return self._arrays["best.x"].astype(self._header["dtype"])

    @property
    def nit(self) -> int:
        """The iterations made so far."""
        return int(self._header["progress"]["nit"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file, under exactly this name. An existing file is replaced atomically."""
        target = Path(path)
        header = {**self._header, "format": FORMAT, "version": VERSION, "arrays": sorted(self._arrays)}
        entries: dict[str, Any] = {_HEADER: np.array(json.dumps(header)), **self._arrays}
        partial = target.with_name(f".{target.name}.{uuid.uuid4().hex}.tmp")
        try:
            with partial.open("wb") as file:
                np.savez(file, **entries)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file that `save` wrote. Nothing is unpickled.

        Raises
        ------
        ValueError
            If the file is damaged, is something else, or comes from a later release.
        """
        with Path(path).open("rb") as file:
            try:
                with np.load(file, allow_pickle=False) as archive:
                    header = json.loads(archive[_HEADER].item())
                    name, version = header["format"], header["version"]
                    known = name == FORMAT and version == VERSION
                    arrays = {key: archive[key] for key in header["arrays"]} if known else {}
                    state = cls(header, arrays)
                    if known and not (state.nit >= 0 and state.x.shape == arrays["x0"].shape):
                        raise ValueError("inconsistent entries")
            except _DAMAGE as error:
                raise ValueError(
                    f"{os.fspath(path)!r} is damaged, or is not a saved solver state. Use an earlier "
                    "checkpoint, or start the run again."
                ) from error
        if not known:
            raise ValueError(
                f"{os.fspath(path)!r} has format {name!r}, version {version}; this release reads {FORMAT!r} "
                f"up to version {VERSION}. Upgrade scipy_linesearch_ext."
            )
        return state

    def __repr__(self) -> str:
        return f"<SolverState after {self.nit} iterations>"


# What zipfile, NumPy and json raise on bytes that are not what they claim to be.
_DAMAGE = (
    AttributeError,
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)
