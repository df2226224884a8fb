"""Limited-memory BFGS."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from scipy.optimize import LbfgsInvHessProduct

from .._linalg.pairs import Pairs
from .._support.types import Vector
from .._support.validation import check_count, check_flag
from ._base_matrix import BaseMatrix
from ._point import Point, Step
from ._protocol import DirectionRun
from ._saved import Field, secant_memory
from ._secant import (
    check_size,
    checked_operator,
    curvature_correction,
    flat_growth,
    has_curvature,
)

_CUSTOMARY_PAIRS = 10
# Up to this many variables, more pairs cost next to nothing beside Python's own overhead.
_SMALL_SIZE = 500
_SMALL_PAIRS = 30


@dataclass(frozen=True, kw_only=True)
class LBFGS:
    r"""Limited-memory BFGS: the latest pairs update a starting matrix scaled by :math:`y^Ts/y^TH_0y`.

    Parameters
    ----------
    maxcor : int, optional
        The number of pairs: 10 by default, or 30 if `adaptive` and there are at most 500 variables.
    hess_inv0 : array_like, sparse array or LinearOperator, optional
        The starting matrix, or its diagonal. From an earlier L-BFGS result's ``hess_inv``, the pairs
        are taken over instead.
    adaptive : bool
        Whether to correct each pair with the values of f, as `AdaptiveBFGS` does, and to start from a
        diagonal that suits the variables' scales or, with few variables, from a measured Hessian. Below
        5,000 variables, a direction that would leap far is shortened, and the diagonal is updated in each
        iteration, as Gilbert and Lemaréchal propose. While the scales are even, the starting matrix stays a
        multiple of the identity, which in a linear model leads to the minimizer nearest the start.
    """

    maxcor: int | None = None
    hess_inv0: Any = field(default=None, hash=False)
    adaptive: bool = False

    def __post_init__(self) -> None:
        if self.maxcor is not None:
            check_count("maxcor", self.maxcor)
        check_flag("adaptive", self.adaptive)
        object.__setattr__(self, "hess_inv0", checked_operator(self.hess_inv0, "hess_inv0"))

    def check_size(self, n: int) -> None:
        """Raise unless the settings fit `n` variables."""
        check_size(self.hess_inv0, n, "hess_inv0")

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _LBFGSRun(self, point)


class _LBFGSRun:
    saved: ClassVar[tuple[Field, ...]] = secant_memory("maxcor")

    def __init__(self, settings: LBFGS, point: Point) -> None:
        n, given = point.x.size, settings.hess_inv0
        default_pairs = _SMALL_PAIRS if settings.adaptive and n <= _SMALL_SIZE else _CUSTOMARY_PAIRS
        self._adaptive = settings.adaptive
        from_pairs = isinstance(given, LbfgsInvHessProduct)
        self.base = BaseMatrix(
            point, None if from_pairs else given, adaptive=settings.adaptive, keeps_span=True
        )
        self.pairs = Pairs(settings.maxcor or default_pairs, n)
        for s, y in zip(given.sk, given.yk, strict=True) if from_pairs else ():
            if (sy := s.dot(y)) > 0:
                self.pairs.add(s, y, sy)
                self.base.fit(s, y, sy, y.dot(y), adapt=True)

    def propose(self, point: Point) -> Vector:
        return self.base.first_trial(point, self.pairs.descent(point.jac, point.free, self.base))

    def update(self, step: Step) -> None:
        if not has_curvature(step):
            self.base.scale *= flat_growth(step)
            return
        factor = curvature_correction(step) if self._adaptive else 1.0
        self.pairs.learn(step.s, step.y, step.sy, factor, step.old, step.new)
        self.base.fit(step.s, step.y, step.sy, step.yy, adapt=True)
        self.base.scale /= factor

    def hess_inv(self) -> LbfgsInvHessProduct:
        return LbfgsInvHessProduct(*self.pairs.unwind())
