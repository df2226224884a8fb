"""Run our methods, SciPy's and the compiled peers by name."""

from typing import Any, Literal, TypeAlias

from scipy.optimize import OptimizeResult, minimize

import scipy_linesearch_ext

from .peers import PEERS
from .task import Task

Given: TypeAlias = Literal["values", "gradient", "hessian"]

COUNTERPARTS = {
    "bfgs_wolfe": "BFGS",
    "lbfgs_wolfe": "L-BFGS-B",
    "cg_wolfe": "CG",
    "newton_cg": "Newton-CG",
    "modified_newton": "trust-exact",
}
# Those that take the place of a line-search method of SciPy's, and can work from gradients alone.
DROP_INS = ("bfgs_wolfe", "lbfgs_wolfe", "cg_wolfe", "newton_cg")
_NEED_HESSIAN = {"newton_cg", "Newton-CG", "modified_newton", "trust-exact"}


def side_by_side(*ours: str) -> list[str]:
    """Each of our methods, followed by SciPy's counterpart."""
    return [name for method in ours for name in (method, COUNTERPARTS[method])]


def natural_input(method: str) -> Given:
    """The highest derivative that `method` uses."""
    return "hessian" if method in _NEED_HESSIAN else "gradient"


def solve(
    method: str, task: Task, given: Given | None = None, *, tol: float | None = None, **options: Any
) -> OptimizeResult:
    """Call `minimize` as a user would."""
    given = given or natural_input(method)
    return minimize(
        (lambda x: task.objective(x)[0]) if given == "values" else task.objective,
        task.x0,
        method=PEERS.get(method) or getattr(scipy_linesearch_ext, method, method),
        jac=None if given == "values" else True,
        hess=task.hessian if given == "hessian" else None,
        bounds=task.bounds,
        tol=tol,
        options=options,
    )
