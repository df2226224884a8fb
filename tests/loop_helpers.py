"""Problems and method lists that the tests of the loop share."""

import numpy as np
import pytest

import scipy_linesearch_ext as ext

CENTRE = np.array([2.0, -3.0, 0.5])
WEIGHTS = np.array([1.0, 6.0, 40.0])
ROSEN_START = np.array([-1.2, 1.0])
MAIN = [ext.bfgs_wolfe, ext.lbfgs_wolfe, ext.cg_wolfe, ext.newton_cg, ext.modified_newton]

each_method = pytest.mark.parametrize("method", MAIN, ids=str)
with_and_without_gradient = pytest.mark.parametrize("given", [True, False], ids=["gradient", "values"])


def bowl(x):
    return 0.5 * WEIGHTS @ (x - CENTRE) ** 2


def bowl_gradient(x):
    return WEIGHTS * (x - CENTRE)


class Logged:
    """A function that keeps its arguments and values."""

    def __init__(self, function):
        self.function, self.points, self.values = function, [], []

    def __call__(self, x):
        self.points.append(x.copy())
        self.values.append(self.function(x))
        return self.values[-1]
