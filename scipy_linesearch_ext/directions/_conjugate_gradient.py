"""The classical nonlinear conjugate gradient directions."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

from .._support.types import Vector
from .._support.validation import check_choice, check_count, check_number
from ..first_steps import FirstStep, Interpolated
from ._point import Point, Step
from ._protocol import ACCURATE_C2, DirectionRun
from ._saved import Field
from ._secant import apply, check_size, checked_operator

# Powell's test: on a quadratic successive gradients are orthogonal, so this much overlap means restart.
POWELL_OVERLAP = 0.2
# A direction with less than this share of steepest descent's slope has jammed.
_SUFFICIENT_DESCENT = 1e-3
# Hager and Zhang's lower limit on beta, in the scale-free form of their 2013 paper.
_TRUNCATION = 0.4


class _Products(NamedTuple):
    """Of the gradient g, the old one h, y = g - h and the old direction d, in the preconditioner's metric."""

    gg: float
    hh: float
    gy: float
    yy: float
    dy: float
    dg: float
    dh_per_dd: float


_BETAS: dict[str, Callable[[_Products], float]] = {
    "fletcher_reeves": lambda p: p.gg / p.hh,
    "polak_ribiere_plus": lambda p: max(0.0, p.gy / p.hh),
    "hestenes_stiefel": lambda p: p.gy / p.dy,
    "dai_yuan": lambda p: p.gg / p.dy,
    "hager_zhang": lambda p: max((p.gy - 2 * p.yy * (p.dg / p.dy)) / p.dy, _TRUNCATION * p.dh_per_dd),
}


@dataclass(frozen=True, kw_only=True)
class ConjugateGradient:
    r"""Nonlinear conjugate gradients, :math:`d_+ = -Pg + \beta d`.

    A direction that does not descend is replaced by :math:`-Pg`, so any search may be used.

    Parameters
    ----------
    beta : {"polak_ribiere_plus", "fletcher_reeves", "hestenes_stiefel", "dai_yuan", "hager_zhang"}
        The formula for :math:`\beta`.
    restart_every : int, optional
        Restart after this many steps.
    restart_overlap : float
        Restart when successive gradients have :math:`|g^TPg_{old}|` above this share of :math:`g^TPg`
        (Powell's test). ``inf`` switches it off.
    preconditioner : array_like, sparse array or LinearOperator, optional
        P, an approximation of the inverse Hessian, or its diagonal.
    """

    beta: Literal["polak_ribiere_plus", "fletcher_reeves", "hestenes_stiefel", "dai_yuan", "hager_zhang"] = (
        "polak_ribiere_plus"
    )
    restart_every: int | None = None
    restart_overlap: float = POWELL_OVERLAP
    preconditioner: Any = field(default=None, hash=False)

    c2: ClassVar[float] = ACCURATE_C2
    first_step: ClassVar[FirstStep] = Interpolated(limit=math.inf)

    def __post_init__(self) -> None:
        check_choice("beta", self.beta, _BETAS)
        if self.restart_every is not None:
            check_count("restart_every", self.restart_every)
        check_number("restart_overlap", self.restart_overlap, above=0)
        object.__setattr__(self, "preconditioner", checked_operator(self.preconditioner, "preconditioner"))

    def check_size(self, n: int) -> None:
        """Raise unless the settings fit `n` variables."""
        check_size(self.preconditioner, n, "preconditioner")

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _ConjugateGradientRun(self)


class _ConjugateGradientRun:
    saved: ClassVar[tuple[Field, ...]] = (
        Field("momentum", "momentum", float, ("n",), optional=True),
        Field("dual_momentum", "dual_momentum", float, ("n",), optional=True),
        Field("steps", "steps", int),
    )

    def __init__(self, settings: ConjugateGradient) -> None:
        self._settings = settings
        self.momentum: Vector | None = None
        self.steps = 0
        # The momentum is P times this, which gives its length in the metric without inverting P.
        self.dual_momentum: Vector | None = None
        self._restarted = True
        self._latest: tuple[Point, Vector] | None = None

    def propose(self, point: Point) -> Vector:
        steepest = -self._preconditioned(point)
        self._restarted = True
        if self.momentum is None:
            return steepest
        direction = point.restrict(steepest + self.momentum)
        if not direction.dot(point.jac) <= _SUFFICIENT_DESCENT * steepest.dot(point.jac):
            point.note("restart")
            return steepest
        self._restarted = False
        return direction

    def update(self, step: Step) -> None:
        settings, old, gradient = self._settings, step.old, step.new.jac
        self.steps = 1 if self._restarted else self.steps + 1
        direction = step.s / step.length
        dual = -old.jac if self._restarted or self.dual_momentum is None else self.dual_momentum - old.jac
        scaled_old, scaled = self._preconditioned(old), self._preconditioned(step.new)
        products = _Products(
            gg=gradient.dot(scaled),
            hh=old.jac.dot(scaled_old),
            gy=step.y.dot(scaled),
            yy=step.y.dot(scaled - scaled_old),
            dy=direction.dot(step.y),
            dg=direction.dot(gradient),
            dh_per_dd=direction.dot(old.jac) / direction.dot(dual),
        )
        beta = _BETAS[settings.beta](products)
        overlaps = abs(products.gg - products.gy) > settings.restart_overlap * products.gg
        if overlaps or self.steps == settings.restart_every or not (step.sy > 0 and math.isfinite(beta)):
            step.new.note("restart")
            self.momentum = self.dual_momentum = None
        else:
            self.momentum, self.dual_momentum = beta * direction, beta * dual

    def _preconditioned(self, point: Point) -> Vector:
        """P g. It is needed three times at each point, and may cost as much as the objective."""
        operator = self._settings.preconditioner
        if operator is None:
            return point.jac
        if self._latest is None or self._latest[0] is not point:
            self._latest = point, point.restrict(apply(operator, point.jac))
        return self._latest[1]
