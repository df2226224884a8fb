"""Build a solver from the arguments and options, before any of the user's code runs."""

from collections.abc import Sized

from scipy.optimize import OptimizeWarning

from .._loop.solver import Solver, Strategies
from .._measuring.context import Context
from .._measuring.record import Measurements
from .._objective import differences, hessian
from .._objective.calls import Calls
from .._objective.convert import check_finite
from .._objective.objective import Objective
from .._parallel.workers import Workers
from .._policies.state import State
from .._saving import identity
from .._saving.solver_state import SolverState
from .._scipy.arguments import Arguments, check_hessians
from .._scipy.bounds import read_bounds
from .._scipy.options import DIFFERENCE_OPTIONS, Options
from .._support.warn import only_for_differences, warn


def build_solver(
    arguments: Arguments, options: Options, strategies: Strategies, state: SolverState | None
) -> Solver:
    """A solver that has not started."""
    x0, dtype, jac, hess, hessp = (
        arguments.x0,
        arguments.dtype,
        arguments.jac,
        arguments.hess,
        arguments.hessp,
    )
    n, declared = x0.size, strategies.declared
    if declared.hessian_use is None:
        hess = hessp = None  # packages pass a `hess` that they never expect to be called, and that may fail
    check_hessians(hess, hessp, jac)
    assembles = declared.hessian_use == "matrix" and not callable(hess)
    if declared.stores_matrix or assembles or hessian.is_strategy(hess):
        hessian.refuse_oversized(n, options.max_dense_size, strategy=hessian.is_strategy(hess))
    if check_size := getattr(strategies.direction, "check_size", None):
        check_size(n)
    box = read_bounds(arguments.bounds, n, dtype)
    if box is not None:
        x0 = box.project(x0)
    check_finite(x0, "x0")
    if state is not None:
        x0 = identity.original_start(state, x0)

    workers, settings = Workers(options.given.get("workers")), options.differences(arguments.scheme)
    if jac is None:
        workers.check_sendable((arguments.fun, arguments.args))
    calls = Calls(arguments.fun, jac, arguments.args, n, dtype, workers)
    calls.catch = options.catch()
    calls.fun_before_jac = options.fun_before_jac(default=declared.hessian_use is None)
    estimator = None if jac is not None else differences.Differences(calls, box, settings)
    stencil = None if estimator is None else differences.Stencil(estimator.orders[0])
    objective = Objective(calls, box, x0, estimator)
    second = hessian.Hessian(
        calls,
        hess,
        hessp,
        step=None if jac is None else settings.absolute_step,
        max_dense_size=options.max_dense_size,
    )
    solver = Solver(
        State(Context(objective, second, Measurements(stencil)), options.max_step(), objective.best),
        strategies,
        options.stopping_rule(),
    )
    if state is not None:
        identity.check_match(solver, state)
    return solver


def warn_of_unused(name: str, arguments: Arguments, options: Options, solver: Solver) -> None:
    """Warn of what was given but plays no part, or not its usual part."""
    uses_hessian, second = solver.strategies.declared.hessian_use is not None, solver.state.hessian
    unused = list(options.unused)
    if arguments.jac is not None:
        takes_eps = uses_hessian and second.is_differenced and arguments.hess != "cs"
        for option in DIFFERENCE_OPTIONS:
            if option in options.given and not (option == "eps" and takes_eps):
                unused.append(only_for_differences(option))
    elif "fun_before_jac" in options.given:
        unused.append("`fun_before_jac` has no effect without `jac`.")
    if unused:
        warn(" ".join(unused), OptimizeWarning)
    given = [argument for argument in ("hess", "hessp") if getattr(arguments, argument) is not None]
    for argument in () if uses_hessian else given:
        warn(f"Method {name} does not use Hessian information ({argument}).", RuntimeWarning)
    constraints = arguments.constraints
    if constraints is not None and not (isinstance(constraints, Sized) and not len(constraints)):
        warn(f"Method {name} cannot handle constraints, and ignores them. Use method=sqp.", RuntimeWarning)
