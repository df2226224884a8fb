"""Take a solver's state out of it, and put it into a new one."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._differences.stencils import AxisSamples
from .._endings import Ending
from .._loop.solver import Solver
from .._objective.curvature import Curvature
from .._objective.objective import MeasuredNoise, Sample
from .._state import State
from .._types import Matrix, Vector
from ..directions import DirectionRun
from ..directions._dense_inverse import DenseSettings
from ..first_steps import LastSearch
from . import attributes, fields, schema
from .fields import Arrays, damaged
from .identity import identity, tolerances
from .solver_state import SolverState

# Another machine's rounding changes f by less than this share; more means another objective.
_SAME_VALUE = 1e-9
_ASSIGNED = (*schema.COUNTS, *schema.PRECISION, *schema.PROGRESS, *schema.OBJECTIVE)
_RECORD_CLASSES = schema.RECORDS | schema.OPTIONAL_RECORDS


class Links(NamedTuple):
    """The values behind `schema.LINKS`."""

    x0: Vector
    history: Any
    has_direction: bool
    # Whether the Hessian at the iterate had been obtained, and that matrix if it is dense.
    hessian_known: bool
    hessian_matrix: Matrix | None


def capture(solver: Solver) -> SolverState:
    """The solver's state. It shares arrays with the solver: copy it if that goes on."""
    state, objective = solver.state, solver.state.objective
    known = state.hessian.known(state.sample)
    dense = known if isinstance(known, np.ndarray) else None
    links = Links(objective.x0, state.progress.history, state.direction is not None, known is not None, dense)
    arrays = fields.read(state, _ASSIGNED) | fields.read(links, schema.LINKS)
    records = {
        "current.": state.sample,
        "best.": objective.best,
        "set_aside.": objective.set_aside,
        "noise.": objective.measured_noise,
        "last_search.": state.progress.last,
        "claim.": state.claim,
        "curvature.": objective.curvature,
        "axis_samples.": objective.curvature and objective.curvature.samples,
    }
    for prefix, table in _RECORD_CLASSES.items():
        arrays |= fields.read(records[prefix], table, prefix)
    arrays |= attributes.read(state.direction, schema.DIRECTION)
    arrays |= attributes.read(state.hessian.strategy, schema.STRATEGY)
    return SolverState(
        {**identity(solver), "tolerances": tolerances(solver), "version": schema.VERSION}, arrays
    )


def restore(solver: Solver, saved: SolverState) -> str:
    """Put a copy of `saved` into a new solver. Returns a warning, if f is another function."""
    state, objective, arrays = solver.state, solver.state.objective, saved._entries()
    fields.write(state, arrays, (*schema.COUNTS, *schema.PRECISION))
    sample = _record(arrays, "current.", Sample)
    objective.measured_noise = _record(arrays, "noise.", MeasuredNoise)
    if math.isfinite(sample.value):
        now = Sample(sample.x, *objective.calls.value(sample.x))
        if not abs(now.value - sample.value) <= _SAME_VALUE * abs(sample.value) + 2 * objective.noise(
            sample.value
        ):
            state.sample, objective.measured_noise = now, MeasuredNoise()
            objective.best = now if math.isfinite(now.value) else objective.best
            return (
                f"`resume` holds a run that had f = {sample.value:.10g} at its x, but f is now "
                f"{now.value:.10g} there. The run starts afresh from that x."
            )
    state.sample = sample
    links = Links(**fields.values(arrays, schema.LINKS))
    _restore_progress(state, arrays, links)
    _restore_objective(state, arrays)
    if not state.started:
        return ""
    state.point = state.view(sample)
    options = {"n": sample.x.size, "version": saved._version}
    if state.hessian.strategy is not None:
        attributes.check_matrices(state.hessian.strategy, arrays, schema.STRATEGY)
        attributes.write(state.hessian.strategy, arrays, schema.STRATEGY, shared=(), **options)
    if links.has_direction:
        run, shared = _blank_run(solver)
        attributes.write(run, arrays, schema.DIRECTION, shared=shared, **options)
        state.direction = run
    state.hessian.recall(sample, links.hessian_matrix)
    if links.hessian_known and links.hessian_matrix is None:
        state.hessian.stored(sample)
    if saved._version == 1 or saved._header["tolerances"] != tolerances(
        solver
    ):  # another rule's claim is void
        state.claim = solver.rule.after_step(state, None)
    return ""


def calls_spent(saved: SolverState) -> int:
    """The calls of f before the run was stopped."""
    return int(saved._entries()["nfev"])


def _restore_progress(state: State, arrays: Arrays, links: Links) -> None:
    fields.write(state, arrays, schema.PROGRESS)
    state.progress.history = links.history.tolist()
    state.progress.last = _record(arrays, "last_search.", LastSearch)
    state.claim = _record(arrays, "claim.", Ending)


def _restore_objective(state: State, arrays: Arrays) -> None:
    objective, sample, differences = state.objective, state.sample, state.objective.differences
    fields.write(state, arrays, schema.OBJECTIVE)
    best = _record(arrays, "best.", Sample)
    objective.best = sample if np.array_equal(best.x, sample.x) and best.value == sample.value else best
    objective.set_aside = _record(arrays, "set_aside.", Sample)
    if curvature := _record(arrays, "curvature.", Curvature):
        # A measurement is recognized by the identity of its x.
        x = next((known.x for known in (sample, best) if np.array_equal(known.x, curvature.x)), curvature.x)
        objective.curvature = curvature._replace(x=x, samples=_record(arrays, "axis_samples.", AxisSamples))
    if differences is None:
        return
    if differences.order not in differences.orders:
        raise damaged("difference_order", f"is not one of {differences.orders}")
    if arrays["axis_samples.offsets"].shape[-1] not in (0, differences.indices.size):
        raise damaged("axis_samples.offsets", "does not fit the bounds")
    if (
        state.started and differences.fitted_steps is None and not differences.exact
    ):  # version 1 fitted them late
        objective.guess_steps(differences, sample)


def _record(arrays: Arrays, prefix: str, make: Callable[..., Any]) -> Any:
    return (
        None
        if schema.is_absent(arrays, prefix)
        else make(**fields.values(arrays, _RECORD_CLASSES[prefix], prefix))
    )


def _blank_run(solver: Solver) -> tuple[DirectionRun, list[object]]:
    """A run to write into, and the parts of another run: any that both have, `start` did not create."""
    state = solver.state
    direction: Any = solver.strategies.direction
    is_dense = isinstance(direction, DenseSettings) and attributes.is_built_in(direction)
    if is_dense and (direction.initial == "hessian" or direction.hess_inv0 is not None):
        # The first matrix is overwritten, so it is not worth a call of the user's code.
        direction = dataclasses.replace(direction, initial="identity", hess_inv0=None)
    run = direction.start(state.view_without_measuring(state.sample))
    if earlier := list(attributes.parts(run)):
        run = direction.start(state.view_without_measuring(state.sample))
    return run, earlier
