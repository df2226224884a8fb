"""`SolverState`: the saved state of a run, in the format version that it was made in."""

import os
from typing import Any, Self

from numpy.typing import NDArray

from . import archive, schema, version1, version2
from .fields import Arrays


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

    # Pickles hold these two attributes by name.
    def __init__(self, _header: dict[str, Any], _arrays: Arrays, /) -> None:
        self._header, self._arrays = _header, _arrays

    @property
    def x(self) -> NDArray[Any]:
        """The best point found, in the type of the run's x0."""
        arrays = self._entries()
        aside = arrays["set_aside.value"]
        name = "set_aside.x" if aside.size and aside < arrays["best.value"] else "best.x"
        return arrays[name].astype(self._header["dtype"])

    @property
    def nit(self) -> int:
        """The iterations made so far."""
        return int(self._entries()["nit"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file, under exactly this name.

        An existing file is replaced atomically and keeps its mode. A symbolic link is followed.
        """
        archive.write(path, {**self._header, "version": self._version}, self._arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file that `save` wrote, in this release or an earlier one. Nothing is unpickled.

        Raises
        ------
        ValueError
            If the file is damaged, is something else, or comes from a later release.
        """
        state = cls(*archive.read(path))
        schema.check(state._header, state._entries())
        return state

    def __repr__(self) -> str:
        return f"<SolverState after {self.nit} iterations>"

    @property
    def _version(self) -> int:
        return int(self._header.get("version", 1))  # version 1 noted it only in files

    def _entries(self) -> Arrays:
        """The entries under today's names."""
        arrays = version1.upgrade(self._header, self._arrays) if self._version == 1 else self._arrays
        return version2.upgrade(arrays) if self._version <= 2 else arrays
