"""Bounds in every form that SciPy takes."""

from collections.abc import Mapping, Set
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from .._support.box import Box
from .._support.types import Vector

_FORMS = "`bounds` must be a Bounds object, or one (lower, upper) pair per variable"
_SIDES = "For one array of lower and one of upper bounds, pass Bounds(lower, upper)."


def read_bounds(bounds: Any, n: int, dtype: np.dtype[Any]) -> Box | None:
    """The box for `n` variables, or None if nothing is bounded."""
    if bounds is None:
        return None
    try:
        sides = (bounds.lb, bounds.ub) if isinstance(bounds, Bounds) else _columns(bounds)
        lower, upper = _side(sides[0], -np.inf), _side(sides[1], np.inf)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{_FORMS}, with None or inf for no bound; got {bounds!r:.80}. {_SIDES}") from error
    if lower.shape not in ((1,), (n,)) or upper.shape not in ((1,), (n,)):
        found = f"there are bounds for {lower.size}" if lower.ndim == 1 else f"they have shape {lower.shape}"
        raise ValueError(f"{_FORMS}: x0 has {n} variables, but {found}.")
    lower = np.full(n, np.where(np.isnan(lower), -np.inf, lower))  # as from None in a float array
    upper = np.full(n, np.where(np.isnan(upper), np.inf, upper))
    wrong = ~(lower <= upper) | (lower == np.inf) | (upper == -np.inf)
    if wrong.any():
        index = int(np.argmax(wrong))
        raise ValueError(
            f"`bounds` leave no room for variable {index}: its lower bound is {lower[index]} and its upper "
            f"bound is {upper[index]}. Give lower <= upper, with None or inf for no bound."
        )
    return Box(lower, upper, dtype) if np.isfinite(lower).any() or np.isfinite(upper).any() else None


def _columns(pairs: Any) -> tuple[Any, Any]:
    # Iterating over a dict or a data frame gives its labels, and two of those would pass for a pair.
    if isinstance(pairs, Mapping | Set):
        raise TypeError(pairs)
    pairs = np.asarray(pairs) if hasattr(pairs, "__array__") else list(pairs)
    if len(pairs) == 2 and all(end is None or np.ndim(end) == 0 for end in pairs):
        pairs = [pairs]
    lower, upper = pairs.T if isinstance(pairs, np.ndarray) and pairs.ndim == 2 else zip(*pairs, strict=True)
    return lower, upper


def _side(ends: Any, missing: float) -> Vector:
    if isinstance(ends, np.ndarray) and ends.dtype.kind in "fiub":
        return np.atleast_1d(ends).astype(float)
    # Only lists and object arrays come here, and only they can hold None or arrays of one element.
    return np.array([missing if end is None else _number(end) for end in ends], dtype=float)


def _number(end: Any) -> float:
    if isinstance(end, str):
        raise TypeError(end)
    return float(end if isinstance(end, int | float) else np.asarray(end).item())
