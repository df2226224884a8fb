"""What a policy can ask of the loop. An `Ending` is a decision too: it ends the run."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from .._endings import Ending
from .._objective.objective import Sample


@dataclass(frozen=True)
class Refine:
    """Replace the gradient by a better one."""


class SetNoise(NamedTuple):
    """Take this for the noise in f."""

    level: float


class Jump(NamedTuple):
    """Move to `sample` without a search. Then end the run with `ending`, or else restart the direction."""

    sample: Sample
    event: str
    ending: Ending | None = None


Decision: TypeAlias = Refine | SetNoise | Jump | Ending
