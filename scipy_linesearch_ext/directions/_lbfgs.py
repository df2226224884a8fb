"""Limited-memory BFGS."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import LbfgsInvHessProduct

from .._objective.point import Point, Step
from .._types import Vector
from .._validation import check_count
from ._pairs import Pairs
from ._protocol import DirectionRun
from ._secant import FLAT_GROWTH, apply, check_size, checked_operator, has_curvature


@dataclass(frozen=True, kw_only=True)
class LBFGS:
    """L-BFGS."""

    maxcor: int = 10
    hess_inv0: Any = field(default=None, repr=False, hash=False)

    def __post_init__(self) -> None:
        check_count("maxcor", self.maxcor)
        object.__setattr__(self, "hess_inv0", checked_operator(self.hess_inv0, "hess_inv0"))

    def check_size(self, n: int) -> None:
        """Raise unless the settings fit `n` variables."""
        check_size(self.hess_inv0, n, "hess_inv0")

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _LBFGSRun(self, point)


class _LBFGSRun:
    def __init__(self, settings: LBFGS, point: Point) -> None:
        self.pairs = Pairs(settings.maxcor, point.x.size)
        self._base = settings.hess_inv0
        self.scale: Any = point.cautious_step(point.jac) if self._base is None else 1.0

    def propose(self, point: Point) -> Vector:
        return self.pairs.descent(point.jac, point.free, self._apply_base)

    def _apply_base(self, vector: Vector) -> Vector:
        if self._base is not None:
            vector = apply(self._base, vector)
        vector *= self.scale
        return vector

    def update(self, step: Step) -> None:
        if not has_curvature(step):
            self.scale *= max(1.0, FLAT_GROWTH * step.length)
            return
        self.pairs.learn(step)
        self.scale = step.sy / step.y.dot(step.y if self._base is None else apply(self._base, step.y))

    def hess_inv(self) -> LbfgsInvHessProduct:
        return LbfgsInvHessProduct(*self.pairs.unwind())
