"""What a direction is shown: a point, and the step between two points."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._linalg.vectors import largest_magnitude, masked
from .._types import Mask, Operator, Vector, is_sparse
from .curvature import Curvature
from .hessian import CHEAP_HESSIAN, LARGEST_HESSIAN, Hessian
from .objective import Objective, Sample

# A first step without any knowledge of curvature moves no variable by more than this share of its reach.
# At 1 a variable would land on zero, where models are often singular or have a saddle.
_CAUTIOUS_SHARE = 0.7
# Two bounds say how far a variable may have to go, if half their distance is at most this many magnitudes.
_NARROW = 3.0
# A run begins by measuring the Hessian if that costs at most this many gradients, and no box gives the
# scales...
_ALWAYS_MEASURED = 3
# ...or else only if the magnitudes of the variables, or their effects on f, lie further apart than this.
_UNEVEN = 30.0


class Context(NamedTuple):
    """What the points of one run share."""

    objective: Objective
    hessian: Hessian
    events: list[str]
    # False where a direction is only rebuilt, and must cause no call of the user's functions.
    may_measure: bool = True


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

    __slots__ = ("_context", "_sample", "free", "fun", "jac", "x")

    def __init__(self, sample: Sample, gradient: Vector, free: Mask | None, context: Context) -> None:
        self._sample, self._context = sample, context
        self.x, self.fun, self.free = sample.x, sample.value, free
        self.jac = self.restrict(gradient)

    def restrict(self, vector: Vector) -> Vector:
        """`vector` with zeros for the held variables."""
        return vector if self.free is None else masked(vector, self.free)

    def scales(self) -> Vector:
        """How far each variable may have to move: the distance over which it changes f by about ``|f|``.

        The first call in a run may measure that. Where measuring does not pay, the magnitudes stand in.
        """
        measured_curvature(self)
        return self._context.objective.scales(self.x).copy()

    def cautious_step(self, direction: Vector) -> float:
        """The step length along `direction` that moves the variables by about their scale."""
        objective, curvature = self._context.objective, measured_curvature(self)
        reach = objective.reach(self.x)
        if curvature is not None:  # the way that has been come since was not too long either
            np.maximum(reach, np.abs(self.x - curvature.x), out=reach)
        elif (half_widths := _narrow_box(self)) is not None:
            np.maximum(reach, half_widths / _CAUTIOUS_SHARE, out=reach)
        length = largest_magnitude(np.divide(direction, reach, out=reach))
        return _CAUTIOUS_SHARE / length if 0 < length < np.inf else 1.0

    def hessian(self, *, assemble: bool = True) -> Operator:
        """The Hessian as a dense or sparse matrix, in which held variables are decoupled.

        If the user gave no matrix, it is assembled from n products, or ``None`` if `assemble` is false.
        """
        source = self._context.hessian
        matrix = source.matrix(self._sample) if assemble else source.stored(self._sample)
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
        return self.restrict(self._context.hessian.product(self._sample, self.restrict(vector)))

    def note(self, event: str) -> None:
        """Record an event of this iteration, such as ``"skipped_update"``, for the trace."""
        self._context.events.append(event)


def measured_curvature(point: Point, affordable: float = CHEAP_HESSIAN) -> Curvature | None:
    """The run's latest measurement. It is made at `point` if there is none, or if that costs nothing.

    The whole Hessian is measured only if it costs at most `affordable` gradients.
    """
    (objective, hessian, _, may_measure), sample = point._context, point._sample
    is_free = hessian.is_at_hand(sample)
    if not (may_measure and (objective.curvature is None or objective.is_measured(sample) or is_free)):
        return objective.curvature
    cost = hessian.cost(point.x.size)
    whole = cost <= affordable and point.x.size <= LARGEST_HESSIAN
    if objective.curvature is None:
        pays_anyway = is_free or (cost <= _ALWAYS_MEASURED and _narrow_box(point) is None)
    else:
        pays_anyway = is_free or cost <= CHEAP_HESSIAN
    if whole and not pays_anyway:
        magnitudes = np.where(objective.x0 == 0, 1.0, np.abs(objective.x0))
        whole = _is_uneven(magnitudes) or _is_uneven(np.abs(point.jac) * magnitudes)
    return hessian.measure(sample, np.full(point.x.size, True) if whole else None)


def share_within_radii(point: Point, step: Vector) -> float:
    """How much of `step` is cautious, beside each variable's magnitude here or at the start, or beside 1."""
    objective = point._context.objective
    if step.dot(step) <= _CAUTIOUS_SHARE**2 or (
        objective.curvature is None and _narrow_box(point) is not None
    ):
        return 1.0
    return min(1.0, _CAUTIOUS_SHARE / (largest_magnitude(step / objective.radii(point.x)) or 1.0))


def _narrow_box(point: Point) -> Vector | None:
    """Half the widths of the box, if they are small enough to stand for the scales."""
    objective = point._context.objective
    if objective.box is None:
        return None
    half_widths = 0.5 * (objective.box.upper - objective.box.lower)
    return half_widths if (half_widths <= _NARROW * objective.guesses(point._sample)).all() else None


def _is_uneven(magnitudes: Vector) -> bool:
    """Among many, some are small by chance, so the smallest tenth does not count."""
    ordered = np.sort(magnitudes[magnitudes > 0])
    return bool(ordered.size and ordered[-1] > _UNEVEN * ordered[(ordered.size - 1) // 10])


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
