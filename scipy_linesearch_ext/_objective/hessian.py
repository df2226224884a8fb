"""Second derivatives from every source that SciPy knows: matrices, products, differences, updates."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import HessianUpdateStrategy
from scipy.sparse.linalg import LinearOperator

from .._differences.steps import scales_from
from .._linalg.vectors import generic_vector
from .._types import Mask, Operator, Vector, is_sparse
from . import convert
from .curvature import Curvature
from .differenced_hessian import differenced_product, matrix_from_gradients, matrix_from_values
from .objective import Objective, Sample

SCHEMES = ("2-point", "3-point", "cs")

# Rounding, even in float32, and differencing leave less asymmetry than this share of the largest entry.
_ASYMMETRY = 1e-3
# Scales are estimated again, at most this often, while one proves to be off by more than the factor.
_EQUILIBRATIONS, _MISFIT = 5, 1e3
# Measuring the Hessian is cheap if it costs no more than this many gradients.
CHEAP_HESSIAN = 12
# Beyond this many variables, it takes more time and memory than the methods that do without it.
LARGEST_HESSIAN = 200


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
        self._step, self._max_dense_size = None if step is None else float(step.min()), max_dense_size
        self.strategy: Any = None
        if is_strategy(hess):
            self.strategy = copy.deepcopy(hess)
            self.strategy.initialize(self._calls.n, "hess")
        self._hess = hess if callable(hess) and self.strategy is None else None
        self._hessp = hessp if hess is None else None
        self._scheme = hess if isinstance(hess, str) else "2-point"
        self.given = hess is not None or hessp is not None
        self.is_differenced = isinstance(hess, str) or not self.given
        self._is_true = not self.is_differenced and self.strategy is None
        self.nhev = 0
        self._x: Vector | None = None
        self._cached: Operator | None = None
        self._product: Vector | None = None

    def cost(self, count: int) -> float:
        """What `measure` takes for the matrix of `count` variables, in gradients or products."""
        if self._objective.inexact is None or self._is_true:
            return count
        return count * count / (2 * self._calls.n)

    def measure(self, sample: Sample, among: Mask | None) -> Curvature | None:
        """The curvature at `sample`: the Hessian `among` some variables, or else the diagonal if cheap."""
        objective = self._objective
        known = objective.curvature if objective.is_measured(sample) else None
        if objective.inexact is not None:
            known = objective.measure_axes(sample)
        if known is not None and (known.matrix is not None or among is None):
            return known
        if self._is_true and (among is not None or self.stored(sample) is not None):
            return objective.remember(self._read(sample, known, whole=among is not None))
        if among is None:
            return None
        indices = np.flatnonzero(among if objective.box is None else among & ~objective.box.fixed)
        if known is not None:
            return objective.remember(matrix_from_values(objective, sample, known, indices))
        curvature, differences = matrix_from_gradients(objective, sample, indices)
        self.nhev += differences if self.given and self.strategy is None else 0
        return objective.remember(curvature)

    def estimate_scales(self, sample: Sample) -> Curvature:
        """The scales at `sample` from a few products, for when the diagonal would cost too much.

        A product with a generic vector shows the magnitude of each row, which is about the diagonal entry
        once the vector's entries suit the scales (Bradley and Murray's matrix-free equilibration).
        """
        objective, x = self._objective, sample.x
        extent, scales = objective.extent(sample.value), objective.guesses(sample)
        for _ in range(_EQUILIBRATIONS):
            vector = scales * generic_vector(x.size)
            diagonal = self.true_product(sample, vector, scales)
            np.abs(np.divide(diagonal, vector, out=diagonal), out=diagonal)
            fitted = np.sqrt(np.divide(2 * extent, diagonal, out=vector), out=vector)
            np.copyto(fitted, scales, where=~((fitted > 0) & (fitted < math.inf)))
            # A scale that was too small matters only if f can fall over the larger one.
            misfit = (fitted * _MISFIT < scales) | (
                (fitted > _MISFIT * scales) & (np.abs(objective.gradient(sample)) * fitted * _MISFIT > extent)
            )
            scales = np.clip(fitted, scales / _MISFIT / _MISFIT, scales * _MISFIT * _MISFIT, out=fitted)
            if not misfit.any():
                break
        return objective.remember(Curvature(x, objective.noise(sample.value), scales, extent, diagonal))

    def is_at_hand(self, sample: Sample) -> bool:
        """Whether `measure` would call none of the user's functions."""
        is_stored = sample.x is self._x and self.stored(sample) is not None
        return is_stored and self._is_true and self._objective.inexact is None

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

    def matrix(self, sample: Sample) -> Operator:
        """The dense or sparse matrix, assembled from products if need be."""
        if self.stored(sample) is not None:
            return self._cached
        refuse_oversized(self._calls.n, self._max_dense_size)
        if self.is_differenced and self._scheme == "2-point" and self._step is None:
            curvature = self.measure(sample, np.full(self._calls.n, True))
            assert curvature is not None
            assert curvature.matrix is not None
            matrix = curvature.matrix
        else:
            matrix = np.array([self.product(sample, unit) for unit in np.eye(self._calls.n)])
        self._cached = 0.5 * (matrix + matrix.T)
        return self._cached

    def product(self, sample: Sample, vector: Vector) -> Vector:
        """The Hessian times `vector`."""
        calls, operator = self._calls, self._at(sample)
        calls.afford(0)
        if (
            self.is_differenced
            and self._objective.inexact is not None
            and self.cost(calls.n) <= CHEAP_HESSIAN
        ):
            operator = self.matrix(sample)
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
            return differenced_product(self._objective, sample, vector, self._scheme, self._step, None)
        self._product = convert.vector(raw, calls.n, "The Hessian product from `hessp` or `hess`")
        return self._product

    def true_product(self, sample: Sample, vector: Vector, scales: Vector | None = None) -> Vector:
        """Like `product`, but never from an update strategy, which cannot tell a saddle point.

        `scales` may stand in for those that are known so far.
        """
        if self._is_true:
            return self.product(sample, vector)
        self.nhev += self.given and self.strategy is None
        return differenced_product(self._objective, sample, vector, self._scheme, self._step, scales)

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

    def _read(self, sample: Sample, known: Curvature | None, *, whole: bool) -> Curvature:
        """The curvature that the user's own Hessian shows."""
        matrix = self.matrix(sample)
        dense = (matrix.toarray() if is_sparse(matrix) else matrix) if whole else None
        if known is not None:
            return known._replace(matrix=dense)
        resolution, diagonal = self._objective.resolution(sample), matrix.diagonal()
        fit = scales_from(self._objective.gradient(sample), diagonal, resolution)
        return Curvature(sample.x, resolution.noise, fit.scales, fit.extent, diagonal, dense)
