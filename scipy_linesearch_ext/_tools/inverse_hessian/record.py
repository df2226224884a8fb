"""What `inverse_hessian` found."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from ..._support.types import Matrix, Vector

Reason: TypeAlias = Literal["active_bounds", "nonfinite", "nonstationary", "indefinite", "singular"]


@dataclass(frozen=True, eq=False, kw_only=True)
class InverseHessian:
    """What `inverse_hessian` found.

    Attributes
    ----------
    matrix : ndarray, shape (n, n)
        The inverse Hessian; NaN unless the Hessian is positive definite. The row and column of a fixed
        variable are zero. Those of any other variable on a bound are NaN.
    standard_errors : ndarray, shape (n,)
        The square roots of its diagonal.
    hessian : ndarray, shape (n, n)
        The Hessian itself; NaN for variables that are fixed or on a bound.
    relative_error : float
        An estimate of the relative error in `matrix`, in its worst direction. It covers differences,
        rounding and, unless x is ``"nonstationary"``, the distance left to the minimizer.
    reasons : tuple of str
        Why x is not a strict minimum inside the bounds; empty if it is one.

        ``"active_bounds"``
            A variable is on a bound. The others are treated as if it were fixed there.
        ``"nonstationary"``
            The gradient is not near zero. The inverse is still given.
        ``"indefinite"``
            f curves downwards in some direction.
        ``"singular"``
            The curvature in some direction cannot be told from zero, or vanishes at the minimizer.
        ``"nonfinite"``
            The derivatives are not finite, or f is not finite where differences need it.
    message : str
        The same in words.
    """

    matrix: Matrix = field(repr=False)
    standard_errors: Vector
    hessian: Matrix = field(repr=False)
    relative_error: float
    reasons: tuple[Reason, ...]
    message: str

    @property
    def ok(self) -> bool:
        """Whether x is a strict minimum with no active bound."""
        return not self.reasons
