"""Run our methods, SciPy's and Minuit by name."""

from typing import Any, Literal, TypeAlias

from scipy.optimize import OptimizeResult, minimize

import scipy_linesearch_ext

from .minuit import migrad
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
# After the name of one of SciPy's methods, this runs it with `tol=TIGHT_TOL`.
TIGHT = ", tight"
# Near rounding, as people set it when a fit stops early.
TIGHT_TOL = 1e-12


def side_by_side(*ours: str) -> list[str]:
    """Each of our methods, followed by SciPy's counterpart."""
    return [name for method in ours for name in (method, COUNTERPARTS[method])]


def field(given: Given, *, bounded: bool = False) -> list[str]:
    """Each drop-in, followed by SciPy's counterpart at its default tolerance and at a tight one."""
    names = []
    for method in DROP_INS:
        names.append(method)
        rival = COUNTERPARTS[method]
        if rival == reference(method, given) and (rival == "L-BFGS-B" or not bounded):
            names += [rival, rival + TIGHT]
    return names


def reference(method: str, given: Given | None) -> str:
    """The method of SciPy's, at its defaults, that the cost of `method` is measured against."""
    name = COUNTERPARTS.get(method, method.removesuffix(TIGHT))
    # SciPy's Newton-CG needs a gradient.
    return "BFGS" if name == "Minuit" or (name == "Newton-CG" and given == "values") else name


def stand_in(method: str, task: Task) -> str:
    """`method`, or L-BFGS-B in place of a method of SciPy's that cannot take the task's bounds."""
    name = method.removesuffix(TIGHT)
    return method.replace(name, "L-BFGS-B") if task.bounds and name in COUNTERPARTS.values() else method


def natural_input(method: str) -> Given:
    """The highest derivative that `method` uses."""
    return "hessian" if method in _NEED_HESSIAN else "gradient"


def solve(
    method: str, task: Task, given: Given | None = None, *, tol: float | None = None, **options: Any
) -> OptimizeResult:
    """Call `minimize` as a user would."""
    if method.endswith(TIGHT):
        method, tol = method.removesuffix(TIGHT), TIGHT_TOL
    if method == "Minuit":
        options["likelihood_unit"] = task.likelihood_unit
    given = given or natural_input(method)
    return minimize(
        task.value if given == "values" else task.objective,
        task.x0,
        method=migrad if method == "Minuit" else getattr(scipy_linesearch_ext, method, method),
        jac=None if given == "values" else True,
        hess=task.hessian if given == "hessian" else None,
        bounds=task.bounds,
        tol=tol,
        options=options,
    )
