"""Limited-memory BFGS."""

from dataclasses import dataclass, field
from typing import Any

from scipy.optimize import LbfgsInvHessProduct

from .._objective.point import Point, Step
from .._types import Vector
from .._validation import check_count, check_flag
from ._pairs import Pairs
from ._protocol import DirectionRun
from ._secant import (
    apply,
    check_size,
    checked_operator,
    curvature_correction,
    flat_growth,
    has_curvature,
    scaled_diagonal,
    update_diagonal,
)

_CUSTOMARY_PAIRS = 10
# Up to this many variables, more pairs cost next to nothing beside Python's own overhead.
_SMALL_SIZE = 500
_SMALL_PAIRS = 30
# From this many, the passes that adapt a diagonal would add half to the solver's own time.
_LARGE_SIZE = 5000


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
        diagonal that suits the variables' scales. Below 5,000 variables that diagonal is also updated in
        each iteration, as Gilbert and Lemaréchal propose.
    """

    maxcor: int | None = None
    hess_inv0: Any = field(default=None, repr=False, hash=False)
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
    def __init__(self, settings: LBFGS, point: Point) -> None:
        n, given = point.x.size, settings.hess_inv0
        default_pairs = _SMALL_PAIRS if settings.adaptive and n <= _SMALL_SIZE else _CUSTOMARY_PAIRS
        self.pairs = Pairs(settings.maxcor or default_pairs, n)
        self._adaptive = settings.adaptive
        self._given = None if isinstance(given, LbfgsInvHessProduct) else given
        self.scale = 1.0
        self.diagonal: Vector | None = None
        if self._given is None and settings.adaptive:
            self.diagonal = scaled_diagonal(point)
        elif self._given is None:
            self.scale = point.cautious_step(point.jac)
        if isinstance(given, LbfgsInvHessProduct):
            for s, y in zip(given.sk, given.yk, strict=True):
                if (sy := s.dot(y)) > 0:
                    self.pairs.add(s, y, sy)
                    self._rescale(s, y, sy)

    def propose(self, point: Point) -> Vector:
        return self.pairs.descent(point.jac, point.free, self._apply_start)

    def update(self, step: Step) -> None:
        if not has_curvature(step):
            self.scale *= flat_growth(step)
            return
        factor = curvature_correction(step) if self._adaptive else 1.0
        self.pairs.learn(step, factor)
        self._rescale(step.s, step.y, step.sy)
        self.scale /= factor

    def hess_inv(self) -> LbfgsInvHessProduct:
        return LbfgsInvHessProduct(*self.pairs.unwind())

    def _apply_start(self, vector: Vector) -> Vector:
        if self._given is not None:
            vector = apply(self._given, vector)
        elif self.diagonal is not None:
            vector *= self.diagonal
        vector *= self.scale
        return vector

    def _rescale(self, s: Vector, y: Vector, sy: float) -> None:
        if self.diagonal is not None:
            if s.size < _LARGE_SIZE:
                update_diagonal(self.diagonal, s, y, sy)
            self.scale = sy / y.dot(self.diagonal * y)
        else:
            self.scale = sy / y.dot(y if self._given is None else apply(self._given, y))
