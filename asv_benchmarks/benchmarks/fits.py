"""Real fits from f and its gradient, at default options."""

from .workloads.fits import FITS
from .workloads.recording import Record, record
from .workloads.solvers import DROP_INS, side_by_side

# Each takes tens of seconds and says nothing about our code.
_TOO_SLOW = {("softmax", "BFGS"), ("network", "BFGS"), ("network", "Newton-CG")}


class Fits:
    params = (list(FITS), side_by_side(*DROP_INS))
    param_names = ("fit", "method")

    def setup(self, fit: str, method: str) -> None:
        if (fit, method) in _TOO_SLOW:
            raise NotImplementedError  # asv's way to skip
        self.task = FITS[fit]()

    def time_fit(self, fit: str, method: str) -> None:
        self._fit(method)

    def track_evaluations(self, fit: str, method: str) -> int:
        return self._fit(method).values.size

    track_evaluations.unit = "points"

    def _fit(self, method: str) -> Record:
        return record(method, self.task, "gradient").checked(must_succeed=method in DROP_INS)
