"""Steepest descent, plain and with Barzilai and Borwein's step lengths."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

from .._support.types import Vector
from .._support.validation import check_choice
from ..first_steps import FirstStep, Interpolated
from ._point import Point, Step
from ._protocol import DirectionRun
from ._saved import Field
from ._secant import flat_growth, has_curvature


@dataclass(frozen=True)
class SteepestDescent:
    r"""The negative gradient, :math:`d = -g`."""

    c2: ClassVar[float] = 0.4  # the direction is too poor to deserve an accurate search
    first_step: ClassVar[FirstStep] = Interpolated(limit=math.inf)

    def start(self, point: Point) -> Self:
        """Begin a run; there is nothing to remember."""
        return self

    def propose(self, point: Point) -> Vector:
        """The negative gradient."""
        return -point.jac

    def update(self, step: Step) -> None:
        """Nothing is learnt."""


@dataclass(frozen=True, kw_only=True)
class BarzilaiBorwein:
    r"""The negative gradient times a step length from the secant equation. Best with a nonmonotone search.

    Parameters
    ----------
    step : {"long", "short"}
        :math:`s^Ts/s^Ty` or :math:`s^Ty/y^Ty`.
    """

    step: Literal["long", "short"] = "long"

    def __post_init__(self) -> None:
        check_choice("step", self.step, ("long", "short"))

    def start(self, point: Point) -> DirectionRun:
        """Begin a run."""
        return _BarzilaiBorweinRun(self, point)


class _BarzilaiBorweinRun:
    saved: ClassVar[tuple[Field, ...]] = (Field("scale", "scale", float),)

    def __init__(self, settings: BarzilaiBorwein, point: Point) -> None:
        self._settings = settings
        self.scale = point.cautious_step(point.jac)

    def propose(self, point: Point) -> Vector:
        return -self.scale * point.jac

    def update(self, step: Step) -> None:
        if not has_curvature(step, step.yy):
            self.scale *= flat_growth(step)
        elif self._settings.step == "long":
            self.scale = step.s.dot(step.s) / step.sy
        else:
            self.scale = step.sy / step.yy
