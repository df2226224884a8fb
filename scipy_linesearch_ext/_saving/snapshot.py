"""Take a solver's state out of it, and put it into a new one."""

import dataclasses
import math
from typing import Any

import numpy as np

from .._loop.solver import Solver
from .._measuring.gradients import guessed_stencil
from .._measuring.record import Measurements
from .._objective.objective import Sample
from .._policies.state import State
from ..directions import DirectionRun
from ..directions._dense_inverse import DenseSettings
from . import attributes, fields, schema
from .fields import Arrays, damaged
from .identity import identity, tolerances
from .solver_state import SolverState

# Another machine's rounding changes f by less than this share; more means another objective.
_SAME_VALUE = 1e-9


def capture(solver: Solver) -> SolverState:
    """The solver's state. It shares arrays with the solver: copy it if that goes on."""
    state, objective, progress = solver.state, solver.state.objective, solver.state.progress
    known, rows = (
        state.hessian.known(state.sample),
        [(each.x, each.value, each.gradient) for each in progress.iterates],
    )
    links = schema.Links(
        x0=objective.x0,
        history=progress.history,
        has_direction=state.direction is not None,
        hessian_known=known is not None,
        hessian_matrix=known if isinstance(known, np.ndarray) else None,
        iterates=schema.Iterates(*map(np.array, zip(*rows, strict=True))) if rows else None,
    )
    arrays = fields.read(state, (*schema.COUNTS, *schema.PRECISION, *schema.RUN))
    for record, owner in (
        (schema.LINKS, links),
        (schema.PROGRESS, progress),
        (schema.MEASUREMENTS, state.context.measured),
        (schema.CURRENT, state.sample),
        (schema.BEST, objective.best),
        (schema.SET_ASIDE, objective.set_aside),
        (schema.CLAIM, state.claim),
    ):
        arrays |= record.entries(owner)
    arrays |= attributes.read(state.direction, schema.DIRECTION)
    arrays |= attributes.read(state.hessian.strategy, schema.STRATEGY)
    return SolverState(
        {**identity(solver), "tolerances": tolerances(solver), "version": schema.VERSION}, arrays
    )


def restore(solver: Solver, saved: SolverState) -> str:
    """Put a copy of `saved` into a new solver. Returns a warning, if f is another function."""
    state, objective, arrays = solver.state, solver.state.objective, saved._entries()
    fields.write(state, arrays, (*schema.COUNTS, *schema.PRECISION))
    sample, measured = schema.CURRENT.build(arrays), schema.MEASUREMENTS.build(arrays)
    if math.isfinite(sample.value):
        now = Sample(sample.x, *objective.calls.value(sample.x))
        noise = state.context.knowing(measured).noise(sample.value)
        if not abs(now.value - sample.value) <= _SAME_VALUE * abs(sample.value) + 2 * noise:
            state.sample = now
            objective.best = now if math.isfinite(now.value) else objective.best
            return (
                f"`resume` holds a run that had f = {sample.value:.10g} at its x, but f is now "
                f"{now.value:.10g} there. The run starts afresh from that x."
            )
    state.sample = sample
    links = schema.LINKS.build(arrays)
    _restore_progress(state, arrays, links)
    _restore_measurements(state, measured)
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
    if saved._version == 1 or saved._header["tolerances"] != tolerances(solver):
        state.claim = solver.rule.after_step(state, None)  # another rule's claim is void
    return ""


def calls_spent(saved: SolverState) -> int:
    """The calls of f before the run was stopped."""
    return int(saved._entries()["nfev"])


def _restore_progress(state: State, arrays: Arrays, links: schema.Links) -> None:
    objective, sample, best = state.objective, state.sample, schema.BEST.build(arrays)
    fields.write(state, arrays, schema.RUN)
    iterates = tuple(
        Sample(x, float(value), gradient) for x, value, gradient in zip(*links.iterates or (), strict=True)
    )
    state.progress = dataclasses.replace(
        schema.PROGRESS.build(arrays),
        nit=state.progress.nit,
        history=links.history.tolist(),
        iterates=iterates,
    )
    state.claim, objective.set_aside = schema.CLAIM.build(arrays), schema.SET_ASIDE.build(arrays)
    objective.best = sample if np.array_equal(best.x, sample.x) and best.value == sample.value else best


def _restore_measurements(state: State, measured: Measurements) -> None:
    context, sample, differences = state.context, state.sample, state.objective.differences
    curvature, stencil = measured.curvature, measured.stencil
    if curvature is not None:  # a measurement is recognized by the identity of its x
        twins = (known.x for known in (sample, state.objective.best) if np.array_equal(known.x, curvature.x))
        measured = measured._replace(curvature=curvature._replace(x=next(twins, curvature.x)))
    context.measured = measured
    if (differences is None) != (stencil is None):
        raise damaged("difference_order", "does not fit this run's settings")
    if differences is None or stencil is None:
        return
    if stencil.order not in differences.orders:
        raise damaged("difference_order", f"is not one of {differences.orders}")
    if curvature and curvature.samples and curvature.samples.offsets.shape[1] != differences.indices.size:
        raise damaged("axis_samples.offsets", "does not fit the bounds")
    if state.started and stencil.steps is None and not differences.exact:  # version 1 fitted them late
        context.measured = measured._replace(stencil=guessed_stencil(context, sample, stencil.order))


def _blank_run(solver: Solver) -> tuple[DirectionRun, list[object]]:
    """A run to write into, and the parts of another run: any that both have, `start` did not create."""
    state = solver.state
    direction: Any = solver.strategies.direction
    is_dense = isinstance(direction, DenseSettings) and attributes.is_built_in(direction)
    if is_dense and (direction.initial == "hessian" or direction.hess_inv0 is not None):
        # The first matrix is overwritten, so it is not worth a call of the user's code.
        direction = dataclasses.replace(direction, initial="identity", hess_inv0=None)
    run = direction.start(state.view(state.sample, may_measure=False))
    if earlier := list(attributes.parts(run)):
        run = direction.start(state.view(state.sample, may_measure=False))
    return run, earlier
