"""What a policy can ask of the loop. An `Ending` is a decision too: it ends the run."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from .._objective.objective import Sample
from .._support.endings import Ending


@dataclass(frozen=True)
class Refine:
    """Replace the gradient by a better one. Then check the claim again, or drop it and `go_on` with steps."""

    go_on: bool = False


@dataclass(frozen=True)
class LookAgain:
    """Check once more, with what has been measured meanwhile."""


class StartOver(NamedTuple):
    """f has changed, and has this `sample` at the iterate now. Forget what was learnt of the old f."""

    sample: Sample


class SetNoise(NamedTuple):
    """Take this for the noise in f."""

    level: float


class Jump(NamedTuple):
    """Move to `sample` without a search. Then end the run with `ending`, or else restart the direction."""

    sample: Sample
    event: str
    ending: Ending | None = None


def is_setback(decision: "Decision") -> bool:
    """Whether `decision` is a failure or a restart."""
    if isinstance(decision, Jump):
        return decision.ending is None or not decision.ending.success
    return isinstance(decision, Ending) and not decision.success


Decision: TypeAlias = Refine | LookAgain | StartOver | SetNoise | Jump | Ending
