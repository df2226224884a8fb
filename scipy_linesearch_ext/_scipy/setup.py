"""Check the arguments of `minimize` and build a solver from them, before any of the user's code runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning

from .._loop import snapshot
from .._loop.course import Course
from .._loop.solver import Solver, Strategies
from .._loop.state import SolverState
from .._objective import differences, hessian
from .._objective.calls import Calls
from .._objective.objective import Objective
from .._objective.workers import Workers
from .._types import Vector
from .._validation import check_choice
from ..directions._protocol import Declarations
from .bounds import read_bounds
from .options import DIFFERENCE_OPTIONS, Options


@dataclass(frozen=True)
class Arguments:
    """What `minimize` hands over, apart from the callback and the options."""

    fun: Callable[..., Any]
    x0: Vector
    dtype: np.dtype[Any]
    args: Any
    jac: Any
    hess: Any
    hessp: Any
    bounds: Any
    constraints: Any


def build_solver(
    arguments: Arguments, options: Options, strategies: Strategies, state: SolverState | None
) -> Solver:
    """A solver that has not started."""
    _check_functions(arguments)
    x0, dtype = arguments.x0, arguments.dtype
    n, declared = x0.size, Declarations.of(strategies.direction)
    if declared.stores_matrix or (declared.hessian_use == "matrix" and not _gives_matrix(arguments.hess)):
        hessian.refuse_oversized(n, options.max_dense_size)
    if check_size := getattr(strategies.direction, "check_size", None):
        check_size(n)
    box = read_bounds(arguments.bounds, n, dtype)
    if box is not None:
        x0 = box.project(x0)
    if state is not None:
        x0 = snapshot.original_start(state, x0)

    jac = arguments.jac if arguments.jac is True or callable(arguments.jac) else None
    if isinstance(arguments.jac, str):
        options.given.setdefault("finite_diff_scheme", arguments.jac)
    if jac is None and arguments.hess == "cs":
        raise ValueError("hess='cs' differences the gradient, so it needs `jac`.")
    args = arguments.args if isinstance(arguments.args, tuple) else (arguments.args,)
    calls = Calls(arguments.fun, jac, args, n, dtype, Workers(options.given.get("workers")))
    settings = options.differences()
    estimator = None if jac is not None else differences.Differences(calls, box, x0, settings)
    objective = Objective(calls, box, x0, estimator)
    second = hessian.Hessian(
        objective,
        arguments.hess,
        arguments.hessp,
        step=None if jac is None else settings.absolute_step,
        max_dense_size=options.max_dense_size,
    )
    if jac is not None:
        steps_products = declared.hessian_use is not None and second.is_differenced
        for name in DIFFERENCE_OPTIONS:
            if name in options.given and not (name == "eps" and steps_products):
                options.unused.append(f"`{name}` has no effect: it is for differences, and `jac` is given.")
    solver = Solver(Course(objective, second), strategies, options.stopping_rule())
    if state is not None:
        snapshot.check_match(solver, state)
    return solver


def warnings_about(
    name: str, arguments: Arguments, options: Options, solver: Solver
) -> list[tuple[str, type[Warning]]]:
    """What was given but plays no part, or not its usual part."""
    notes: list[tuple[str, type[Warning]]] = []
    if options.unused:
        notes.append((" ".join(options.unused), OptimizeWarning))
    if solver.declared.hessian_use is None:
        for argument in ("hess", "hessp"):
            if getattr(arguments, argument) is not None:
                text = f"Method {name} does not use Hessian information ({argument}) for its steps"
                notes.append((f"{text}, only to check that x is no saddle point.", RuntimeWarning))
    constraints = arguments.constraints
    if constraints is not None and not (isinstance(constraints, list | tuple) and not constraints):
        notes.append((f"Method {name} cannot handle constraints, and ignores them.", RuntimeWarning))
    return notes


def _gives_matrix(hess: Any) -> bool:
    return callable(hess) and not hessian.is_strategy(hess)


def _check_functions(arguments: Arguments) -> None:
    jac, hess = arguments.jac, arguments.hess
    if not callable(arguments.fun):
        raise TypeError(f"`fun` must be a function, not {arguments.fun!r:.80}.")
    if isinstance(jac, str):
        check_choice("jac", jac, hessian.SCHEMES)
    elif not (jac is None or isinstance(jac, bool) or callable(jac)):
        raise ValueError(f"`jac` must be a function, True or None, not {jac!r:.80}.")
    if isinstance(hess, str):
        check_choice("hess", hess, hessian.SCHEMES)
    elif isinstance(hess, type) or not (hess is None or callable(hess) or hessian.is_strategy(hess)):
        raise ValueError(
            f"`hess` must be a function, a HessianUpdateStrategy instance or one of {hessian.SCHEMES}, not "
            f"{type(hess).__name__}. For a constant matrix H, pass lambda x: H."
        )
    if not (arguments.hessp is None or callable(arguments.hessp)):
        raise ValueError(f"`hessp` must be a function hessp(x, p), not {arguments.hessp!r:.80}.")
