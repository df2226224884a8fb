"""Where a run stands: the current point and the few numbers that the loop carries along."""

import math
from dataclasses import dataclass, field
from typing import Literal

from .._objective.hessian import Hessian
from .._objective.objective import Objective, Sample
from .._objective.point import Point, Surroundings
from .._types import Vector
from ..first_steps import LastSearch
from .endings import Ending


@dataclass
class Progress:
    """Plain numbers and text. Every field is part of the saved format: rename none."""

    nit: int = 0
    # The values at earlier iterates, and the decrease over them, by slope where values cannot tell.
    history: list[float] = field(default_factory=list)
    decrease: float = 0.0
    last: LastSearch | None = None
    # A stopping test has passed and awaits confirmation.
    claim: Ending | None = None
    # The last step's change in f is not what its slopes imply.
    suspect: bool = False
    # The stage that recovery has reached, and the search's reason for failing, or "idle".
    stage: Literal["noise", "differences", "diagnosis"] | None = None
    trouble: str = ""
    # Counts since the last real progress, and the records that define it.
    failures: int = 0
    restarts: int = 0
    idle: int = 0
    lowest_value: float = math.inf
    lowest_gradient: float = math.inf
    calibrated_value: float = math.inf
    noise_nit: int = -1
    returns: int = 0


class Course:
    """The objective, the current point on it, and the progress so far."""

    sample: Sample
    point: Point

    def __init__(self, objective: Objective, hessian: Hessian) -> None:
        self.objective, self.hessian = objective, hessian
        self.events: list[str] = []
        self.surroundings = Surroundings(objective, hessian, self.events)
        self.progress = Progress()
        self.sample = objective.best

    def view(self, sample: Sample) -> Point:
        """`sample` as directions see it."""
        gradient, box = self.objective.gradient(sample), self.objective.box
        return Point(
            sample, gradient, None if box is None else box.free(sample.x, gradient), self.surroundings
        )

    def move_to(self, sample: Sample) -> None:
        """Make `sample` the current point."""
        self.point, self.sample = self.view(sample), sample

    def sizes(self) -> Vector:
        """The size of each variable at the current point."""
        return self.objective.sizes(self.sample.x)

    @property
    def noise(self) -> float:
        """The noise in f at the current point."""
        return self.objective.noise(self.sample.value)
