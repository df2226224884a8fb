"""What `replace_scipy` keeps of each run."""

from dataclasses import dataclass, field

from .._method import Method


@dataclass(frozen=True, kw_only=True)
class ReplacedRun:
    """A run that `replace_scipy` took over. It holds no arrays, so a block may make any number of runs.

    Attributes
    ----------
    caller : str
        The function outside ``scipy.optimize`` that asked for the run, with its module.
    replaced : str
        The SciPy method that it asked for.
    method : Method
        The method that ran.
    success : bool
        Whether the run succeeded.
    reason, message : str
        How it ended, in this package's terms. The reason is ``"exception"`` if it raised.
    fun : float or None
        The final value, unless it raised.
    nit, nfev : int or None
        The numbers of iterations and of calls of f, unless it raised.
    """

    caller: str
    replaced: str
    method: Method = field(repr=False)
    success: bool
    reason: str
    message: str
    fun: float | None = None
    nit: int | None = None
    nfev: int | None = None
