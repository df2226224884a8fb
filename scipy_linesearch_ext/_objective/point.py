"""What a direction is shown: a point, and the step between two points."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Mask, Vector
from .convert import Operator, is_sparse
from .hessian import Hessian
from .masks import masked
from .objective import Objective, Sample
from .sizes import largest_magnitude, variable_scales

# A first step without any knowledge of curvature moves no variable by more than this share of its scale.
# At 1 a variable would land on zero, where models are often singular or have a saddle.
_CAUTIOUS_SHARE = 0.7
# Two bounds say how far a variable may have to go: half their distance, but at most this many times that.
_BOXED_REACH = 3.0


class Surroundings(NamedTuple):
    """What the points of one run share."""

    objective: Objective
    hessian: Hessian
    events: list[str]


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

    __slots__ = ("_sample", "_surroundings", "free", "fun", "jac", "x")

    def __init__(
        self, sample: Sample, gradient: Vector, free: Mask | None, surroundings: Surroundings
    ) -> None:
        self._sample, self._surroundings = sample, surroundings
        self.x, self.fun, self.free = sample.x, sample.value, free
        self.jac = self.restrict(gradient)

    def restrict(self, vector: Vector) -> Vector:
        """`vector` with zeros for the held variables."""
        return vector if self.free is None else masked(vector, self.free)

    def scales(self) -> Vector:
        """How far each variable can be expected to move, judging by `x` and `jac`."""
        return variable_scales(self.x, self.jac)

    def cautious_step(self, direction: Vector) -> float:
        """The step length along `direction` that moves the variables by about their scale."""
        reach, box = self.scales(), self._surroundings.objective.box
        np.maximum(reach, np.abs(self.x), out=reach)
        reach *= _CAUTIOUS_SHARE
        differences = self._surroundings.objective.inexact
        if differences is not None and differences.plan.steps is not None:
            np.maximum(reach, differences.plan.steps, out=reach)  # f cannot resolve a shorter step
        if box is not None:
            half_width = np.nan_to_num(0.5 * (box.upper - box.lower), posinf=0.0)
            np.clip(half_width, reach, _BOXED_REACH * reach, out=reach)
        length = largest_magnitude(np.divide(direction, reach, out=reach))
        return 1 / length if 0 < length < np.inf else 1.0

    def hessian(self, *, assemble: bool = True) -> Operator:
        """The Hessian as a dense or sparse matrix, in which held variables are decoupled.

        If the user gave no matrix, it is assembled from n products, or ``None`` if `assemble` is false.
        """
        source = self._surroundings.hessian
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
        return self.restrict(self._surroundings.hessian.product(self._sample, self.restrict(vector)))

    def note(self, event: str) -> None:
        """Record an event of this iteration, such as ``"skipped_update"``, for the trace."""
        self._surroundings.events.append(event)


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
