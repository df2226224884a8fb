"""What must be the same for a saved state to make sense in a new run."""

import dataclasses
import zlib
from typing import Any

import numpy as np

from .._loop.solver import Solver
from .._policies.stopping import Tolerances
from .._support.types import Vector
from .solver_state import SolverState


def identity(solver: Solver) -> dict[str, Any]:
    """The aspects of a run that a resumed one must share."""
    objective, direction = solver.state.objective, solver.strategies.direction
    box, differences, strategy = objective.box, objective.differences, solver.state.hessian.strategy
    return {
        "direction": {"class": type(direction).__name__, **_settings(direction)},
        "dtype": objective.calls.dtype.name,
        "gradient": differences.scheme if differences else "given",
        "hess update": "none" if strategy is None else type(strategy).__name__,
        "bounds": "none" if box is None else f"of checksum {_checksum(box.lower, box.upper)}",
    }


def tolerances(solver: Solver) -> dict[str, float] | None:
    """The user's tolerances, which may change from one call to the next."""
    if not isinstance(solver.rule, Tolerances):
        return None
    given = {name: getattr(solver.rule, name) for name in ("gtol", "norm", "ftol", "xtol", "xrtol")}
    return {name: float(value) for name, value in given.items() if value is not None}


def original_start(saved: SolverState, x0: Vector) -> Vector:
    """The start of the saved run, provided that `x0` belongs to that run."""
    arrays = saved._entries()
    if x0.shape != arrays["x0"].shape:
        raise ValueError(f"`resume` holds a run with {arrays['x0'].size} variables, but x0 has {x0.size}.")
    if not any(np.array_equal(x0, arrays[name]) for name in ("x0", "current.x", "best.x", "set_aside.x")):
        raise ValueError(
            "With `resume`, x0 must be the stopped run's x or its x0. To start from another point with "
            "the curvature learnt so far, pass the option hess_inv0=result.hess_inv instead."
        )
    return arrays["x0"].astype(float)


def check_match(solver: Solver, saved: SolverState) -> None:
    """Raise unless `saved` comes from a run like the one that `solver` is about to make."""
    for aspect, value in identity(solver).items():
        before = saved._header[aspect]
        # A setting that a later release adds is not in an older file, and has its default there.
        if not (before.items() <= value.items() if isinstance(before, dict) else before == value):
            raise ValueError(
                f"`resume` holds a run with the {aspect} {before}, but this one has {value}. Resume with the "
                "same method and arguments, or start afresh from the result's x."
            )


def _settings(direction: Any) -> dict[str, Any]:
    names = (
        [field.name for field in dataclasses.fields(direction)] if dataclasses.is_dataclass(direction) else []
    )
    # Version 1 also recorded what a dataclass sets outside its fields.
    names += list(getattr(direction, "__dict__", ())) if names else []
    given = {name: getattr(direction, name, None) for name in names}
    plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in given.items()}
    return {name: value for name, value in plain.items() if isinstance(value, str | int | float)}


def _checksum(*vectors: Vector) -> int:
    return zlib.crc32((np.concatenate(vectors) + 0.0).astype("<f8").tobytes())  # -0.0 + 0.0 is 0.0
