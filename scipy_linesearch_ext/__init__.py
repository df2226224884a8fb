"""Line-search optimizers that plug into :func:`scipy.optimize.minimize`.

>>> from scipy.optimize import minimize, rosen
>>> from scipy_linesearch_ext import bfgs_wolfe
>>> minimize(rosen, [-1.2, 1], method=bfgs_wolfe).x.round(4)
array([1., 1.])
"""

# The build reads this line. It stands first so that the modules below can import it.
__version__ = "0.1.0"

from . import adapters, directions, first_steps, problems, report, searches
from ._driver.run import Run
from ._fitting.curve_fit import curve_fit
from ._fitting.least_squares import least_squares
from ._fitting.many import curve_fit_many
from ._loop.trace import Iteration, Trace
from ._method import Method
from ._ready_made import (
    bfgs_wolfe,
    cg_wolfe,
    damped_newton,
    dfp_wolfe,
    lbfgs_wolfe,
    modified_newton,
    newton,
    newton_cg,
    sr1_wolfe,
    steepest_descent,
)
from ._saving.solver_state import SolverState
from ._sqp import sqp
from ._tools.autodiff import from_jax, from_torch, train_torch
from ._tools.derivative_check import check_derivatives
from ._tools.inverse_hessian import inverse_hessian
from ._tools.multistart import multistart
from ._tools.symbolic import from_sympy
from .report import compare

__all__ = [
    "Iteration",
    "Method",
    "Run",
    "SolverState",
    "Trace",
    "adapters",
    "bfgs_wolfe",
    "cg_wolfe",
    "check_derivatives",
    "compare",
    "curve_fit",
    "curve_fit_many",
    "damped_newton",
    "dfp_wolfe",
    "directions",
    "first_steps",
    "from_jax",
    "from_sympy",
    "from_torch",
    "inverse_hessian",
    "lbfgs_wolfe",
    "least_squares",
    "modified_newton",
    "multistart",
    "newton",
    "newton_cg",
    "problems",
    "report",
    "searches",
    "sqp",
    "sr1_wolfe",
    "steepest_descent",
    "train_torch",
]
