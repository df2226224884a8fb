"""The arrays of `curve_fit_many`: which are shared, which are given for each curve, and blocks of them."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._objective.convert import real_array
from ..._support.box import Box
from ..._support.types import EPSILON, Indices
from ..arguments import read_box
from ..curve_fit import read_start
from ..data import float_array
from .stacks import rows_of

# To tell how `xdata` is meant, the model is tried on this many curves, and on all of `xdata` at once unless
# that has more than this many numbers.
_TRIED_CURVES, _MOST_TRIED_NUMBERS = 8, 2**22


@dataclass(frozen=True)
class Given:
    """An argument. If it is `per_curve`, it is an array that starts with the curves' leading shape."""

    value: Any
    per_curve: bool = False

    def at(self, index: Any) -> Any:
        """The value for one curve, or the values for some."""
        return self.value[index] if self.per_curve else self.value

    def part(self, index: Any) -> "Given":
        """The argument for some of the curves."""
        return Given(self.at(index), self.per_curve)


@dataclass(frozen=True)
class Inputs:
    """The data and the starts of curves with a leading `shape`. Nothing is converted, or read from disk."""

    shape: tuple[int, ...]
    x: Given
    y: NDArray[Any]
    p0: Given
    sigma: Given
    # Whether `sigma` is a covariance matrix, or has one for each curve.
    is_correlated: bool

    @property
    def count(self) -> int:
        """The number of curves."""
        return math.prod(self.shape)

    def block(self, numbers: Indices) -> "Inputs":
        """The curves with these increasing flat indices."""
        index = np.unravel_index(numbers, self.shape) if self.shape else np.newaxis
        x, p0, sigma = (given.part(index) for given in (self.x, self.p0, self.sigma))
        # Adjacent curves need no copy. But to reshape a strided array might copy all curves.
        y = rows_of(self.y.reshape(self.count, -1), numbers) if self.y.flags.c_contiguous else self.y[index]
        return Inputs(numbers.shape, x, y, p0, sigma, self.is_correlated)

    def blocks(self, size: int) -> Iterator["Inputs"]:
        """All curves in order, `size` at a time."""
        for first in range(0, self.count, size):
            yield self.block(np.arange(first, min(first + size, self.count)))

    def spread(self, most: int) -> "Inputs":
        """A block of curves from all over the data."""
        return self.block(np.linspace(0, self.count - 1, min(most, self.count)).astype(np.intp))


def read_inputs(
    f: Callable[..., Any], xdata: Any, ydata: Any, p0: Any, sigma: Any, bounds: Any
) -> tuple[Inputs, Box | None]:
    """The inputs and the bounds. A fault in what is shared raises; one in a single curve is left for it."""
    y = _numbers(ydata, "ydata")
    if not (y.ndim and y.shape[-1]):
        raise ValueError(
            f"`ydata` must have the points of each curve along its last axis, not shape {y.shape}."
        )
    shape, m = y.shape[:-1], y.shape[-1]
    starts, box = _read_starts(f, p0, bounds, shape)
    if m < (n := starts.value.shape[-1]):
        raise ValueError(
            f"`ydata` has shape {y.shape}, so each curve has {m} points for {n} parameters. Put the points "
            "along the last axis, or use a model with fewer parameters."
        )
    weights, is_correlated = _read_sigma(sigma, shape, m)
    readings = [Inputs(shape, x, y, starts, weights, is_correlated) for x in _readings_of_x(xdata, y.shape)]
    if len(readings) == 1 or not y.size:
        return readings[0], box
    return next((inputs for inputs in readings if _suits_model(f, inputs, box)), readings[0]), box


def _numbers(given: Any, name: str) -> NDArray[Any]:
    """An array of real numbers, in its own type and memory. A mask stays, for each block to apply."""
    if isinstance(given, np.ma.MaskedArray) and given.dtype.kind in "fiub":
        return given
    return real_array(given, f"`{name}`")


def _for_each_curve(array: NDArray[Any], shape: tuple[int, ...], own: tuple[int, ...]) -> Given | None:
    """`array` for each curve, if it has all axes of ``shape + own``, in full or of length 1."""
    full = shape + own
    if array.shape == full:
        return Given(array, per_curve=True)
    if array.ndim != len(full) or any(
        has not in (1, due) for has, due in zip(array.shape, full, strict=True)
    ):
        return None
    return Given(np.broadcast_to(real_array(array, "An argument"), full), per_curve=True)


def _read_starts(
    f: Callable[..., Any], p0: Any, bounds: Any, shape: tuple[int, ...]
) -> tuple[Given, Box | None]:
    if p0 is None or (array := _numbers(p0, "p0")).ndim <= 1:
        start, box = read_start(f, p0, bounds)
        return Given(start), box
    if not array.shape[-1] or (starts := _for_each_curve(array, shape, array.shape[-1:])) is None:
        raise ValueError(
            f"`p0` has shape {array.shape}. It must be one start for all curves, or have their leading shape "
            f"{shape} and then the parameters along its last axis."
        )
    return starts, read_box(bounds, array.shape[-1])


def _read_sigma(sigma: Any, shape: tuple[int, ...], m: int) -> tuple[Given, bool]:
    """`sigma`, and whether it is made of covariance matrices."""
    if sigma is None:
        return Given(None), False
    array = _numbers(sigma, "sigma")
    deviations = _for_each_curve(array, shape, (m,))
    is_matrix = array.shape == (m, m) and m > 1 and (deviations is None or _looks_like_covariance(array))
    if is_matrix or array.size == 1 or array.shape == (m,):
        return Given(float_array(array, "sigma")), is_matrix
    if deviations is not None:
        return deviations, False
    if array.shape[-2:] == (m, m) and (matrices := _for_each_curve(array, shape, (m, m))):
        return matrices, True
    raise ValueError(
        f"`sigma` has shape {array.shape}. For all curves it must be a scalar, or have shape {(m,)} or "
        f"{(m, m)}. For each curve it must have shape {(*shape, 1)}, {(*shape, m)} or {(*shape, m, m)}."
    )


def _looks_like_covariance(array: NDArray[Any]) -> bool:
    """With as many curves as points, the shape does not tell. But deviations are not symmetric by chance."""
    matrix = float_array(array, "sigma")
    return bool(np.ptp(matrix) > 0) and np.allclose(matrix, matrix.T, atol=EPSILON * np.abs(matrix).max())


def _readings_of_x(xdata: Any, y_shape: tuple[int, ...]) -> list[Given]:
    """The ways in which `xdata` may be meant, the likeliest first."""
    if not isinstance(xdata, list | tuple | np.ndarray):
        return [Given(xdata)]
    x, shape = _numbers(xdata, "xdata"), y_shape[:-1]
    readings = []
    if shape and x.ndim > len(shape):
        readings = [_for_each_curve(x, shape, x.shape[len(shape) :])]
        if x.shape[1:] == y_shape:  # predictors come first, as they do for one curve
            by_predictor = Given(x.transpose(*range(1, x.ndim - 1), 0, -1), per_curve=True)
            if readings[0] and len(x) > 1 and not isinstance(xdata, tuple):
                raise ValueError(
                    f"`xdata` has shape {x.shape}, so either its first or its last but one axis may count "
                    "the predictors. Pass a tuple with an array for each predictor."
                )
            readings.insert(0, by_predictor)
    possible = [reading for reading in readings if reading]
    return possible if possible and x.size > _MOST_TRIED_NUMBERS else [*possible, Given(x)]


def _suits_model(f: Callable[..., Any], inputs: Inputs, box: Box | None) -> bool:
    """Whether the model gives a value for each point. Shapes cannot tell two predictors from two curves."""
    some = inputs.spread(_TRIED_CURVES)
    for row in range(some.count):
        x, start = (float_array(given.at(row), "An argument").copy() for given in (some.x, some.p0))
        if np.isfinite(start).all():
            with contextlib.suppress(Exception):
                values = f(x, *(start if box is None else box.project(start)))
                return bool(np.shape(values) == inputs.y.shape[-1:])
    return False
