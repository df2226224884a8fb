"""The gradient and the Hessian of the free variables, from the best source, with their errors."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._differences.estimates import FORMULA_ROUNDINGS, Estimate, Estimates
from ..._differences.hessian import hessian_from_values, rows_from_gradients
from ..._differences.ladder import SAFETY, Ladder, Probe
from ..._differences.second_derivatives import climb, columns_from_gradients, mixed_from_values
from ..._differences.stencils import sample_axes
from ..._objective.calls import Calls
from ..._objective.hessian import Hessian
from ..._objective.objective import Sample
from ..._support.box import Box
from ..._support.types import Indices, Matrix, Vector


class Derivatives:
    """`gradient` and `hessian` at `x`, with `gradient_errors` and `errors`; NaN where they cannot be had."""

    def __init__(
        self, calls: Calls, box: Box | None, sample: Sample, hess: Any, hessp: Any, free: Indices
    ) -> None:
        self.calls, self.x, self.value, self.free = calls, sample.x, sample.value, free
        self._box, self._hess, self._hessp = box, hess, hessp
        self.is_differenced = hess is None and hessp is None
        self.gradient_errors: Vector = np.zeros(free.size)
        if calls.has_gradient:
            gradient = calls.gradient(self.x) if sample.gradient is None else sample.gradient
            self.gradient = gradient[free]
        if not self.is_differenced:
            matrix = self._given(self.x)
            self.hessian = (matrix + matrix.T) / 2
            self.errors = FORMULA_ROUNDINGS * calls.value_precision * np.abs(matrix) + np.abs(
                matrix - self.hessian
            )
        if not calls.has_gradient:
            self._from_values()
        elif self.is_differenced:
            self._from_gradients(gradient)

    def change_after(self, step: Vector) -> Matrix:
        """How much the Hessian differs at the end of `step`; zero where that cannot be found out."""
        x = self.x.copy()
        x[self.free] += step
        x = self.calls.rounded(x if self._box is None else self._box.project(x))
        try:
            # The truncation errors of plain differences with equal steps cancel.
            change = (
                self._plain(x) - self._plain(self.x) if self.is_differenced else self._given(x) - self.hessian
            )
        except Exception:  # the calls at x worked, so this point is outside the function's domain
            return np.zeros_like(self.hessian)
        return np.where(np.isfinite(change), change, 0.0)

    def _given(self, x: Vector) -> Matrix:
        source = Hessian(self.calls, self._hess, self._hessp, step=None, max_dense_size=math.inf)
        sample = Sample(x, self.value)
        whole = source.assemble(sample, partial(source.given_product, sample))
        return (whole if isinstance(whole, np.ndarray) else whole.toarray())[np.ix_(self.free, self.free)]

    def _probe(self, function: Callable[[Vector], Vector], centre: Vector) -> Probe:
        precision = max(self.calls.value_precision, self.calls.gradient_precision)
        return Probe(function, self.x, centre, precision, self._box, self.calls.dtype.type)

    def _from_values(self) -> None:
        free = self.free.tolist()
        probe = self._probe(lambda x: np.array([self.calls.value(x)[0]]), np.array([self.value]))
        ladders = [Ladder.along_axis(probe, i) for i in free]
        axes = [climb(ladder, 2, 0, probe.precision)[1] for ladder in ladders]
        slopes = [Estimates(ladder.fits(1, ladder.highest)).best() for ladder in ladders]
        self.gradient, self.gradient_errors = np.array([(slope.value, slope.error) for slope in slopes]).T
        if self.is_differenced:
            entries = mixed_from_values(probe, dict(zip(free, axes, strict=True)))
            self.hessian = np.array([[entries[i, j].value for j in free] for i in free])
            self.errors = np.array([[entries[i, j].error for j in free] for i in free])
            self._conclude(ladders, axes)

    def _from_gradients(self, gradient: Vector) -> None:
        probe = self._probe(self.calls.gradient, gradient)
        ladders = [Ladder.along_axis(probe, i) for i in self.free]
        columns = [climb(ladder, 1, i, probe.precision) for ladder, i in zip(ladders, self.free, strict=True)]
        self.hessian, self.errors = columns_from_gradients(self.free, columns)
        self._conclude(ladders, [diagonal for _, diagonal in columns])

    def _conclude(self, ladders: list[Ladder], axes: list[Estimate]) -> None:
        self._steps = np.array([math.nan if axis.fit is None else axis.fit.step for axis in axes])
        if all(axis.surroundings for axis in axes):
            self.errors /= SAFETY  # where f is smooth, the likely errors and not their bounds
        if any(ladder.at_edge for ladder in ladders):  # a bound that the user did not declare
            self.errors = np.full_like(self.errors, np.nan)

    def _plain(self, x: Vector) -> Matrix:
        """The Hessian at `x` from the fewest calls, with the steps that served best."""
        calls, box, free = self.calls, self._box, self.free
        if not calls.has_gradient:
            value = calls.value(x)[0]
            return hessian_from_values(
                calls, x, value, free, sample_axes(calls, box, x, value, free, self._steps, 2)
            )
        gradient = calls.gradient(x)
        return rows_from_gradients(
            lambda point: calls.gradient(point) - gradient, box, x, free, self._steps, 2
        )[:, free]
