"""A diagonal, dense or sparse matrix among a direction's settings: checked once, and compared by value."""

import math
from typing import Any

import numpy as np

from .._linalg.factorize import is_finite
from .._objective import convert
from .._support.types import EPSILON, Matrix, Operator, Vector, is_sparse

# Rounding makes a computed inverse this unsymmetric, or this indefinite, at worst; more is a mistake.
ROUNDING_ALLOWANCE = math.sqrt(EPSILON)


class GivenMatrix:
    """A private copy of the setting `name`: symmetric, and positive definite if `definite`.

    A bare array would make ``==`` on two directions raise, and would let frozen settings be edited.
    """

    def __init__(self, raw: Any, name: str, *, definite: bool) -> None:
        entries: Operator
        if is_sparse(raw):
            entries = convert.square_operator(raw, raw.shape[0], f"`{name}`")
        else:
            entries = np.atleast_1d(convert.real_array(raw, f"`{name}`")).astype(float)
            if entries.shape not in ((len(entries),), (len(entries),) * 2) or not entries.size:
                raise _refusal(name, definite, f"it has shape {entries.shape}.")
        check_entries(entries, name, definite=definite)
        if entries.ndim == 2:
            _check_matrix(entries, name, definite)
            entries = 0.5 * (entries + entries.T)
        self.entries, self.definite = entries, definite
        self.shape: tuple[int, ...] = entries.shape

    def dot(self, vector: Vector) -> Vector:
        """The product with `vector`."""
        return np.asarray(self.entries * vector if len(self.shape) == 1 else self.entries @ vector)

    def dense(self) -> Matrix:
        """A fresh, C-ordered square array."""
        if len(self.shape) == 1:
            return np.diag(self.entries)
        return np.array(self.entries.toarray() if is_sparse(self.entries) else self.entries, order="C")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Matrix:
        return np.array(self.entries.toarray() if is_sparse(self.entries) else self.entries, dtype=dtype)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GivenMatrix):
            return NotImplemented
        return self._form() == other._form() and not (self.entries != other.entries).sum()

    def __hash__(self) -> int:
        return hash(self._form())

    def __repr__(self) -> str:
        return f"<{self._form()}>"

    def _form(self) -> str:
        n = self.shape[0]
        if len(self.shape) == 1:
            return f"diagonal of {n}"
        return f"{n}-by-{n} {'sparse matrix' if is_sparse(self.entries) else 'matrix'}"


def check_entries(entries: Operator, name: str, *, definite: bool) -> None:
    """The checks that take one pass over a diagonal or a matrix."""
    if not is_finite(entries):
        raise _refusal(name, definite, "an entry is not finite.")
    if definite and not ((entries if entries.ndim == 1 else entries.diagonal()) > 0).all():
        raise _refusal(name, definite, "its diagonal is not positive.")


def _check_matrix(matrix: Operator, name: str, definite: bool) -> None:
    # A unit diagonal makes the allowance independent of the variables' units.
    roots = np.sqrt(np.abs(matrix.diagonal()))
    roots[roots == 0] = roots.max() or 1.0
    unit = matrix * (1 / roots) * (1 / roots)[:, np.newaxis]
    if abs(unit - unit.T).max() > ROUNDING_ALLOWANCE:
        raise _refusal(name, definite, "it is not symmetric. Pass (H + H.T) / 2.")
    if definite and not is_sparse(matrix):
        unit[np.diag_indices_from(unit)] += ROUNDING_ALLOWANCE
        try:
            np.linalg.cholesky(unit)
        except np.linalg.LinAlgError:
            raise _refusal(name, definite, "it has a negative eigenvalue.") from None


def _refusal(name: str, definite: bool, fault: str) -> ValueError:
    wanted = "and positive definite, or a vector of positive" if definite else "or a vector of"
    return ValueError(f"`{name}` must be symmetric {wanted} diagonal entries, but {fault}")
