"""The state of a run. Policies read it; only the loop changes it."""

import copy
import math
from dataclasses import dataclass, field
from typing import Any

from .._measuring.context import Context
from .._measuring.record import Measurements
from .._objective.hessian import Hessian
from .._objective.objective import Objective, Sample
from .._support.endings import Ending
from .._support.types import Vector
from ..directions import DirectionRun, Point
from ..first_steps import LastSearch


@dataclass(slots=True)
class Progress:
    """What the iterations so far amount to."""

    nit: int = 0
    # The values at earlier iterates, and the decrease over them, by slope where values cannot tell.
    history: list[float] = field(default_factory=list)
    decrease: float = 0.0
    last: LastSearch | None = None
    # The latest steps that together have changed f by next to nothing: how many, and by how much.
    slow_steps: int = 0
    slow_change: float = 0.0
    # The steps since f or, within the noise, the gradient last reached a new low, and those lows.
    idle_steps: int = 0
    lowest_value: float = math.inf
    lowest_gradient: float = math.inf
    # The jumps since a search last reached a materially lower value.
    restarts: int = 0
    # The jumps after a search that ran out of trials.
    trial_limits: int = 0
    # Whether the last step that could tell changed f otherwise than its slopes imply.
    suspect: bool = False
    # The share of recent steps along which f was far from a parabola.
    roughness: float = 0.0
    # The iteration in which the noise was last measured.
    noise_nit: int = -1
    # The iteration in which f was last seen to be the same function.
    verified_nit: int = 0
    # The latest iterates before this one, oldest first, while there are so few variables that they are kept.
    iterates: tuple[Sample, ...] = ()


@dataclass(slots=True)
class State:
    """The objective, the iterate on it, and what the loop has to do next."""

    context: Context
    # The most that each variable may change in one iteration.
    max_step: Vector | None
    sample: Sample
    # Whether the start has been evaluated; `point` is unset until then.
    started: bool = False
    point: Point = field(init=False)
    # None when the direction has to start anew.
    direction: DirectionRun | None = None
    progress: Progress = field(default_factory=Progress)
    # Why searches make no progress, if they do not.
    stall: str = ""
    # The success that a stopping test has proposed, and that awaits its check.
    claim: Ending | None = None
    ending: Ending | None = None

    @property
    def objective(self) -> Objective:
        """f and its gradient."""
        return self.context.objective

    @property
    def hessian(self) -> Hessian:
        """The second derivatives."""
        return self.context.hessian

    @property
    def noise(self) -> float:
        """The noise in f at the iterate."""
        return self.context.noise(self.sample.value)

    def knowing(self, measured: Measurements) -> "State":
        """A copy with other measurements, for a policy to go on with."""
        state = copy.copy(self)
        state.context = self.context.knowing(measured)
        return state

    def view(self, sample: Sample, *, may_measure: bool = True) -> Point:
        """`sample` as directions see it."""
        gradient, box = self.context.gradient(sample), self.context.objective.box
        free = None if box is None else box.free(sample.x, gradient)
        return Point(sample, gradient, free, self.context, may_measure)

    def mark(self) -> tuple[Any, ...]:
        """What a piece of work may change before it is complete."""
        context, objective = self.context, self.context.objective
        known = context.hessian.known(self.sample)
        return (
            self.sample,
            self.direction,
            context.measured,
            known,
            objective.best,
            objective.met_minus_infinity,
        )

    def rewind(self, mark: tuple[Any, ...]) -> None:
        """Forget unfinished work since `mark`, so that doing it again gives the same steps."""
        sample, direction, measured, hessian, best, met_minus_infinity = mark
        if sample is self.sample:
            self.direction, self.context.measured = direction, measured
            self.hessian.recall(sample, hessian)
            self.objective.replace_best(best)
            self.objective.met_minus_infinity = met_minus_infinity
