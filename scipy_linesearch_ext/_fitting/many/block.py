"""The fits of one block: all curves together first, and then the doubtful ones alone."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._linalg.vectors import generic_vector
from ..._policies.stopping import IMMATERIAL
from ..._support.types import Indices, Vector
from .alone import fit_alone
from .background import is_background
from .broadcasting import complaint
from .calls import NotBroadcasting
from .check import inverses, is_accurate, is_confined
from .curves import Curves
from .inputs import Inputs
from .iteration import MOST_RAISES, Iteration
from .jacobians import Jacobians
from .objective import BlockObjective
from .result import Outcomes
from .settings import Settings
from .stacks import Stack, pick, put

# The background is sorted out in stages: after so many more steps, at the significance to this power. The
# earlier the stage, the clearer it must be that a curve has no signal.
_STAGES = ((4, 0.25), (4, 0.5), (8, 1.0))
# After this many more steps, which for a few curves cost about as much as the full solver does, differences
# of the second order get the second number of steps. Then the full solver takes over.
_MOST_STEPS, _MOST_REFINED_STEPS = 60, 15
# A curve that may be on a saddle is moved off it, by this share of each scale.
_NUDGE = 1e-2
# The GNU C library returns free memory to the system, to fault it in again at the next step, once there is
# twice as much as in the largest array freed so far (see M_MMAP_THRESHOLD in mallopt(3)). Freeing an array of
# this size prevents that, and costs nothing since it is never touched.
_SPARE_BYTES = 2**24


class FittedBlock(NamedTuple):
    """The outcomes, and the warning if a function has turned out not to broadcast."""

    outcomes: Outcomes
    complaint: str | None
    was_interrupted: bool


def fit_block(settings: Settings, block: Inputs) -> FittedBlock:
    """Fit the curves of a block. An interrupt leaves those that have ended."""
    size, warning = (block.count, block.p0.value.shape[-1]), None
    outcomes = Outcomes(*size)
    np.empty(_SPARE_BYTES, np.uint8)
    try:
        with np.errstate(all="ignore"):
            curves = Curves(block, settings.box, settings.nan_policy)
            try:
                doubtful = _BlockFit(settings, curves, outcomes).run()
            except NotBroadcasting as fault:
                warning = complaint("`f` or `jac`" if callable(settings.jac) else "`f`", fault)
                settings, outcomes = replace(settings, layout=None, jac_layout=None), Outcomes(*size)
                doubtful = _BlockFit(settings, curves, outcomes).run()
                warning = None if outcomes.have_all_raised() else warning
            for row in doubtful.tolist():
                fit_alone(settings, curves.alone(row), curves.starts[row], outcomes, row)
    except KeyboardInterrupt:
        return FittedBlock(outcomes, warning, was_interrupted=True)
    return FittedBlock(outcomes, warning, was_interrupted=False)


class _BlockFit:
    """Ends as many curves as the iteration of the block can vouch for."""

    def __init__(self, settings: Settings, curves: Curves, outcomes: Outcomes) -> None:
        for reason, faulty in curves.faults.items():
            outcomes.end(faulty, reason)
        self._settings, self._outcomes = settings, outcomes
        self._objective = objective = BlockObjective(settings, curves)
        is_finite = objective.cost[curves.usable] < np.inf
        self._started, failed = curves.usable[is_finite], curves.usable[~is_finite]
        objective.verify(failed)
        outcomes.end(failed, "nonfinite_start")
        self._without_raised(failed, 1)
        order = 2 if settings.jac == "3-point" else 1
        self._jacobians = Jacobians(objective, order, complex_step=settings.jac == "cs")
        self._iteration = Iteration(objective, self._jacobians, self._started)

    def run(self) -> Indices:
        """Returns the curves that are left for the full solver."""
        objective, iteration, rows = self._objective, self._iteration, self._started
        level = self._settings.significance
        if not self._jacobians.is_differenced:
            rows = self._without_raised(rows, 1)
        going = rows
        for steps, power in _STAGES:
            going = iteration.run(going, steps)
            rows = self._without_raised(rows, MOST_RAISES)
            rows = self._without_background(rows, iteration.gain[rows], level**power)
            going = self._outcomes.open(going)
        iteration.run(going, _MOST_STEPS)
        rows = self._without_plain(rows, objective.x0)
        if rows.size:
            origins = self._nudge(rows)
            self._jacobians.refine(rows)
            iteration.restart(rows)
            iteration.run(rows, _MOST_REFINED_STEPS)
            rows = self._without_plain(rows, origins)
        # The noise that has passed by chance would take the full solver longer than all the rest has taken.
        return self._without_background(rows, np.zeros(rows.size), level * level)

    def _without_raised(self, rows: Indices, most: int) -> Indices:
        """End the curves for which the user's functions have raised this often, and return the others."""
        objective = self._objective
        has_raised = objective.raises[rows] >= most
        if has_raised.any():
            self._keep_best(rows[has_raised])
            self._outcomes.end(rows[has_raised], "raised", objective.error)
        return rows[~has_raised]

    def _without_background(self, rows: Indices, gains: Vector, level: float) -> Indices:
        """End the curves that hold nothing to fit, and return the others."""
        if level == 1:
            return rows
        absolute_sigma = self._settings.absolute_sigma
        background = is_background(self._objective, rows, gains, level, absolute_sigma=absolute_sigma)
        self._keep_best(rows[background])
        self._outcomes.end(rows[background], "no_signal")
        return rows[~background]

    def _without_plain(self, rows: Indices, origins: Stack) -> Indices:
        """End the curves that have come from their `origins` to a plain minimum, and return the others."""
        objective, iteration, outcomes = self._objective, self._iteration, self._outcomes
        self._keep_best(rows)
        claimed = rows[iteration.claims[rows]]
        cost, noise = objective.cost[claimed], iteration.noise(claimed)
        matrices, conditions = inverses(objective, claimed)
        is_plain = is_accurate(self._jacobians, claimed, conditions)
        is_plain &= cost <= (1 + IMMATERIAL) * outcomes.cost[claimed] + noise
        is_plain &= (cost <= noise) | ~is_confined(objective, claimed, pick(origins, claimed))
        if not self._settings.absolute_sigma:
            freedom = objective.curves.counts[claimed] - len(matrices)
            matrices = np.where(freedom > 0, matrices * (2 * cost / freedom), np.inf)
        plain = claimed[is_plain]
        outcomes.covariance[plain] = np.moveaxis(matrices, -1, 0)[is_plain]
        outcomes.end(plain, "settled")
        outcomes.end(plain[iteration.gain[plain] <= noise[is_plain]], "rounding_limit")
        outcomes.end(plain[iteration.has_converged(plain)], "converged")
        return self._without_raised(outcomes.open(rows), MOST_RAISES)

    def _nudge(self, rows: Indices) -> Stack:
        """Move the curves that a symmetry may have confined. Returns the origins of all curves' ways."""
        objective, origins = self._objective, self._objective.x0.copy()
        rows = rows[is_confined(objective, rows, pick(origins, rows))]
        scales = np.sqrt(2 * objective.cost[rows]) / objective.norms(rows)
        moves = _NUDGE * np.fmin(scales, pick(objective.guesses, rows))
        moves *= generic_vector(len(moves))[:, np.newaxis]
        put(origins, rows, objective.inside(pick(objective.x, rows) + moves))
        objective.jump(rows, pick(origins, rows))
        return origins

    def _keep_best(self, rows: Indices) -> None:
        """Copy the iterates to the outcomes, unless a nudge has left a lower point there."""
        objective, outcomes = self._objective, self._outcomes
        objective.verify(rows)
        rows = rows[objective.cost[rows] < np.nan_to_num(outcomes.cost[rows], nan=np.inf)]
        outcomes.params[rows], outcomes.cost[rows] = pick(objective.x, rows).T, objective.cost[rows]
