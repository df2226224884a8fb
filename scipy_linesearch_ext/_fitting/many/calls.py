"""The only caller of the user's model and Jacobian: for many curves at once if it can, else one by one."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._objective.convert import precision, real_array
from ..._support.types import EPSILON, Indices, is_sparse
from ..model import checked_values
from .curves import Curves

# Where a function puts the curves when it gets columns of parameters. A model, or a Jacobian that is made by
# `np.stack(columns, axis=-1)`, has them in rows; `np.array(columns).T` transposes the first two axes, and
# `np.column_stack` puts the derivatives side by side.
Layout: TypeAlias = Literal["rows", "transposed", "side_by_side"]

# NumPy's loops for scalars and for arrays round differently. Two values agree within this many roundings,
# plus half the digits of the range of the curve, for what cancellation in the model may make of those.
_ROUNDINGS = 64.0
# A call that has raised is split in two, down to this many curves. These are called one by one.
_FEWEST_TO_SPLIT = 8


class NotBroadcasting(Exception):
    """A call for many curves has not given what single calls give."""


class Calls:
    """One function of the user's. Without a `layout`, each curve gets a call of its own.

    A curve for which the function raises gets NaN, and is counted in `raises`.
    """

    def __init__(self, function: Callable[..., Any], curves: Curves, layout: Layout | None) -> None:
        self._function, self._curves, self.layout = function, curves, layout
        self._shape: tuple[int, ...] = curves.y.shape[1:]
        self._have_one_x = not curves.x.per_curve and curves.omitted is None
        self.raises = np.zeros(len(curves.y), int)
        self.error: Exception | None = None
        # The relative rounding error of what the function returns.
        self.precision = EPSILON

    def __call__(self, rows: Indices, x: NDArray[Any]) -> NDArray[Any]:
        """The values for these curves, in rows. They may be the function's own array: do not keep them."""
        if self._have_one_x and rows.size > 1 and x[0, 0] == x[0, -1] and (x == x[:, :1]).all():
            return self._for_all(rows, x[:, :1])
        if self.layout is None or rows.size == 1:
            return self._one_by_one(rows, x)
        try:
            raw = self._function(self._x_together(rows), *x[..., np.newaxis].copy())
        except Exception as error:
            return self._around_exception(rows, x, error)
        return self._in_rows(raw, rows.size, x.dtype)

    def verify(self, rows: Indices, x: NDArray[Any], values: NDArray[Any]) -> None:
        """Raise `NotBroadcasting` unless single calls give these `values`."""
        if self.layout is None:
            return
        alone = self._one_by_one(rows, x)
        finite = np.where(np.isfinite(alone), alone, 0.0)
        leeway = _ROUNDINGS * self.precision * np.abs(finite).max(axis=1, keepdims=True)
        leeway += np.sqrt(self.precision) * np.ptp(finite, axis=1, keepdims=True)
        agree = (np.abs(values - alone) <= leeway) | ~(np.isfinite(values) | np.isfinite(alone))
        if self._curves.omitted is not None:
            agree[self._curves.omitted[rows]] = True
        if not agree.all():
            raise NotBroadcasting("its values differ from those of single calls")

    def works_alone(self, rows: Indices, x: NDArray[Any]) -> bool:
        """Whether a single call returns for any of these curves."""
        before = self.raises.sum()
        self._one_by_one(rows, x)
        return bool(self.raises.sum() - before < rows.size)

    def _x_together(self, rows: Indices) -> Any:
        return self._curves.x_together(rows)

    def _for_all(self, rows: Indices, x: NDArray[Any]) -> NDArray[Any]:
        """One call for curves that are at the same point, as they are at a shared start."""
        before = self.raises[rows[0]]
        values = self._one_by_one(rows[:1], x)
        self.raises[rows[1:]] += self.raises[rows[0]] - before
        return np.broadcast_to(values, (rows.size, *self._shape))

    def _around_exception(self, rows: Indices, x: NDArray[Any], error: Exception) -> NDArray[Any]:
        """The values of the curves that are not to blame for `error`."""
        before = self.raises[rows].sum()
        if rows.size <= _FEWEST_TO_SPLIT:
            values = self._one_by_one(rows, x)
        else:
            values = np.empty((rows.size, *self._shape), x.dtype)
            for half in (slice(rows.size // 2), slice(rows.size // 2, None)):
                values[half] = self(rows[half], x[:, half])
        if self.raises[rows].sum() == before:
            raise NotBroadcasting(f"it raised {type(error).__name__}")
        return values

    def _one_by_one(self, rows: Indices, x: NDArray[Any]) -> NDArray[Any]:
        curves, values = self._curves, np.full((rows.size, *self._shape), np.nan, x.dtype)
        for row, parameters, out in zip(rows.tolist(), x.T, values, strict=True):
            kept = curves.kept(row)
            try:
                raw = self._function(curves.x_alone(row, kept), *parameters)
                if kept is not None:
                    out[kept] = self._checked(raw, out[kept])
                elif type(raw) is np.ndarray and raw.shape == out.shape and raw.dtype == out.dtype:
                    out[:] = raw
                else:
                    out[:] = self._checked(raw, out)
            except Exception as error:
                self.raises[row] += 1
                self.error = self.error or error
        return values

    def _checked(self, raw: Any, like: NDArray[Any]) -> NDArray[Any]:
        return self._numbers(checked_values(raw, like), like.dtype)

    def _numbers(self, raw: Any, dtype: np.dtype[Any]) -> NDArray[Any]:
        if dtype.kind == "c":
            if not np.iscomplexobj(raw):
                raise ValueError("jac='cs' needs a model that returns complex values for complex parameters.")
            return np.asarray(raw, dtype)
        if type(raw) is np.ndarray and raw.dtype == dtype:
            return raw
        array = real_array(raw, "What `f` and `jac` return")
        self.precision = max(self.precision, precision(array))
        return array.astype(float, copy=False)

    def _in_rows(self, raw: Any, count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
        shape = (count, *self._shape)
        try:
            values = self._numbers(raw, dtype)
            if self.layout == "transposed":
                values = values.swapaxes(0, 1)
            elif self.layout == "side_by_side":
                values = values.reshape(count, *self._shape[::-1]).swapaxes(1, 2)
            return values if values.shape == shape else np.broadcast_to(values, shape)
        except (TypeError, ValueError) as error:
            raise NotBroadcasting(f"it did not return an array of shape {shape}") from error


class JacobianCalls(Calls):
    """The user's Jacobian. It follows a call of the `model` at the same point, since they may share state."""

    def __init__(
        self, jac: Callable[..., Any], model: Callable[..., Any], curves: Curves, layout: Layout | None
    ) -> None:
        def after_model(x: Any, *parameters: Any) -> Any:
            model(x.copy() if type(x) is np.ndarray else x, *(parameter.copy() for parameter in parameters))
            return jac(x, *parameters)

        super().__init__(after_model, curves, layout)
        self._shape += curves.starts.shape[1:]

    def _x_together(self, rows: Indices) -> Any:
        """A shared `xdata` is repeated for each curve, since a derivative is often x or `np.ones_like(x)`."""
        x = super()._x_together(rows)
        if self._curves.x.per_curve or not isinstance(x, np.ndarray) or x.shape[-1:] != self._shape[:1]:
            return x
        return np.repeat(x[..., np.newaxis, :], rows.size, axis=-2)

    def _checked(self, raw: Any, like: NDArray[Any]) -> NDArray[Any]:
        if is_sparse(raw) or hasattr(raw, "matvec"):
            raw = raw @ np.eye(raw.shape[1])
        jacobian = np.atleast_2d(self._numbers(raw, like.dtype))
        if jacobian.shape != like.shape:
            raise ValueError(
                f"The Jacobian from `jac` must have shape {like.shape}, with a row for each point and a "
                f"column for each parameter, not {jacobian.shape}."
            )
        return jacobian
