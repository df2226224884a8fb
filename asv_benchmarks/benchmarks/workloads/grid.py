"""A problem on a square grid, with a sparse Hessian."""

import numpy as np
from scipy import sparse

from .task import Array, Task

# The smallest side that gives 1e5 variables.
SIDE = 317
# trust-exact takes no sparse Hessian, so modified_newton has no counterpart here.
METHODS = ("modified_newton", "newton_cg", "Newton-CG", "lbfgs_wolfe", "L-BFGS-B")
# Above the Laplacian's lowest eigenvalue, 2π², so that the Hessian is indefinite at the start.
_DEPTH = 40.0
# Favours the well at +1 enough that every method ends in the same minimum.
_TILT = 10.0


def double_well(side: int = SIDE) -> Task:
    """The energy ∫ ½|∇u|² + ¼·depth·(u² - 1)² - tilt·u on the unit square, with u = 0 on its edge."""
    second_difference = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    laplacian = sparse.csr_array(sparse.kronsum(second_difference, second_difference))
    cell = (side + 1) ** -2

    def objective(u: Array) -> tuple[float, Array]:
        tension, excess = laplacian @ u, u * u - 1
        value = 0.5 * (u @ tension) + cell * (0.25 * _DEPTH * (excess @ excess) - _TILT * u.sum())
        return float(value), tension + cell * (_DEPTH * excess * u - _TILT)

    def hessian(u: Array) -> sparse.csr_array:
        return laplacian + sparse.diags_array(cell * _DEPTH * (3 * u * u - 1))

    return Task(objective, np.zeros(side * side), hessian)
