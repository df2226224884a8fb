"""Find out whether a point is a strict minimum, and invert its Hessian if it can be."""

import math

import numpy as np

from ..._support.types import Vector
from .derivatives import Derivatives
from .record import Reason
from .spectrum import Spectrum

# A variable is at the minimizer if it is within this share of its standard error, which no inference notices,
_SHARE_OF_ERROR = 1e-2
# or within this share of its own size, or if f could fall by only this many roundings: no solver does better.
_SHARE_OF_SIZE = 1e-5
_ROUNDINGS_OF_DECREASE = 1e4


class Analysis:
    """The inverse Hessian of the free variables, and what speaks against a strict minimum."""

    def __init__(self, derivatives: Derivatives) -> None:
        self._derivatives = derivatives
        self.findings: dict[Reason, str] = {}
        self.inverse, self.relative_error = np.full_like(derivatives.hessian, np.nan), math.inf
        self._judge(derivatives)

    def _judge(self, derivatives: Derivatives) -> None:
        if not (np.isfinite(derivatives.gradient).all() and np.isfinite(derivatives.errors).all()):
            self.findings["nonfinite"] = (
                "The derivatives at x are not finite, or could not be differenced. "
                "If x is at the edge of the domain of f, pass that edge in `bounds`."
            )
            return
        spectrum = Spectrum(derivatives.hessian, derivatives.errors)
        step, standard_errors = spectrum.newton_step(derivatives.gradient)
        if (straggler := self._straggler(step, standard_errors)) is None:
            spectrum.allow_for(derivatives.change_after(step))
        else:
            self.findings["nonstationary"] = (
                f"The gradient is not near zero: a Newton step would move x[{derivatives.free[straggler]}] "
                f"by {step[straggler]:.3g}. Minimize further."
            )
        if spectrum.indefinite:
            self.findings["indefinite"] = (
                "The Hessian is indefinite: f curves downwards in some direction, so x is no minimum. "
                "Minimize again from a nearby point."
            )
        if spectrum.singular:
            self.findings["singular"] = (
                "The Hessian is singular within its accuracy: f is flat in some direction, or too rough to "
                "difference. Look for redundant parameters"
                + (", or pass exact derivatives." if derivatives.is_differenced else ".")
            )
        if not (spectrum.indefinite or spectrum.singular):
            self.inverse, self.relative_error = spectrum.inverse(), spectrum.relative_error

    def _straggler(self, step: Vector, standard_errors: Vector) -> int | None:
        """The variable that is furthest from the stationary point, unless all are near enough."""
        at = self._derivatives
        # A step of z standard errors lowers f by z**2 / 2.
        hidden = math.sqrt(2 * _ROUNDINGS_OF_DECREASE * at.calls.value_precision * abs(at.value))
        # The errors of a differenced gradient alone can make a step of this many.
        spurious = float(standard_errors @ at.gradient_errors)
        share = max(_SHARE_OF_ERROR, hidden, spurious)
        allowed = np.maximum(share * standard_errors, _SHARE_OF_SIZE * np.abs(at.x[at.free]))
        excess = np.where(np.abs(step) > allowed, np.abs(step) / allowed, 0.0)
        return int(np.argmax(excess)) if excess.any() else None
