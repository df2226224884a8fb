"""Whether the steps still lead anywhere."""

from typing import NamedTuple

from .merit import Merit, Move
from .problem import Point

# A step is short if it is cut to this share. So many in a row are a stall, as near inconsistent rows.
_SHORT, _SHORT_STEPS = 0.01, 3
# Steps that gain less than the noise may still mend the rows, but Newton's method needs no more than these.
_IDLE_STEPS = 5
# One f of -inf may be an accident of its formula. After so many steps towards it, it is believed.
_FALLS = 10


class Progress(NamedTuple):
    """How many steps in a row were short, gained nothing, and headed for an f of -inf."""

    short: int = 0
    idle: int = 0
    falls: int = 0

    def after(self, previous: Point, move: Move, merit: Merit) -> "Progress":
        """The counts once `move` has been made."""
        has_gained = merit(move.point.values) < merit(previous.values) - merit.noise(previous)
        return Progress(
            self.short + 1 if move.length < _SHORT else 0,
            0 if has_gained else self.idle + 1,
            self.falls + 1 if "minus_infinity" in move.events else 0,
        )

    @property
    def has_stalled(self) -> bool:
        """Whether more steps of this kind would be wasted."""
        return (self.short >= _SHORT_STEPS and not self.falls) or self.idle >= _IDLE_STEPS

    @property
    def is_bottomless(self) -> bool:
        """Whether f keeps falling towards a point where it is -inf."""
        return self.falls >= _FALLS
