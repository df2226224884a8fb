"""What a direction is shown: a point, and the step between two points."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._linalg.vectors import largest_magnitude, masked
from .._measuring.context import Context
from .._measuring.curvature import ALLOWANCE, hessian_cost, measure_curvature
from .._measuring.opening import deferred_measurements, opening_measurements
from .._measuring.products import differenced_product
from .._measuring.radii import CAUTIOUS_SHARE, cautious_share
from .._measuring.record import Curvature
from .._objective.hessian import refuse_oversized
from .._objective.objective import Sample
from .._support.types import Mask, Operator, Vector, is_sparse


class Point:
    """An iterate, as a direction sees it. Read its arrays; never write to them.

    With bounds, the variables that are held on a bound are taken out of the gradient and the Hessian,
    so a direction that knows nothing of bounds works with them.

    Attributes
    ----------
    x : ndarray
        The variables.
    fun : float
        The value.
    jac : ndarray
        The gradient; zero for held variables.
    free : ndarray of bool or None
        Which variables may move; ``None`` in a run without bounds.
    """

    __slots__ = ("_context", "_may_measure", "_sample", "free", "fun", "jac", "x")

    def __init__(
        self, sample: Sample, gradient: Vector, free: Mask | None, context: Context, may_measure: bool = True
    ) -> None:
        # A direction that is only rebuilt, for a result or to resume, must cause no call of f.
        self._sample, self._context, self._may_measure = sample, context, may_measure
        self.x, self.fun, self.free = sample.x, sample.value, free
        self.jac = self.restrict(gradient)

    def restrict(self, vector: Vector) -> Vector:
        """`vector` with zeros for the held variables."""
        return vector if self.free is None else masked(vector, self.free)

    def scales(self) -> Vector:
        """How far each variable may have to move: the distance over which it changes f by about ``|f|``.

        The first call in a run may measure that. Where measuring does not pay, a guess stands in.
        """
        measured_curvature(self)
        return self._context.scales().copy()

    def cautious_step(self, direction: Vector) -> float:
        """The step length along `direction` that moves the variables by about their scale."""
        context, curvature = self._context, measured_curvature(self)
        if curvature is None:
            lengths = context.radii(self.x)
        else:  # the way that has been come since the measurement was not too long either
            lengths = np.maximum(context.trusted_scales(self.x), np.abs(self.x - curvature.x))
        length = largest_magnitude(np.divide(direction, lengths, out=lengths))
        return CAUTIOUS_SHARE / length if 0 < length < np.inf else 1.0

    def hessian(self, *, assemble: bool = True) -> Operator:
        """The Hessian as a dense or sparse matrix, in which held variables are decoupled.

        If the user gave no matrix, it is assembled from n products, or ``None`` if `assemble` is false.
        """
        matrix = self._whole_hessian() if assemble else self._context.hessian.stored(self._sample)
        if matrix is None or self.free is None or self.free.all():
            return matrix
        # Any positive entry serves a held variable; a typical one leaves the conditioning alone.
        filler = ~self.free * (largest_magnitude(self.restrict(matrix.diagonal())) or 1.0)
        if is_sparse(matrix):
            keep = sparse.diags_array(self.free.astype(float))
            return sparse.csr_array(keep @ matrix @ keep + sparse.diags_array(filler))
        matrix = np.where(np.outer(self.free, self.free), matrix, 0.0)
        matrix[np.diag_indices_from(matrix)] += filler
        return matrix

    def hessp(self, vector: Vector) -> Vector:
        """The Hessian of the free variables times `vector`."""
        context = self._context
        if (
            context.hessian.is_differenced
            and context.objective.inexact
            and hessian_cost(context, self.x.size) <= ALLOWANCE
        ):
            self._whole_hessian()  # from values, the matrix costs no more than a few products
        return self.restrict(self._product(self.restrict(vector)))

    def note(self, event: str) -> None:
        """Record an event of this iteration, such as ``"skipped_update"``, for the trace."""
        self._context.events.append(event)

    def _product(self, vector: Vector) -> Vector:
        given = self._context.hessian.given_product(self._sample, vector)
        return differenced_product(self._context, self._sample, vector) if given is None else given

    def _whole_hessian(self) -> Operator:
        context, sample, source = self._context, self._sample, self._context.hessian
        fits_its_steps = source.is_differenced and source.scheme == "2-point" and source.step is None
        if fits_its_steps and source.stored(sample) is None:
            refuse_oversized(self.x.size, source.max_dense_size)
            context.measured = measure_curvature(context, sample, np.full(self.x.size, True))
            assert context.measured.curvature is not None
            matrix = context.measured.curvature.matrix
            assert matrix is not None
            source.recall(sample, 0.5 * (matrix + matrix.T))
        return source.assemble(sample, self._product)


def measured_curvature(point: Point) -> Curvature | None:
    """The run's latest curvature. A run measures only once its direction asks, so that happens here.

    After the opening, a measurement is made at `point` only if it is free, or completes one made there.
    """
    context, sample, n = point._context, point._sample, point.x.size
    if not point._may_measure:
        return context.measured.curvature
    if not context.measured.opened:
        context.measured = opening_measurements(context, sample, point.jac)
        return context.measured.curvature
    hessian = context.hessian
    is_free = hessian.is_true and context.objective.inexact is None and hessian.known(sample) is not None
    if is_free or (
        context.curvature_at(sample) and (context.objective.inexact or hessian.known(sample) is not None)
    ):
        whole = hessian_cost(context, n) <= ALLOWANCE
        context.measured = measure_curvature(context, sample, np.full(n, True) if whole else None)
    return context.measured.curvature


def is_start(point: Point) -> bool:
    """Whether the run has yet to get below its first value."""
    return not point.fun < point._context.objective.start_value


def measure_deferred_hessian(point: Point) -> bool:
    """Measure the Hessian that was too dear at the start, if its time has come. Returns whether it had."""
    if measured := deferred_measurements(point._context, point._sample):
        point._context.measured = measured
    return measured is not None


def share_within_radii(point: Point, step: Vector) -> float:
    """How much of `step` stays within a cautious share of the trust radii."""
    return cautious_share(point._context, point.x, step)


class Step(NamedTuple):
    """An accepted step, from which a direction learns."""

    old: Point
    """The point that the direction was proposed at."""
    new: Point
    """The point reached."""
    length: float
    """The step length along the direction."""
    s: Vector
    """The change in x."""
    y: Vector
    """The change in the gradient; zero for variables that were held."""
    sy: float
    """The product of `s` and `y`: positive where f curves upwards."""
    yy: float
    """The product of `y` with itself."""
    sg: float
    """The product of `s` and the old gradient: the change in f to first order."""
    noise: float
    """How much two values of f may differ without meaning anything."""
