"""Warnings that point at the user's own line."""

import sys
import warnings
from types import FrameType

# Frames of these packages stand between the user's call and a warning, in any number.
_LIBRARIES = (__name__.partition(".")[0] + ".", "scipy.")


def user_level() -> int:
    """The `stacklevel` with which a warning from the calling function reaches the user's code."""
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    return level


def warn(text: str, category: type[Warning]) -> None:
    """Warn at the user's line."""
    warnings.warn(text, category, stacklevel=user_level())


def only_for_differences(option: str) -> str:
    """The warning that `option` is idle beside a `jac`."""
    return f"`{option}` has no effect: it is for differences, and `jac` is given."
