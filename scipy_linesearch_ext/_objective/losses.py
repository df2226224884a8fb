"""Robust losses: the cost of residuals, and the weights that make it a sum of squares near a point."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._support.types import Vector
from . import convert

# A loss rho(z) of the squared residual, with its first two derivatives.
_Terms: TypeAlias = tuple[Vector, Vector, Vector]


def _huber(z: Vector) -> _Terms:
    root = np.sqrt(np.maximum(z, 1.0))
    return np.where(z > 1, 2 * root - 1, z), 1 / root, np.where(z > 1, -0.5 / root**3, 0.0)


def _soft_l1(z: Vector) -> _Terms:
    root = np.sqrt(1 + z)
    return 2 * z / (1 + root), 1 / root, -0.5 / root**3  # 2 (root - 1) would lose a small z


def _cauchy(z: Vector) -> _Terms:
    slope = 1 / (1 + z)
    return np.log1p(z), slope, -slope * slope


def _arctan(z: Vector) -> _Terms:
    slope = 1 / (1 + z * z)
    return np.arctan(z), slope, -2 * z * slope * slope


LOSSES = {"linear": None, "huber": _huber, "soft_l1": _soft_l1, "cauchy": _cauchy, "arctan": _arctan}


@dataclass(frozen=True)
class Loss:
    """Half the sum of ``scale² rho((residual / scale)²)``."""

    rho: Callable[[Vector], Any]
    scale: float

    def cost(self, residuals: Vector) -> float:
        """The cost. A bounded loss must not hide an infinite residual, so that gives NaN."""
        if not np.isfinite(residuals).all():
            return np.nan
        return 0.5 * self.scale**2 * float(self._terms((residuals / self.scale) ** 2)[0].sum())

    def weights(self, residuals: Vector) -> tuple[Vector, Vector]:
        """The cost's first derivative by each residual, over that residual; and its second derivative."""
        squares = (residuals / self.scale) ** 2
        _, slopes, bends = self._terms(squares)
        return slopes, slopes + 2 * bends * squares

    def _terms(self, squares: Vector) -> Any:
        terms = self.rho(squares)
        if self.rho in LOSSES.values():
            return terms
        terms = convert.real_array(terms, "What `loss` returns")
        if terms.shape != (3, squares.size):
            raise ValueError(
                f"`loss` must return rho and its first two derivatives in an array of shape "
                f"(3, {squares.size}), not {terms.shape}."
            )
        return terms
