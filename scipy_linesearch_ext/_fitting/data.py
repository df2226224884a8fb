"""The data of `curve_fit`: checked, cleared of NaN on request, and weighted by `sigma`."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from .._objective import convert
from .._support.types import Mask, Matrix, Vector

# Rounding leaves less asymmetry in a covariance matrix than this share of its standard deviations' product.
_ASYMMETRY = 1e-6


@dataclass(frozen=True)
class Whitening:
    """Makes the errors of the data independent and of unit size.

    `factor` has the reciprocal standard deviations, or the lower Cholesky factor of their covariance.
    """

    factor: NDArray[np.float64]

    def __call__(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Residuals, or a Jacobian, with the points along the first axis."""
        if self.factor.ndim == 2:
            return solve_triangular(self.factor, rows, lower=True, check_finite=False)
        return np.asarray((rows.T * self.factor).T)


class Data(NamedTuple):
    """The points to fit. `x` is an array of floats if it came as numbers, and else the user's own object."""

    x: Any
    y: Vector
    whitening: Whitening | None


def read_data(xdata: Any, ydata: Any, sigma: Any, check_finite: bool | None, nan_policy: str | None) -> Data:
    """The data, without the points that `nan_policy` omits."""
    check_nan_policy(nan_policy)
    y = float_array(ydata, "ydata")
    if not y.size:
        raise ValueError("`ydata` must not be empty!")
    if y.ndim > 1:
        raise ValueError(
            f"`ydata` must have one dimension, not shape {y.shape}. Flatten it, and what the model returns."
        )
    x = float_array(xdata, "xdata") if isinstance(xdata, list | tuple | np.ndarray) else xdata
    kept = None
    if check_finite or (check_finite is None and nan_policy is None):
        for name, array in (("xdata", x), ("ydata", y)):
            if isinstance(array, np.ndarray) and not np.isfinite(array).all():
                raise ValueError(
                    f"`{name}` must not contain infs or NaNs, but has "
                    f"{np.count_nonzero(~np.isfinite(array))}. Remove those points, or pass "
                    "nan_policy='omit' to leave out NaN."
                )
    elif nan_policy is not None and (kept := _points_to_keep(x, y, nan_policy)) is not None:
        x, y = x.loc[kept] if hasattr(x, "loc") else np.asarray(x)[..., kept], y[kept]
    return Data(x, y, read_sigma(sigma, y.size, kept))


def check_nan_policy(nan_policy: object) -> None:
    """Raise unless `nan_policy` is one that SciPy's `curve_fit` takes."""
    if nan_policy == "propagate":
        raise ValueError("`nan_policy='propagate'` is not supported by this function. Use 'omit' or 'raise'.")
    if nan_policy not in (None, "raise", "omit"):
        raise ValueError(f"nan_policy must be one of {{None, 'raise', 'omit'}}, not {nan_policy!r}.")


def float_array(given: Any, name: str) -> NDArray[np.float64]:
    """The argument `name` in float64, since integers overflow in a model and float32 loses its digits."""
    if (
        isinstance(given, np.ndarray) and given.dtype.kind in "mM"
    ):  # as in SciPy, times count in their own unit
        return np.where(np.isnat(given), np.nan, given.astype(float))
    return convert.real_array(given, f"`{name}`").astype(float, copy=False)


def read_sigma(sigma: Any, m: int, kept: Mask | None = None) -> Whitening | None:
    """The whitening for `m` points. If those are the `kept` ones of more, `sigma` describes them all."""
    if sigma is None:
        return None
    array, given = float_array(sigma, "sigma"), m if kept is None else kept.size
    if array.size == 1:
        array = array.reshape(())
    elif array.shape not in ((given,), (given, given)):
        raise ValueError(
            f"`sigma` has incorrect shape {array.shape}. It must be a scalar, {given} standard deviations, "
            f"or a covariance matrix of shape ({given}, {given})."
        )
    elif kept is not None:
        array = array[kept] if array.ndim == 1 else array[np.ix_(kept, kept)]
    if array.ndim == 2:
        return Whitening(_cholesky(array))
    if not (array > 0).all():  # an infinite sigma is a way to switch a point off
        raise ValueError(
            f"`sigma` must be positive, but has the entry {array.flat[np.argmin(array > 0)]}. Give every "
            "point its standard deviation, or leave the point out."
        )
    return Whitening(np.asarray(1 / array))


def _cholesky(covariance: Matrix) -> Matrix:
    problem = "`sigma` must be positive definite, since a matrix is the covariance of `ydata`"
    try:
        factor = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError as error:
        raise ValueError(
            f"{problem}. For independent errors, pass a vector of standard deviations."
        ) from error
    if not np.isfinite(covariance).all():
        raise ValueError(f"{problem}, but it is not finite.")
    deviations = np.sqrt(covariance.diagonal())
    if (np.abs(covariance - covariance.T) > _ASYMMETRY * np.outer(deviations, deviations)).any():
        raise ValueError(f"{problem}, but it is not symmetric. Fill both triangles.")
    return np.asarray(factor, dtype=float)


def _is_numeric(x: Any) -> bool:
    return hasattr(x, "__array__") and np.asarray(x).dtype.kind in "fiub"


def _points_to_keep(x: Any, y: Vector, nan_policy: str) -> Mask | None:
    """The points without NaN, or None if that is all of them."""
    in_x: Mask | None
    if hasattr(x, "isna"):  # a data frame has its points in rows, and an array along its last axis
        in_x = np.asarray(x.isna()).T
    else:
        in_x = np.isnan(np.asarray(x)) if _is_numeric(x) else None
    in_y = np.isnan(y)
    if not (in_y.any() or (in_x is not None and in_x.any())):
        return None
    if nan_policy == "raise":
        name = "ydata" if in_y.any() else "xdata"
        raise ValueError(
            f"The input contains nan values, in `{name}`. Pass nan_policy='omit' to leave them out."
        )
    if in_x is None or not y.ndim or in_x.shape[-1:] != y.shape:
        raise ValueError(
            f"nan_policy='omit' needs `xdata` to be an array whose last axis has the {y.size} points of "
            "`ydata`. Remove the points with NaN yourself."
        )
    kept: Mask = ~(in_y | in_x.reshape(-1, y.size).any(axis=0))
    if not kept.any():
        raise ValueError("Every point has a NaN in `xdata` or `ydata`, so nothing is left to fit.")
    return kept
