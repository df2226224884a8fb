"""Dense quasi-Newton updates of the inverse Hessian: BFGS, DFP, the Broyden class and SR1."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from .._objective.point import Point, Step
from .._types import Vector
from .._validation import check_choice, check_number
from . import _symmetric
from ._dense_inverse import DenseInverseRun, DenseSettings
from ._protocol import ACCURATE_C2, DirectionRun
from ._secant import FLAT_GROWTH, has_curvature

DAMPING_THRESHOLD = 0.2
_SR1_SKIP = 1e-8


@dataclass(frozen=True, kw_only=True)
class _BroydenSettings(DenseSettings):
    self_scaling: bool = False
    unsafe_update: Literal["skip", "damp"] = "skip"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("unsafe_update", self.unsafe_update, ("skip", "damp"))


@dataclass(frozen=True, kw_only=True)
class BFGS(_BroydenSettings):
    """BFGS."""

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _BroydenRun(self, point, 1.0)


@dataclass(frozen=True, kw_only=True)
class DFP(_BroydenSettings):
    """DFP."""

    c2: ClassVar[float] = ACCURATE_C2

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _BroydenRun(self, point, 0.0)


@dataclass(frozen=True, kw_only=True)
class Broyden(_BroydenSettings):
    """Broyden."""

    phi: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.phi is not None:
            check_number("phi", self.phi, at_least=0, below=math.inf)

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _BroydenRun(self, point, self.phi or 1.0)


class _BroydenRun(DenseInverseRun):
    def __init__(self, settings: _BroydenSettings, point: Point, phi: float) -> None:
        super().__init__(settings, point)
        self._settings, self._phi = settings, phi

    def learn(self, step: Step) -> None:
        s, y, sy = step.s, step.y, step.sy
        if not has_curvature(step):
            self.inverse *= max(1, FLAT_GROWTH * step.length)
            return
        hy = _symmetric.product(self.inverse, y)
        yhy = float(y.dot(hy))
        if not yhy > 0:
            return
        scale = 1.0
        if self.unscaled:
            scale, self.unscaled = sy / yhy, False
        elif self._settings.self_scaling:
            scale = max(1.0, -step.length * float(s.dot(step.old.jac)) / sy)
        phi = self._phi
        pair = np.array([s, hy])
        cross = -scale * phi / sy
        weights = np.array([[(1 + scale * phi * yhy / sy) / sy, cross], [cross, scale * (phi - 1) / yhy]])
        _symmetric.update(self.inverse, scale, pair, weights.dot(pair))


@dataclass(frozen=True, kw_only=True)
class SR1(DenseSettings):
    """SR1."""

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _SR1Run(self, point)


class _SR1Run(DenseInverseRun):
    def propose(self, point: Point) -> Vector:
        direction = super().propose(point)
        if direction.dot(point.jac) > 0:
            return -direction
        return direction

    def learn(self, step: Step) -> None:
        if self.unscaled and step.sy > 0:
            self.inverse *= 0.5 * step.sy / step.y.dot(_symmetric.product(self.inverse, step.y))
            self.unscaled = False
        residual = step.s - _symmetric.product(self.inverse, step.y)
        denominator = residual.dot(step.y)
        if not abs(denominator) > _SR1_SKIP * np.abs(residual).dot(np.abs(step.y)):
            step.new.note("skipped_update")
            return
        _symmetric.update(self.inverse, 1.0, residual[np.newaxis], residual[np.newaxis] / denominator)
