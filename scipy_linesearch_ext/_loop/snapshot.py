"""Take a solver's state out of it, and put it into a new one."""

import dataclasses
import warnings
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeWarning

from .._objective.differences import Plan
from .._objective.objective import MeasuredNoise, Sample
from ..first_steps import LastSearch
from . import attributes
from .attributes import Arrays
from .course import Progress
from .endings import Ending
from .solver import Solver
from .state import SolverState
from .stopping import Tolerances

# Another machine's rounding changes f by less than this share; more means another objective.
_SAME_VALUE = 1e-9


def capture(solver: Solver) -> SolverState:
    """The solver's state. It shares the direction's arrays, so the solver must not go on."""
    course, objective = solver.course, solver.course.objective
    calls, differences = objective.calls, objective.differences
    arrays: Arrays = {"x0": objective.x0}
    for name, sample in (("current", course.sample), ("best", objective.best)):
        arrays |= {f"{name}.x": sample.x, f"{name}.value": np.array(sample.value)}
        if sample.gradient is not None:
            arrays[f"{name}.gradient"] = sample.gradient
    if differences and differences.plan.steps is not None:
        arrays["difference_steps"] = differences.plan.steps
    if objective.sizes.ceilings is not None:
        arrays["size_ceilings"] = objective.sizes.ceilings
    for name, owner in _owners(solver).items():
        arrays |= attributes.read(owner, name)
    header = {
        **_identity(solver),
        "progress": {**vars(course.progress), "history": list(course.progress.history)},
        "tolerances": _tolerances(solver),
        "started": solver.started,
        "has_run": solver.run is not None,
        "counts": [calls.nfev, calls.njev, course.hessian.nhev],
        "value_precision": calls.value_precision,
        "noise": objective.measured_noise,
        "met_minus_infinity": objective.met_minus_infinity,
        "difference_order": differences.plan.order if differences else None,
    }
    return SolverState(header, arrays)


def original_start(state: SolverState, x0: NDArray[Any]) -> NDArray[Any]:
    """The start of the saved run, provided that `x0` belongs to that run."""
    arrays = state._arrays
    if x0.shape != arrays["x0"].shape:
        raise ValueError(f"`resume` holds a run with {arrays['x0'].size} variables, but x0 has {x0.size}.")
    if not any(np.array_equal(x0, arrays[name]) for name in ("x0", "current.x", "best.x")):
        raise ValueError(
            "With `resume`, x0 must be the stopped run's x or its x0. To start from another point with "
            "the curvature learnt so far, pass the option hess_inv0=result.hess_inv instead."
        )
    return arrays["x0"].copy()


def check_match(solver: Solver, state: SolverState) -> None:
    """Raise unless `state` comes from a run like the one that `solver` is about to make."""
    for aspect, value in _identity(solver).items():
        saved = state._header[aspect]
        # A setting that a later release adds is not in an older file, and has its default there.
        same = saved.items() <= value.items() if isinstance(saved, dict) else saved == value
        if not same:
            raise ValueError(
                f"`resume` holds a run with the {aspect} {saved}, but this one has {value}. Resume with the "
                "same method and arguments, or start afresh from the result's x."
            )


def restore(solver: Solver, state: SolverState, stacklevel: int) -> None:
    """Put a copy of `state` into a solver that has not started."""
    header, arrays = state._header, state._arrays
    course, objective = solver.course, solver.course.objective
    calls = objective.calls
    calls.nfev, calls.njev, course.hessian.nhev = header["counts"]
    calls.value_precision = header["value_precision"]
    objective.measured_noise = MeasuredNoise(*header["noise"])
    objective.met_minus_infinity = header["met_minus_infinity"]
    objective.sizes.ceilings = arrays.get("size_ceilings")
    if objective.differences:
        objective.differences.plan = Plan(header["difference_order"], arrays.get("difference_steps"))
    progress = course.progress = Progress(**header["progress"])
    progress.history = list(progress.history)
    progress.last = progress.last and LastSearch(*progress.last)
    progress.claim = progress.claim and Ending(*progress.claim)
    course.sample, objective.best = _sample(arrays, "current"), _sample(arrays, "best")
    if np.array_equal(course.sample.x, objective.best.x):
        objective.best = course.sample
    solver.started = header["started"]
    if not solver.started:
        return
    value, _ = calls.value(course.sample.x)
    if not abs(value - course.sample.value) <= _SAME_VALUE * abs(value) + 2 * course.noise:
        warnings.warn(
            f"`resume` holds a run that had f = {course.sample.value:.10g} at its x, but f is now "
            f"{value:.10g} there. The run starts afresh from that x.",
            OptimizeWarning,
            stacklevel=stacklevel + 1,
        )
        course.progress = Progress(nit=progress.nit)
        course.sample = objective.best = Sample(course.sample.x, value)
        solver.started = False
        return
    course.move_to(course.sample)
    if header["has_run"]:
        solver.run = solver.strategies.direction.start(course.point)
    owners = _owners(solver)
    if header["tolerances"] != _tolerances(solver):  # what the other rule knew and claimed is void
        del owners["rule"]
        progress.claim = solver.rule.at_point(course)
    for name, owner in owners.items():
        attributes.write(owner, arrays, name)


def _owners(solver: Solver) -> dict[str, object]:
    return {"direction": solver.run, "rule": solver.rule, "hessian": solver.course.hessian.strategy}


def _tolerances(solver: Solver) -> dict[str, float] | None:
    if not isinstance(solver.rule, Tolerances):
        return None
    return {name: float(value) for name, value in vars(solver.rule).items() if value is not None}


def _sample(arrays: Arrays, name: str) -> Sample:
    return Sample(arrays[f"{name}.x"], float(arrays[f"{name}.value"]), arrays.get(f"{name}.gradient"))


def _identity(solver: Solver) -> dict[str, Any]:
    """What must be the same for a saved state to make sense."""
    objective, direction = solver.course.objective, solver.strategies.direction
    settings: dict[str, Any] = vars(direction) if dataclasses.is_dataclass(direction) else {}
    box, differences, strategy = objective.box, objective.differences, solver.course.hessian.strategy
    return {
        "direction": {
            "class": type(direction).__name__,
            **{name: value for name, value in settings.items() if isinstance(value, str | int | float)},
        },
        "dtype": objective.calls.dtype.name,
        "gradient": differences.scheme if differences else "given",
        "hess update": "none" if strategy is None else type(strategy).__name__,
        "bounds": "none" if box is None else f"of checksum {_checksum(box.lower, box.upper)}",
    }


def _checksum(*vectors: NDArray[Any]) -> int:
    return zlib.crc32((np.concatenate(vectors) + 0.0).astype("<f8").tobytes())  # -0.0 + 0.0 is 0.0
