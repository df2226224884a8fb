"""`Run`: a run that the user drives, one iteration at a time."""

import copy
from collections.abc import Iterator
from typing import Self

import numpy as np
from scipy.optimize import OptimizeResult

from .result import intermediate_result
from .session import Session


class Run(Iterator[OptimizeResult]):
    """A run that you drive, from `Method.iterate`.

    Each item is the intermediate result of one iteration: ``x``, ``fun``, ``jac``, ``nit``, ``nfev`` and
    ``step``. After an exception, Ctrl-C included, the run can go on or give its `result`.
    """

    def __init__(self, _session: Session, /) -> None:
        self._session = _session

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> OptimizeResult:
        session = self._session
        try:
            with np.errstate(all="ignore"):
                move = session.advance()
        except StopIteration as error:  # as in a generator: it must not pass for the end of the run
            raise RuntimeError("The objective raised StopIteration.") from error
        if move is None:
            session.close()
            raise StopIteration
        return intermediate_result(session.solver, move.search.step)

    def result(self) -> OptimizeResult:
        """The result so far, with the best point found. Until the run ends, its reason is ``"paused"``.

        It calls neither f nor its derivatives, so ``jac`` is NaN if the run has not needed it there.
        """
        with np.errstate(all="ignore"):
            result = self._session.result()
        for field in result.keys() & {"hess_inv", "state"}:
            result[field] = copy.deepcopy(result[field])  # the run goes on changing its arrays
        return result

    def close(self) -> None:
        """End the processes of ``workers=``, if you leave the run before it ends."""
        self._session.close()
