"""What a check found, and how it reads."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._support.listing import listing
from ..._support.types import Vector
from .verdicts import AGREEMENT


class Component(NamedTuple):
    """One entry of a derivative, as given and as estimated."""

    derivative: str
    indices: tuple[int, ...]
    given: float
    estimated: float
    error: float

    def __str__(self) -> str:
        label = f"{self.derivative}[{', '.join(map(str, self.indices))}]"
        if not math.isfinite(self.error):
            return f"{label}: given {self.given:.8g}, no estimate"
        return f"{label}: given {self.given:.8g}, estimated {self.estimated:.8g} +/- {self.error:.1g}"


@dataclass(frozen=True)
class DerivativeCheck:
    """What `check_derivatives` found. Print it for a report; its truth value is `ok`."""

    wrong: tuple[Component, ...]
    unchecked: tuple[Component, ...]

    @property
    def ok(self) -> bool:
        """Whether every component was checked and found right."""
        return not (self.wrong or self.unchecked)

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.ok:
            return "The derivatives agree with finite differences."
        lines = []
        names = list(dict.fromkeys(component.derivative for component in self.wrong))
        for name in names:
            wrong = [component for component in self.wrong if component.derivative == name]
            lines += listing(f"`{name}` is wrong in {_count(len(wrong))}:", wrong) + _hints(wrong)
        if "jac" in names and len(names) > 1:
            lines.append("Correct `jac` first: the Hessian was compared with differences of it.")
        if self.unchecked:
            lines += listing(f"Could not check {_count(len(self.unchecked))}:", self.unchecked)
            lines.append("The function is too noisy, too large or not smooth here. Try another point.")
        return "\n".join(lines)


def _count(number: int) -> str:
    return f"{number} component{'s' * (number != 1)}"


def _hints(wrong: list[Component]) -> list[str]:
    """The likely cause, if one pattern explains all the wrong components of a derivative."""
    given, estimated, errors = np.array([(entry.given, entry.estimated, entry.error) for entry in wrong]).T
    if not np.isfinite(given).all():
        return ["Hint: look for a division by zero or an overflow."]
    if not given.any():
        return ["Hint: these are all zero. Is a term missing, or an integer array truncating them?"]
    tolerances = errors + AGREEMENT * np.abs(estimated)

    def explained_by(guess: Vector) -> bool:
        return bool(np.all(np.abs(guess - estimated) <= tolerances))

    with np.errstate(all="ignore"):
        sharpest = np.argmax(np.abs(estimated) / tolerances)
        factor = given[sharpest] / estimated[sharpest]
        if explained_by(-given):
            return ["Hint: the sign is reversed."]
        # Any one number is some multiple of another, so alone it must show a familiar factor.
        familiar = explained_by(given / 2) or explained_by(given * 2)
        if familiar or (len(wrong) > 1 and math.isfinite(factor) and explained_by(given / factor)):
            return [f"Hint: these are {factor:.4g} times the estimate. Is a constant factor off?"]
    if explained_by(np.sort(given)[np.argsort(np.argsort(estimated))]):
        return ["Hint: the values are right but in the wrong places."]
    return []
