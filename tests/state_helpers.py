"""The state of a run at a chosen point, for tests that call one part of the core."""

import copy
import math

import numpy as np
from fit_helpers import gradient_of

from scipy_linesearch_ext._measuring.context import Context
from scipy_linesearch_ext._measuring.gradients import first_gradient
from scipy_linesearch_ext._measuring.record import Measurements, Noise
from scipy_linesearch_ext._objective.calls import Calls
from scipy_linesearch_ext._objective.differences import Differences, DifferenceSettings, Stencil
from scipy_linesearch_ext._objective.hessian import Hessian
from scipy_linesearch_ext._objective.objective import Objective
from scipy_linesearch_ext._parallel.workers import Workers
from scipy_linesearch_ext._policies.model import measure_model
from scipy_linesearch_ext._policies.state import Progress, State
from scipy_linesearch_ext._scipy.bounds import read_bounds


def vector(*entries):
    return np.array(entries, dtype=float)


def calls_of(fun, jac=None, n=1, dtype=float, workers=None):
    return Calls(fun, jac, (), n, np.dtype(dtype), Workers(workers))


def objective_of(fun, x0, jac=None, bounds=None, dtype=float, **settings):
    """An objective that has not been called. Without `jac` it takes differences with these `settings`."""
    x0 = vector(*x0)
    calls, box = calls_of(fun, jac, x0.size, dtype), read_bounds(bounds, x0.size, np.dtype(dtype))
    return Objective(calls, box, x0, None if jac else Differences(calls, box, DifferenceSettings(**settings)))


def context_of(fun, x0, hess=None, hessp=None, **keywords):
    """An objective of which nothing has been measured."""
    objective = objective_of(fun, x0, **keywords)
    hessian = Hessian(objective.calls, hess, hessp, step=None, max_dense_size=math.inf)
    stencil = objective.differences and Stencil(objective.differences.orders[0])
    return Context(objective, hessian, Measurements(stencil))


def state_at(
    fun, x, jac="exact", *, x0=None, bounds=None, hess=None, noise=0.0, stall="", scheme="auto", **progress
):
    """A run that has come from `x0` to `x`: by default in one step, which lowered f by 1."""
    x = vector(*x)
    jac = gradient_of(fun) if jac == "exact" else jac
    context = context_of(fun, x if x0 is None else x0, hess, jac=jac, bounds=bounds, scheme=scheme)
    sample = context.objective.sample(x)
    state = State(context, None, sample, started=True, stall=stall)
    state.progress = Progress(**{"nit": 1, "decrease": 1.0, "lowest_value": sample.value, **progress})
    context.objective.start_value = sample.value + state.progress.decrease
    context.measured = context.measured._replace(noise=Noise(noise, abs(sample.value)))
    sample.gradient, context.measured = quietly(first_gradient, context, sample)
    state.point = quietly(state.view, sample)
    return state


def quietly(function, *arguments, **keywords):
    """Call `function` as the solver does, with floating-point warnings off."""
    with np.errstate(all="ignore"):
        return function(*arguments, **keywords)


def ask(policy, state, *arguments, **keywords):
    """What `policy` answers. It may evaluate f, but must leave the run as it is."""

    def run():
        place = state.sample.x.tolist(), state.sample.value, id(state.point)
        return (
            copy.copy(state.progress),
            list(state.progress.history),
            place,
            state.stall,
            state.claim,
            state.ending,
            id(state.context.measured),
        )

    before = run()
    answer = quietly(policy, state, *arguments, **keywords)
    assert run() == before
    return answer


def model_at(state):
    """The model at the iterate. What has been measured for it is installed, as the loop would."""
    model, state.context.measured = ask(measure_model, state)
    return model


def quadratic(matrix, centre=0.0, floor=1.0):
    """A quadratic function with this Hessian or diagonal, and its gradient."""
    matrix = np.diag(matrix) if np.ndim(matrix) == 1 else np.array(matrix)
    return lambda x: floor + 0.5 * (x - centre) @ matrix @ (x - centre), lambda x: matrix @ (x - centre)


def started(fun, x0, **keywords):
    """A context, and its sample at `x0` with the gradient."""
    context = context_of(fun, x0, **keywords)
    sample = context.objective.sample(context.objective.x0)
    sample.gradient, context.measured = quietly(first_gradient, context, sample)
    return context, sample
