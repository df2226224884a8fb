"""Second derivatives from every source that SciPy knows: matrices, products, differences, updates."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import HessianUpdateStrategy
from scipy.sparse.linalg import LinearOperator

from .._types import Matrix, Vector
from . import convert
from .convert import Operator
from .differences import COMPLEX_STEP
from .objective import Objective, Sample
from .sizes import largest_magnitude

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
        objective: Objective,
        hess: Any,
        hessp: Callable[..., Any] | None,
        *,
        step: Vector | None,
        max_dense_size: float,
    ) -> None:
        self._objective, self._calls = objective, objective.calls
        self._step, self._max_dense_size = step, max_dense_size
        self.strategy: Any = None
        if is_strategy(hess):
            self.strategy = copy.deepcopy(hess)
            self.strategy.initialize(self._calls.n, "hess")
        self._hess = hess if callable(hess) and self.strategy is None else None
        self._hessp = hessp if hess is None else None
        self._scheme = hess if isinstance(hess, str) else "2-point"
        self.given = hess is not None or hessp is not None
        self.is_differenced = isinstance(hess, str) or not self.given
        self.nhev = 0
        self._x: Vector | None = None
        self._cached: Operator | None = None
        self._product: Vector | None = None

    def stored(self, sample: Sample) -> Operator | None:
        """The dense or sparse matrix, if the user's `hess` gives one or it has been assembled."""
        operator = self._at(sample)
        return None if isinstance(operator, LinearOperator) else operator

    def matrix(self, sample: Sample) -> Operator:
        """The dense or sparse matrix, assembled from products if need be."""
        if self.stored(sample) is None:
            self._cached = self._assemble(sample)
        return self._cached

    def product(self, sample: Sample, vector: Vector) -> Vector:
        """The Hessian times `vector`."""
        calls, operator = self._calls, self._at(sample)
        calls.afford(0)
        if operator is not None and not isinstance(operator, LinearOperator):
            return np.asarray(operator @ vector)
        self.nhev += self.given
        if operator is not None:
            raw = calls.as_user(operator.matvec, vector.copy())
        elif self._hessp is not None:
            raw = calls.as_user(self._hessp, sample.x.astype(calls.dtype), vector.copy(), *calls.args)
        elif self.strategy is not None:
            raw = self.strategy.dot(vector)
        else:
            return self._differenced_product(sample, vector)
        self._product = convert.vector(raw, calls.n, "The Hessian product from `hessp` or `hess`")
        return self._product

    def forget_differenced(self) -> None:
        """Drop a matrix that was assembled from gradients which have since been improved."""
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

    def _assemble(self, sample: Sample) -> Matrix:
        n = self._calls.n
        refuse_oversized(n, self._max_dense_size)
        matrix = np.empty((n, n))
        for index in range(n):
            matrix[index] = self.product(sample, np.eye(1, n, index)[0])
        return 0.5 * (matrix + matrix.T)

    def _differenced_product(self, sample: Sample, vector: Vector) -> Vector:
        x, box = sample.x, self._objective.box
        if box is not None:
            vector = np.where(box.fixed, 0.0, vector)
        length = largest_magnitude(vector / self._difference_steps(x))
        if not 0 < length < math.inf:
            return vector * length
        step = 1 / length if self._step is None or self._scheme == "cs" else float(self._step.min())
        if self._scheme == "cs":
            gradient = np.asarray(self._calls.raw_gradient(x + 1j * step * vector))
            if gradient.dtype.kind != "c":
                raise ValueError("hess='cs' needs a `jac` that returns complex values for a complex x.")
            return convert.vector(gradient.imag, x.size, "The gradient from `jac`") / step
        if box is None or not (np.fmin(box.room(x, vector), box.room(x, -vector)) < step).any():
            forward = self._quotient(sample, vector, step)
            if not np.isfinite(forward).all():  # past the edge of f's domain
                return self._quotient(sample, vector, -step)
            central = self._scheme == "3-point" or self._has_fitted_steps()
            return 0.5 * (forward + self._quotient(sample, vector, -step)) if central else forward
        # Near a bound each variable goes to its roomier side; the product is linear in the two parts.
        ahead, behind = box.room(x, vector), box.room(x, -vector)
        step = min(step, float(np.nanmin(np.maximum(ahead, behind))))
        forwards = np.where(ahead >= step, vector, 0.0)
        return self._quotient(sample, forwards, step) + self._quotient(sample, vector - forwards, -step)

    def _difference_steps(self, x: Vector) -> Vector:
        """How far each variable may move in a difference of gradients."""
        differences = self._objective.differences
        if differences is not None and self._has_fitted_steps():
            return differences.steps(x)
        precision = self._calls.value_precision if differences is None else differences.precision
        share = {"cs": COMPLEX_STEP, "2-point": math.sqrt(precision), "3-point": math.cbrt(precision)}
        return share[self._scheme] * self._objective.sizes(x)

    def _has_fitted_steps(self) -> bool:
        """Whether the gradient's own steps suit the noise and the curvature. They need both sides."""
        differences = self._objective.differences
        return differences is not None and differences.plan.steps is not None and differences.plan.order > 1

    def _quotient(self, sample: Sample, vector: Vector, step: float) -> Vector:
        if not vector.any():
            return vector
        objective = self._objective
        x = sample.x + step * vector
        x = self._calls.rounded(x if objective.box is None else objective.box.project(x))
        return (objective.gradient_at(x) - objective.gradient(sample)) / step
