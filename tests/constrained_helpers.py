"""Small problems with constraints whose answers are known."""

import numpy as np
from scipy.optimize import minimize

from scipy_linesearch_ext import sqp


def solve(fun, x0, constraints=(), *, options=None, **arguments):
    return minimize(fun, x0, method=sqp, constraints=constraints, options=options, **arguments)


def eq(fun, jac=None):
    return {"type": "eq", "fun": fun, "jac": jac}


def ineq(fun, jac=None):
    return {"type": "ineq", "fun": fun, "jac": jac}


def distance_to(*point):
    """The squared distance to a point, and its gradient."""
    return (lambda x: np.sum((x - point) ** 2)), (lambda x: 2 * (x - point))


def recording(function, seen):
    def recorded(x, *args):
        seen.append(x.copy())
        return function(x, *args)

    return recorded


# The nearest point of the unit ball is NEAREST, where f is 4 and the multiplier is 2.
NEAREST = np.array([2.0, 3.0, 6.0]) / 7
GAP, GAP_GRADIENT = distance_to(*3 * NEAREST)
BALL = ineq(lambda x: 1 - x @ x, lambda x: -2 * x)
SPHERE = eq(BALL["fun"], BALL["jac"])
START = np.array([0.5, -0.3, 0.1])
