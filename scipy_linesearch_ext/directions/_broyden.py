"""The Broyden class of updates of the inverse Hessian, with its ends BFGS and DFP."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from .._linalg.symmetric import SymmetricMatrix
from .._support.types import EPSILON, Vector
from .._support.validation import check_choice, check_flag, check_number
from ._dense_inverse import DenseInverseRun, DenseSettings
from ._point import Point, Step
from ._protocol import ACCURATE_C2, DirectionRun
from ._secant import flat_growth, has_curvature

# Powell's threshold: a damped pair keeps this share of the curvature that the matrix expects.
DAMPING = 0.2
# Where s and Hy are this close to parallel, all members of the class give the same update; as close to
# conjugate, the choice among them is lost in rounding.
_PARALLEL = math.sqrt(EPSILON)


def broyden_update(
    inverse: SymmetricMatrix, s: Vector, hy: Vector, sy: float, yhy: float, scale: float, phi: float
) -> None:
    """Multiply H by `scale` and update it, in one pass. `hy` and `yhy` are from before the scaling."""
    pair = np.array([s, hy])
    cross = -scale * phi / sy
    weights = np.array([[(1 - cross * yhy) / sy, cross], [cross, scale * (phi - 1) / yhy]])
    inverse.update(scale, pair, weights.dot(pair))


@dataclass(frozen=True, kw_only=True)
class BroydenSettings(DenseSettings):
    """The settings of the updates that stay positive definite."""

    self_scaling: bool = False
    unsafe_update: Literal["skip", "damp"] = "skip"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("self_scaling", self.self_scaling)
        check_choice("unsafe_update", self.unsafe_update, ("skip", "damp"))


@dataclass(frozen=True, kw_only=True)
class BFGS(BroydenSettings):
    r"""The textbook BFGS update of the inverse Hessian.

    .. math:: H_+ = (I - \rho s y^T) H (I - \rho y s^T) + \rho s s^T, \qquad \rho = 1 / y^T s

    Parameters
    ----------
    initial : {"identity", "scaled", "hessian"}
        The first H: the identity; a diagonal that suits the variables' scales, rescaled after the first
        step; or the inverse of the true Hessian, shifted if it is not positive definite.
    hess_inv0 : array_like, sparse array or LinearOperator, optional
        The first H, or its diagonal, in place of `initial`.
    self_scaling : bool
        Whether to divide H by :math:`\min(1, y^Ts / s^TH^{-1}s)` before each update, as Al-Baali does.
    unsafe_update : {"skip", "damp"}
        What to do with a pair that lacks curvature: skip it and lengthen the next step, or move s
        towards Hy until it has some (Powell's damping, in inverse form).
    """

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _BroydenRun(self, point, 1.0)


@dataclass(frozen=True, kw_only=True)
class DFP(BroydenSettings):
    r"""The Davidon–Fletcher–Powell update. It needs accurate searches, and asks for ``c2 = 0.1``.

    .. math:: H_+ = H - \frac{H y y^T H}{y^T H y} + \frac{s s^T}{y^T s}

    Parameters
    ----------
    initial, hess_inv0, self_scaling, unsafe_update
        As for `BFGS`.
    """

    c2: ClassVar[float] = ACCURATE_C2

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _BroydenRun(self, point, 0.0)


@dataclass(frozen=True, kw_only=True)
class Broyden(BroydenSettings):
    r"""A mixture of the BFGS and DFP updates, :math:`H_+ = \phi H_{BFGS} + (1 - \phi) H_{DFP}`.

    Parameters
    ----------
    phi : float or "auto"
        The weight of BFGS. Any value from 0 up keeps H positive definite. ``"auto"`` chooses it in each
        iteration by Al-Baali's rule, and with `self_scaling` his matching factor: this is the
        self-scaled Broyden method.
    initial, hess_inv0, self_scaling, unsafe_update
        As for `BFGS`.
    """

    phi: float | Literal["auto"] = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.phi, str):
            check_choice("phi", self.phi, ("auto",))
        else:
            check_number("phi", self.phi, at_least=0, below=math.inf)

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _BroydenRun(self, point, None if self.phi == "auto" else self.phi)


class _BroydenRun(DenseInverseRun):
    def __init__(self, settings: BroydenSettings, point: Point, phi: float | None) -> None:
        super().__init__(settings, point)
        self._settings, self._phi = settings, phi

    def learn(self, step: Step) -> None:
        s, sy = step.s, step.sy
        hy = self.inverse.dot(step.y)
        yhy, scale = float(step.y.dot(hy)), 1.0
        phi = 1.0 if self._phi is None else self._phi
        if self._settings.unsafe_update == "damp" and sy < DAMPING * yhy < math.inf and not self.unscaled:
            weight = (1 - DAMPING) * yhy / (yhy - sy)
            s, sy = weight * s + (1 - weight) * hy, DAMPING * yhy
            step.new.note("damped_update")
        elif not has_curvature(step, yhy):
            self.inverse.multiply(flat_growth(step))
            return
        elif self.unscaled:
            scale, self.unscaled = sy / yhy, False
        else:
            excess = -step.length * step.sg / sy  # s.Bs / s.y, since Bs = -length * g
            factor = max(1.0, excess)
            if self._phi is None and _PARALLEL < excess * yhy / sy - 1 < 1 / _PARALLEL:
                phi, factor = _al_baali(excess, yhy / sy, s.size)
                if step.old.free is not None:
                    phi = max(phi, 0.0)  # a bound may have bent the step; then only this much is safe
            scale = factor if self._settings.self_scaling else 1.0
        broyden_update(self.inverse, s, hy, sy, yhy, scale, phi)


def _al_baali(b: float, h: float, n: int) -> tuple[float, float]:
    """The weight of BFGS and the factor on H, from b = s.Bs / s.y and h = y.Hy / s.y.

    In direct form, theta is the weight of DFP. It is (1 - b) / b, as far as that keeps B safely definite,
    and the factor offsets its effect, sigma, on the determinant.
    """
    a = b * h - 1
    least_sigma = min(1.0, h * (1 - math.sqrt(a / (1 + a))))
    theta = max((least_sigma - 1) / a, min(1 / least_sigma, (1 - b) / b))
    sigma = max(1 + a * theta, least_sigma)
    offset, shrinkage = sigma ** (-1 / max(1, n - 1)), min(1.0, 1 / b)
    tau = min(shrinkage * offset, sigma) if theta <= 0 else shrinkage * min(offset, 1 / theta)
    return (1 - theta) / sigma, 1 / tau
