"""The Hessian from differences with given steps, for the solver and the tools alike."""

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.box import Box
from .._support.types import Indices, Matrix, Vector
from .stencils import AxisSamples, Function, directional_quotient


def hessian_from_values(
    function: Function, x: Vector, value: float, indices: Indices, samples: AxisSamples
) -> Matrix:
    """The Hessian of the variables in `indices`, from their `samples` and one more value for each pair."""
    offsets, rises = samples.offsets[0], samples.rises[0]
    nodes, (rows, columns) = x[indices] + offsets, np.triu_indices(indices.size, 1)

    def corners() -> Iterator[NDArray[Any]]:
        for i, j in combinations(range(indices.size), 2):
            point = x.astype(function.dtype)
            point[indices[i]], point[indices[j]] = nodes[i], nodes[j]
            yield point

    function.afford(rows.size)
    excess = function.values(corners()) - value - rises[rows] - rises[columns]
    matrix = np.diag(samples.curvatures())
    matrix[rows, columns] = matrix[columns, rows] = excess / offsets[rows] / offsets[columns]
    return matrix


def rows_from_gradients(
    change: Callable[[Vector], Vector],
    box: Box | None,
    x: Vector,
    indices: Indices,
    steps: Vector,
    order: int,
) -> Matrix:
    """The Hessian's rows in `indices`, from the `change` of the gradient between `x` and a point."""
    rows = np.zeros((indices.size, x.size))
    for row, index, step in zip(rows, indices.tolist(), steps.tolist(), strict=True):
        row[index] = 1.0
        row[:] = directional_quotient(change, box, x, row, step, order)
    return rows
