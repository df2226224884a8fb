"""A cost that is made of residuals: the calls of the user's functions, and the objective that a loop sees."""

import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._linalg.linearization import Linearization
from .._parallel.workers import Workers
from .._support.box import Box
from .._support.types import EPSILON, Matrix, Operator, Vector, is_sparse
from . import convert
from .calls import Calls
from .differences import Stencil
from .jacobians import JacobianDifferences
from .losses import Loss
from .objective import Objective, Sample

# Beyond its inliers a loss has little curvature or none. A row keeps this share of the weight that iterative
# reweighting would give it, which bounds the step while all rows are outliers.
_LEAST_WEIGHT = 0.1


@dataclass(slots=True)
class Terms:
    """What a sample's value, and later its gradient, were computed from."""

    residuals: Vector
    linear: Linearization | None = None


class Iterate(NamedTuple):
    """A point with its residuals, and without the Jacobian, which may be large."""

    x: Vector
    residuals: Vector


class ResidualCalls(Calls):
    """The user's residuals and Jacobian. Without `jac`, `differences` must be set before the first call."""

    def __init__(
        self,
        fun: Callable[..., Any],
        jac: Callable[..., Any] | None,
        args: tuple[Any, ...],
        n: int,
        workers: Workers,
        loss: Loss | None,
    ) -> None:
        super().__init__(fun, jac, args, n, np.dtype(float), workers)
        self.loss, self.fun_before_jac = loss, jac is not None
        self.differences: JacobianDifferences | None = None
        # Whether `nfev` and its limit include the calls for Jacobians, as MINPACK's do.
        self.counts_differences = False
        # The number of residuals, from the first call.
        self.m = 0

    @property
    def may_be_wrong(self) -> bool:
        """Whether the Jacobian rests on the user's word: on `jac`, or on a pattern of nonzeros."""
        return self.differences is None or self.differences.groups is not None

    def residuals(self, x: Vector) -> Vector:
        """The residuals at `x`."""
        self.afford(1)
        self.nfev += 1
        return self._residuals(self._raw_value(x, self.dtype))

    def far_residuals(self, x: Vector) -> Vector:
        """The residuals where no model owes an answer. Exceptions read as NaN, and NumPy does not warn."""
        usual, self.as_user = self.as_user, np.errstate(all="ignore")(operator.call)
        try:
            with self.catching((Exception,)):
                return self.residuals(x)
        finally:
            self.as_user = usual

    def cost(self, residuals: Vector) -> float:
        """The value of f that these residuals make."""
        return 0.5 * float(residuals.dot(residuals)) if self.loss is None else self.loss.cost(residuals)

    def value(self, x: Vector) -> tuple[float, None]:
        """The cost at `x`."""
        return self.cost(self.residuals(x)), None

    def gradient(self, x: Vector) -> Vector:
        """The gradient of the cost at `x`."""
        residuals = self.residuals(x)
        return self.linearize(x, residuals).gradient if np.isfinite(residuals).all() else x * math.nan

    def values(self, points: Iterable[Any]) -> Matrix:
        """The residuals at many points, in rows."""
        return np.array(self.map_fun(points, self._residuals))

    def imaginary_parts(self, points: Iterable[Any]) -> Matrix:
        """The imaginary parts of the residuals at complex points, in rows."""
        return np.array(self.map_fun(points, self._imaginary_part))

    def for_jacobian(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """``work(*arguments)``, whose calls of `fun` serve a Jacobian, so that SciPy would not count them."""
        if self.counts_differences:
            return work(*arguments)
        count, limit, self.most_calls = self.nfev, self.most_calls, math.inf
        try:
            return work(*arguments)
        finally:
            self.nfev, self.most_calls = count, limit

    def linearize(self, x: Vector, residuals: Vector) -> Linearization:
        """The linear model at `x`, from one Jacobian."""
        if self.differences is None:
            jacobian, errors = self._jacobian(self.for_jacobian(self.raw_gradient, x, self.dtype)), None
        else:
            jacobian, errors = self.for_jacobian(self.differences.jacobian, x, residuals)
            self.njev += 1
        if self.loss is None:
            linear = Linearization(jacobian, residuals)
        else:
            slopes, curvatures = self.loss.weights(residuals)
            roots = np.sqrt(np.maximum(curvatures, _LEAST_WEIGHT * np.abs(slopes)))
            linear = Linearization(jacobian, np.where(roots > 0, slopes * residuals / roots, 0.0), roots)
            errors = None if errors is None else errors * math.sqrt(roots.dot(roots) / roots.size)
        if errors is None and self.gradient_precision > EPSILON:
            errors = self.gradient_precision * linear.norms
        linear.errors = errors
        return linear

    def _residuals(self, raw: Any) -> Vector:
        if type(raw) is np.ndarray and raw.dtype == float and raw.shape == (self.m,) and self.m:
            return raw.copy()
        if raw is math.nan and self.m:  # `fun` has raised an exception that is caught
            return np.full(self.m, math.nan)
        if raw is None:
            raise TypeError("`fun` returned None. It must return the residuals.")
        array = np.atleast_1d(convert.real_array(raw, "The residuals that `fun` returns"))
        if array.ndim != 1 or not array.size:
            raise ValueError(
                f"`fun` must return a vector of at least one residual, not shape {array.shape}. Flatten it."
            )
        if self.m and array.size != self.m:
            raise ValueError(
                f"`fun` returned {self.m} residuals at x0, but {array.size} later. Keep their number the "
                "same, with zeros for those that drop out."
            )
        self.m, self.value_precision = array.size, max(self.value_precision, convert.precision(array))
        return array.astype(float)

    def _imaginary_part(self, raw: Any) -> Vector:
        if raw is not math.nan and not np.iscomplexobj(raw):
            raise ValueError(
                "jac='cs' needs a function that returns complex values for complex parameters, but it "
                "returned real ones. Avoid float(), abs() and norm() in it, or choose another scheme."
            )
        return self._residuals(raw if raw is math.nan else np.imag(raw))

    def _jacobian(self, raw: Any) -> Operator:
        shape, subject = (self.m, self.n), "The Jacobian from `jac`"
        if type(raw) is np.ndarray and raw.dtype == float and raw.shape == shape:
            return raw.copy(order="K")
        jacobian: Operator
        if isinstance(raw, LinearOperator):
            jacobian = raw
        elif is_sparse(raw):
            # A sparse matrix stays one, since `*` means another product for a sparse array.
            jacobian = (sparse.csr_matrix if sparse.isspmatrix(raw) else sparse.csr_array)(raw, copy=True)
            jacobian.data = self._entries(jacobian.data, subject)
            jacobian.sum_duplicates()
        else:
            jacobian = np.atleast_2d(self._entries(raw, subject))
            if self.catch and jacobian.shape == (1, self.n) and np.isnan(jacobian).all():
                return np.full(shape, math.nan)  # `jac` has raised an exception that is caught
        if jacobian.shape != shape:
            raise ValueError(
                f"{subject} must have shape {shape}, with a row for each residual and a column for each "
                f"parameter, not {jacobian.shape}."
            )
        return jacobian

    def _entries(self, raw: Any, subject: str) -> Matrix:
        array = convert.real_array(raw, subject)
        self.gradient_precision = max(self.gradient_precision, convert.precision(array))
        return array.astype(float)


class ResidualObjective(Objective):
    """The cost, whose samples keep their `Terms`. To the loop its gradient is given, even if J is not."""

    calls: ResidualCalls

    def __init__(self, calls: ResidualCalls, box: Box | None, x0: Vector) -> None:
        super().__init__(calls, box, x0, None)
        # The rounding error of the residuals near the latest Jacobian, as a norm.
        self.residual_rounding = 0.0
        # The iterate before the latest one.
        self.earlier: Iterate | None = None
        self._latest: Iterate | None = None
        self._adopted: Linearization | None = None
        # A sample that the direction has evaluated, and that the search is likely to ask for first.
        self.foreseen: Sample | None = None

    def sample(self, x: Vector, stencil: Stencil | None = None) -> Sample:
        """Evaluate the cost at `x`, which must be in the box and is not copied."""
        known, self.foreseen = self.foreseen, None
        if known is not None and known.x.tobytes() == x.tobytes():
            return known
        residuals = self.calls.residuals(x)
        sample = Sample(x, self.calls.cost(residuals))
        sample.terms = Terms(residuals)
        if -math.inf < sample.value < self.best.value:
            self.best = sample
        return sample

    def gradient(self, sample: Sample, stencil: Stencil | None = None) -> Vector:
        """The gradient at a sample, computed once."""
        if sample.gradient is None:
            sample.gradient = self.linearization(sample).gradient
        return sample.gradient

    def residuals(self, sample: Sample) -> Vector:
        """The residuals at a sample. One that was rebuilt from its value alone needs another call."""
        if sample.terms is None:
            sample.terms = Terms(self.calls.for_jacobian(self.calls.residuals, sample.x))
        residuals: Vector = sample.terms.residuals
        return residuals

    def linearization(self, sample: Sample) -> Linearization:
        """The linear model at a sample, computed once."""
        if sample.terms is None or sample.terms.linear is None:
            sample.terms = Terms(
                residuals := self.residuals(sample), self.calls.linearize(sample.x, residuals)
            )
        linear: Linearization = sample.terms.linear
        return linear

    def adopt(self, sample: Sample) -> Linearization:
        """The linear model at an iterate, whose terms now set the rounding error of the residuals."""
        linear = self.linearization(sample)
        if linear is not self._adopted:
            if self._latest is None or self._latest.x is not sample.x:
                self.earlier, self._latest = self._latest, Iterate(sample.x, sample.terms.residuals)
            terms, self._adopted = sample.x * linear.norms, linear
            self.residual_rounding = self.calls.value_precision * math.sqrt(terms.dot(terms))
        return linear

    def rounding(self, value: float) -> float:
        """The error that rounding alone puts into `value`."""
        return super().rounding(value) + self.cost_noise(value, self.residual_rounding)

    def cost_noise(self, value: float, error: float) -> float:
        """What independent errors in the residuals, of this norm, put into a cost of this `value`."""
        return error * (4 * math.sqrt(2 * abs(value) / (self.calls.m or 1)) + error)
