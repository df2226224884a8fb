"""Find out whether a point is a strict minimum, and invert its Hessian if it can be."""

import math
from typing import Any

import numpy as np

from .._objective.hessian import Hessian
from .._objective.objective import Objective, Sample
from .._types import Indices, Matrix, Vector
from .record import Reason
from .spectrum import Spectrum
from .stencils import Stencils
from .steps import Estimate, best_rung, differenced_hessian

# A Hessian that sums over data is off by up to this many roundings.
_ROUNDINGS = 100.0
# A variable is at the minimizer if it is within this share of its standard error, which no inference notices,
_SHARE_OF_ERROR = 1e-2
# or within this share of its own size, or if f could fall by only this many roundings: no solver does better.
_SHARE_OF_SIZE = 1e-5
_ROUNDINGS_OF_DECREASE = 1e4


class Analysis:
    """The Hessian of the `free` variables, its inverse, and what speaks against a strict minimum."""

    def __init__(self, stencils: Stencils, hess: Any, hessp: Any, free: Indices) -> None:
        self._stencils, self._hess, self._hessp, self._free = stencils, hess, hessp, free
        self._gradient_errors: Vector = np.zeros(free.size)
        self.findings: dict[Reason, str] = {}
        self.hessian, self.inverse = np.full((2, free.size, free.size), np.nan)
        self.relative_error = math.inf if free.size else 0.0
        if free.size:
            self._judge(*self._derivatives())

    def _derivatives(self) -> tuple[Vector, Estimate]:
        stencils, free = self._stencils, self._free
        given = self._hess is not None or self._hessp is not None
        if given and stencils.gradient is not None:
            return stencils.gradient[free], self._given(stencils)
        rungs = [best_rung(stencils, index) for index in free.tolist()]
        estimate = self._given(stencils) if given else differenced_hessian(stencils, free, rungs)
        if stencils.gradient is None:
            self._gradient_errors = np.array([rung.slope_error for rung in rungs])
        return np.array([rung.slope for rung in rungs]), estimate

    def _given(self, stencils: Stencils) -> Estimate:
        objective = Objective(stencils.calls, stencils.box, stencils.x, None)
        source = Hessian(objective, self._hess, self._hessp, step=None, max_dense_size=math.inf)
        whole = source.matrix(Sample(stencils.x, stencils.value))
        matrix = (whole if isinstance(whole, np.ndarray) else whole.toarray())[np.ix_(self._free, self._free)]
        rounding = _ROUNDINGS * stencils.calls.value_precision * np.abs(matrix)
        return Estimate((matrix + matrix.T) / 2, rounding + np.abs(matrix - matrix.T) / 2)

    def _judge(self, gradient: Vector, estimate: Estimate) -> None:
        self.hessian = estimate.hessian
        if not (np.isfinite(gradient).all() and np.isfinite(estimate.errors).all()):
            self.findings["nonfinite"] = (
                "The derivatives at x are not finite, or could not be differenced. "
                "If x is at the edge of the domain of f, pass that edge in `bounds`."
            )
            return
        spectrum = Spectrum(estimate.hessian, estimate.errors)
        step, standard_errors = spectrum.newton_step(gradient)
        if (straggler := self._straggler(step, standard_errors)) is None:
            spectrum.allow_for(self._change_after(step, estimate))
        else:
            self.findings["nonstationary"] = (
                f"The gradient is not near zero: a Newton step would move x[{self._free[straggler]}] by "
                f"{step[straggler]:.3g}. Minimize further."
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
                + ("." if estimate.steps is None else ", or pass exact derivatives.")
            )
        if not (spectrum.indefinite or spectrum.singular):
            self.inverse, self.relative_error = spectrum.inverse(), spectrum.relative_error

    def _straggler(self, step: Vector, standard_errors: Vector) -> int | None:
        """The variable that is furthest from the stationary point, unless all are near enough."""
        stencils = self._stencils
        # A step of z standard errors lowers f by z**2 / 2.
        hidden = math.sqrt(2 * _ROUNDINGS_OF_DECREASE * stencils.calls.value_precision * abs(stencils.value))
        # The errors of a differenced gradient alone can make a step of this many.
        spurious = float(standard_errors @ self._gradient_errors)
        share = max(_SHARE_OF_ERROR, hidden, spurious)
        allowed = np.maximum(share * standard_errors, _SHARE_OF_SIZE * np.abs(stencils.x[self._free]))
        excess = np.where(np.abs(step) > allowed, np.abs(step) / allowed, 0.0)
        return int(np.argmax(excess)) if excess.any() else None

    def _change_after(self, step: Vector, estimate: Estimate) -> Matrix:
        """How much the Hessian differs at the end of `step`; zero where that cannot be found out."""
        calls, box, x = self._stencils.calls, self._stencils.box, self._stencils.x.copy()
        x[self._free] += step
        x = calls.rounded(x if box is None else box.project(x))
        try:
            there = Stencils(calls, box, x)
            steps = estimate.steps
            hessian = self._given(there).hessian if steps is None else there.hessian(self._free, steps)
        except Exception:  # the calls at x worked, so this point is outside the function's domain
            hessian = estimate.hessian
        return np.where(np.isfinite(hessian), hessian - estimate.hessian, 0.0)
