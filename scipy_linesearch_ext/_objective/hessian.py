"""The second derivatives that the user gives: matrices, products, or an update strategy."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import HessianUpdateStrategy
from scipy.sparse.linalg import LinearOperator

from .._support.types import Operator, Vector
from . import convert
from .calls import Calls
from .objective import Sample

SCHEMES = ("2-point", "3-point", "cs")

# Rounding, even in float32, and differencing leave less asymmetry than this share of the largest entry.
_ASYMMETRY = 1e-3


def is_strategy(hess: object) -> bool:
    """Whether `hess` is one of SciPy's quasi-Newton objects."""
    return HessianUpdateStrategy in type(hess).__mro__


def refuse_oversized(n: int, max_dense_size: float, *, strategy: bool = False) -> None:
    """Raise if an n-by-n matrix is more than the user allows. `strategy`: it is `hess` that keeps one."""
    if n > max_dense_size:
        subject, proviso = ("This `hess`", " without it") if strategy else ("This method", "")
        raise ValueError(
            f"{subject} needs a dense {n}-by-{n} matrix ({8e-9 * n * n:.3g} GB), and `max_dense_size` is "
            f"{max_dense_size:.0f}. Use lbfgs_wolfe or newton_cg, which need no matrix{proviso}, or raise "
            "that option."
        )


class Hessian:
    """The Hessian at a sample, as a matrix or through products. The latest one is cached."""

    def __init__(
        self,
        calls: Calls,
        hess: Any,
        hessp: Callable[..., Any] | None,
        *,
        step: Vector | None,
        max_dense_size: float,
    ) -> None:
        self._calls = calls
        self.step, self.max_dense_size = None if step is None else float(step.min()), max_dense_size
        self.strategy: Any = None
        if is_strategy(hess):
            self.strategy = copy.deepcopy(hess)
            self.strategy.initialize(self._calls.n, "hess")
        self._hess = hess if callable(hess) and self.strategy is None else None
        self._hessp = hessp if hess is None else None
        self.scheme = hess if isinstance(hess, str) else "2-point"
        self.given = hess is not None or hessp is not None
        self.is_differenced = isinstance(hess, str) or not self.given
        # An update strategy is no true Hessian: it cannot tell a saddle point.
        self.is_true = not self.is_differenced and self.strategy is None
        self.nhev = 0
        self._x: Vector | None = None
        self._cached: Operator | None = None
        self._product: Vector | None = None

    def known(self, sample: Sample) -> Operator | None:
        """The Hessian at `sample`, if it has been obtained."""
        return self._cached if sample.x is self._x else None

    def recall(self, sample: Sample, known: Operator | None) -> None:
        """Know no more of the Hessian than this earlier answer of `known`."""
        self._x, self._cached = (None, self._cached) if known is None else (sample.x, known)

    def stored(self, sample: Sample) -> Operator | None:
        """The dense or sparse matrix, if the user's `hess` gives one or it has been assembled."""
        operator = self._at(sample)
        return None if isinstance(operator, LinearOperator) else operator

    def given_product(self, sample: Sample, vector: Vector) -> Vector | None:
        """The product with `vector` from the user's `hess` or `hessp`; None if it has to be differenced."""
        calls, operator = self._calls, self._at(sample)
        calls.afford(0)
        if operator is not None and not isinstance(operator, LinearOperator):
            return np.asarray(operator @ vector)
        if operator is not None:
            raw = calls.as_user(operator.matvec, vector.copy())
        elif self._hessp is not None:
            raw = calls.as_user(self._hessp, sample.x.astype(calls.dtype), vector.copy(), *calls.args)
        elif self.strategy is not None:
            raw = self.strategy.dot(vector)
        else:
            return None
        self.nhev += 1
        self._product = convert.vector(raw, calls.n, "The Hessian product from `hessp` or `hess`")
        return self._product

    def assemble(self, sample: Sample, product: Callable[[Vector], Any]) -> Operator:
        """The dense or sparse matrix. If none is stored, it is made from the `product` with each axis."""
        if self.stored(sample) is None:
            refuse_oversized(self._calls.n, self.max_dense_size)
            matrix = np.array([product(unit) for unit in np.eye(self._calls.n)])
            self._cached = 0.5 * (matrix + matrix.T)
        return self._cached

    def count_differences(self, count: int) -> None:
        """As in SciPy, differenced products count only if `hess` names their scheme."""
        self.nhev += count if self.given and self.strategy is None else 0

    def learn(self, s: Vector, y: Vector) -> None:
        """Show a step, and the change of the gradient over it, to the update strategy if there is one."""
        if self.strategy is not None and y.any():
            self.strategy.update(s, y)

    def forget_differenced(self) -> None:
        """Drop a matrix that was assembled from differences which have since been improved."""
        if self.is_differenced:
            self._cached = None

    def flaw(self) -> str:
        """A sentence on what is evidently wrong with the user's latest matrix or product, or nothing."""
        if self._product is not None and not np.isfinite(self._product).all():
            return (
                " The latest Hessian product is not finite: check `hessp` or `hess` with check_derivatives."
            )
        matrix = self._cached
        if self._hess is None or matrix is None or isinstance(matrix, LinearOperator):
            return ""
        largest = abs(matrix).max()
        if not np.isfinite(largest):
            return " The latest Hessian from `hess` is not finite: check it with check_derivatives."
        if abs(matrix - matrix.T).max() > _ASYMMETRY * largest:
            return " The latest Hessian from `hess` is not symmetric: it must fill both triangles."
        return ""

    def _at(self, sample: Sample) -> Operator | None:
        if sample.x is not self._x:
            calls = self._calls
            self._x = self._cached = None
            if self._hess is not None:
                calls.afford(0)
                raw = calls.as_user(self._hess, sample.x.astype(calls.dtype), *calls.args)
                self._cached = convert.square_operator(raw, calls.n, "The Hessian from `hess`")
                self.nhev += not isinstance(raw, LinearOperator)
            self._x = sample.x
        return self._cached
