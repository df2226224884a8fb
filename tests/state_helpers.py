"""The state of a run at a chosen point, for tests that call one part of the core."""

import copy
import math

import numpy as np
from fit_helpers import gradient_of

from scipy_linesearch_ext._objective.calls import Calls
from scipy_linesearch_ext._objective.differences import Differences, DifferenceSettings
from scipy_linesearch_ext._objective.hessian import Hessian
from scipy_linesearch_ext._objective.objective import MeasuredNoise, Objective
from scipy_linesearch_ext._objective.point import Context
from scipy_linesearch_ext._policies.model import measure_model
from scipy_linesearch_ext._scipy.bounds import read_bounds
from scipy_linesearch_ext._state import Progress, State
from scipy_linesearch_ext._workers import Workers


def vector(*entries):
    return np.array(entries, dtype=float)


def calls_of(fun, jac=None, n=1, dtype=float, workers=None):
    return Calls(fun, jac, (), n, np.dtype(dtype), Workers(workers))


def objective_of(fun, x0, jac=None, bounds=None, dtype=float, **settings):
    """An objective that has not been called. Without `jac` it takes differences with these `settings`."""
    x0 = vector(*x0)
    calls, box = calls_of(fun, jac, x0.size, dtype), read_bounds(bounds, x0.size, np.dtype(dtype))
    return Objective(calls, box, x0, None if jac else Differences(calls, box, DifferenceSettings(**settings)))


def state_at(
    fun, x, jac="exact", *, x0=None, bounds=None, hess=None, noise=0.0, stall="", scheme="auto", **progress
):
    """A run that has come from `x0` to `x`: by default in one step, which lowered f by 1."""
    x = vector(*x)
    jac = gradient_of(fun) if jac == "exact" else jac
    objective = objective_of(fun, x if x0 is None else x0, jac, bounds, scheme=scheme)
    hessian = Hessian(objective, hess, None, step=None, max_dense_size=math.inf)
    sample = objective.sample(x)
    state = State(Context(objective, hessian, []), None, sample, started=True, stall=stall)
    state.progress = Progress(**{"nit": 1, "decrease": 1.0, "lowest_value": sample.value, **progress})
    objective.start_value = sample.value + state.progress.decrease
    objective.measured_noise = MeasuredNoise(noise, abs(sample.value))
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
        return copy.deepcopy(state.progress), place, state.stall, state.claim, state.ending, state.noise

    before = run()
    answer = quietly(policy, state, *arguments, **keywords)
    assert run() == before
    return answer


def model_at(state):
    return ask(measure_model, state, thorough=True)


def quadratic(matrix, centre=0.0, floor=1.0):
    """A quadratic function with this Hessian or diagonal, and its gradient."""
    matrix = np.diag(matrix) if np.ndim(matrix) == 1 else np.array(matrix)
    return lambda x: floor + 0.5 * (x - centre) @ matrix @ (x - centre), lambda x: matrix @ (x - centre)


def started(fun, x0, **keywords):
    """An objective, and its sample at `x0` with the gradient."""
    objective = objective_of(fun, x0, **keywords)
    sample = objective.sample(objective.x0)
    quietly(objective.gradient, sample)
    return objective, sample
