"""Test a gradient against the values of f, along the way that a run has come.

A package may keep x on a plane by projecting its gradient. SciPy's methods stay on that plane. Ours rescale
the variables and leave it, and may then find a zero of the projected gradient and see nothing wrong.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from .._support.types import Vector
from .reading import entries

# The length of a stretch, as a share of the way. Curvature hides a relative error in the slope of about this
# size, so smaller errors pass, as those of a gradient by differences should.
_STRETCH = 1e-4
# A wrong slope gives two stretches the same error, to within this share. Noise seldom does.
_LIKENESS = 0.1
# Rounding can repeat an error of a few units in the last place of f.
_ROUNDING_UNITS = 10


def gradient_disagrees(evaluate: Callable[[Vector], tuple[Any, Any]], start: Vector, end: Vector) -> bool:
    """Whether f changes otherwise than its gradient says, halfway from `start` to `end`.

    `evaluate` returns f and the gradient. It is called twice, and once more if they seem to disagree.
    """
    way = end - start
    # In single precision, a shorter stretch would be lost in the rounding of x and f.
    stretch = max(_STRETCH, np.cbrt(np.finfo(way.dtype).eps))
    points = (start + way * way.dtype.type(0.5 + count * stretch) for count in range(3))
    errors = []
    for (x, f, g), (next_x, next_f, next_g) in pairwise((x, *_read(*evaluate(x.copy()))) for x in points):
        with np.errstate(all="ignore"):
            change, one, other = next_f - f, g @ (next_x - x), next_g @ (next_x - x)
            rounding = _ROUNDING_UNITS * np.spacing(abs(f))
            error = change - (one + other) / 2
            if not abs(error) > abs(other - one) + stretch * abs(change) + rounding:
                return False
        errors.append(error)
    return bool(abs(errors[1] - errors[0]) <= _LIKENESS * abs(errors[0]))


def _read(value: Any, gradient: Any) -> tuple[Any, Vector]:
    """The value in its own precision, and a copy of the gradient, whose array the caller may reuse."""
    return entries(value).real[0], entries(gradient).real.astype(float)
