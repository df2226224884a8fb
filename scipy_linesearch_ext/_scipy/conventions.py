"""Where SciPy's four methods differ from each other."""

import math
from typing import NamedTuple


class Conventions(NamedTuple):
    """What `tol` sets, the default limits, and the status of a start that is not finite."""

    tol_sets: tuple[str, ...] = ("gtol",)
    maxiter: int | None = None
    maxfun: float = math.inf
    nonfinite_status: int = 3


CONVENTIONS = {
    "BFGS": Conventions(),
    "CG": Conventions(),
    "L-BFGS-B": Conventions(("ftol", "gtol"), maxiter=15000, maxfun=15000, nonfinite_status=2),
    "Newton-CG": Conventions(("xtol",)),
}
