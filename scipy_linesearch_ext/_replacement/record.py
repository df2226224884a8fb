"""What `replace_scipy` keeps of each run."""

from dataclasses import dataclass, field

from .._method import Method
from .._sqp import SQP


@dataclass(frozen=True, kw_only=True)
class ReplacedRun:
    """A run that `replace_scipy` took over. It holds no arrays, so a block may make any number of runs.

    Attributes
    ----------
    caller : str
        The function outside ``scipy.optimize`` that asked for the run, with its module.
    replaced : str
        The SciPy method that it asked for.
    method : Method or sqp
        The method that ran.
    success : bool
        Whether the run succeeded.
    reason, message : str
        How it ended, in this package's terms. The reason is ``"exception"`` if it raised, and
        ``"nonfinite_hessian"`` if the block stopped it for that.
    fun : float or None
        The final value, unless it raised.
    nit, nfev : int or None
        The numbers of iterations and of calls of f, unless it raised.
    handed_back : bool
        Whether SciPy's own method then ran from x0, and the caller got its result. The other attributes
        describe the run that was given up.
    """

    caller: str
    replaced: str
    method: Method | SQP = field(repr=False)
    success: bool
    reason: str
    message: str
    fun: float | None = None
    nit: int | None = None
    nfev: int | None = None
    handed_back: bool = False
