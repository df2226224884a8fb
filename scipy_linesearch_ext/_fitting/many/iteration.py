"""Levenberg and Marquardt's iteration, for all curves of a block at once."""

import numpy as np

from ..._policies.stopping import CONVERGED, IMMATERIAL
from ..._support.types import EPSILON, Indices, Mask, Vector
from ..stopping import SLOW_STEPS
from .damping import DampedModels
from .jacobians import Jacobians
from .objective import BlockObjective
from .stacks import Stack, dot, pick, put

# A parameter's first trust radius is the move that changes the residuals by this many times their norm, or
# its magnitude if that is less.
_SCALE_SIZES = 3.0
# A start within this share of its scale is a zero with an error, and says nothing of how far it may move.
_ZERO_START = 1e-9
# The first step has this length in radii, so that no parameter lands on zero. None is longer than 1.
_FIRST_LENGTH = 0.7
# A step is poor or good if it gains these shares of what the model promised (Moré, 1978).
_POOR, _GOOD = 0.25, 0.75
# After a good step, a parameter may go as far as would make the promise wrong by about this share, but at
# least and at most these multiples of its move.
_AIMED_ERROR, _GROWTH = 0.2, (2.0, 20.0)
# A step whose promise is wrong by this share is tried again at a better length, between these multiples.
_WRONG_LENGTH, _MULTIPLES = 0.3, (0.1, 4.0)
# After a poor step, the next has between these shares of its length.
_CUTS = (0.25, 0.5)
# A curve is stuck after this many steps in a row that gain nothing.
_MOST_FAILURES = 5
# A step at which the model raises is cut like any that is too long. But finding the curve to blame is dear,
# so a curve that keeps heading there is given up after this many exceptions.
MOST_RAISES = 8


class Iteration:
    """Each curve has its own scales, damping, step length and ending."""

    def __init__(self, objective: BlockObjective, jacobians: Jacobians, rows: Indices) -> None:
        self._objective, self._jacobians = objective, jacobians
        k = objective.cost.size
        self._lengths, (self._slow_steps, self._failures) = np.zeros(k), np.zeros((2, k), int)
        # What is left to gain at each iterate, and whether the curve claims a minimum there.
        self.gain, self.claims = np.zeros(k), np.zeros(k, bool)
        self.restart(rows)
        self._radii = _first_radii(objective)

    def restart(self, rows: Indices) -> None:
        """Prepare these curves, whose iterates or differences are new."""
        self._lengths[rows], self._slow_steps[rows], self._failures[rows] = _FIRST_LENGTH, 0, 0
        self.gain[rows], self.claims[rows] = np.nan, False
        self._jacobians.linearize(rows)

    def run(self, rows: Indices, most_steps: int) -> Indices:
        """Step until each curve claims a minimum or is stuck. Returns those that have done neither."""
        objective = self._objective
        for _ in range(most_steps):
            if not rows.size:
                break
            models = DampedModels.at_iterates(objective, rows, pick(self._radii, rows))
            cost, gain = objective.cost[rows], models.newton_gain
            next_gain = gain * gain / self.gain[rows]
            going = np.flatnonzero(~self._judge(rows, gain))
            rows, cost, gain, next_gain = rows[going], cost[going], gain[going], next_gain[going]
            self._step(rows, models.part(going))
            gained = cost - objective.cost[rows]
            # The last Jacobian would only confirm what the rate of convergence shows already.
            is_last = (gain <= IMMATERIAL * cost) & (next_gain <= CONVERGED * cost) & (gained > _GOOD * gain)
            self.claims[rows[is_last]], self.gain[rows[is_last]] = True, next_gain[is_last]
            self._failures[rows] = np.where(gained > 0, 0, self._failures[rows] + 1)
            self._jacobians.linearize(rows[(gained > 0) & ~is_last])
            rows = rows[~is_last]
        return rows

    def has_converged(self, rows: Indices) -> Mask:
        """Whether what is left to gain is not worth a step."""
        least = np.maximum(CONVERGED * self._objective.cost[rows], self._rounding(rows) ** 2)
        return np.asarray(self.gain[rows] <= least)

    def noise(self, rows: Indices) -> Vector:
        """What rounding puts into the costs."""
        objective, error = self._objective, self._rounding(rows)
        deviations = np.sqrt(2 * objective.cost[rows] / objective.curves.counts[rows])
        return np.asarray(error * (4 * deviations + error))

    def _rounding(self, rows: Indices) -> Vector:
        """The rounding error of the residuals, as a norm."""
        objective = self._objective
        magnitude = np.abs(objective.norms(rows) * pick(objective.x, rows)).max(axis=0)
        # For a curve of zeros, residuals and parameters head for zero together, and rounding sets no limit.
        least = EPSILON**2 * np.sqrt(objective.start_cost[rows]) * (objective.heights[rows] == 0)
        return np.asarray(np.maximum(objective.model.precision * magnitude, least))

    def _judge(self, rows: Indices, gain: Vector) -> Mask:
        """Record what the undamped steps promise, and the claims. Returns the curves that end here."""
        cost, self.gain[rows] = self._objective.cost[rows], gain
        self._slow_steps[rows] = slow = np.where(gain <= IMMATERIAL * cost, self._slow_steps[rows] + 1, 0)
        # The noise is only a bound, so it excuses a gain once a step has failed to realize it.
        is_lost = (self._failures[rows] > 0) & (gain <= self.noise(rows))
        self.claims[rows] = claims = self.has_converged(rows) | is_lost | (slow > SLOW_STEPS)
        is_stuck = (self._failures[rows] >= _MOST_FAILURES) | (self._objective.raises[rows] >= MOST_RAISES)
        return np.asarray(claims | is_stuck | ~np.isfinite(gain))

    def _step(self, rows: Indices, models: DampedModels) -> None:
        """Try one step for each curve, and set its trust region by how that went."""
        objective, lengths = self._objective, self._lengths[rows]
        steps, cost = models.steps(lengths), objective.cost[rows]
        gained = cost - objective.move(rows, models.points(steps))
        ratios, slopes = gained / models.gains(steps), -dot(steps, models.gradient)
        errors = np.abs(ratios - 1)
        # The parabola along a step has its minimum at this multiple of it. Large residuals need that too.
        multiples = 0.5 * slopes / np.maximum(slopes - gained, 0.0)
        multiples = np.fmin(np.fmax(multiples, _MULTIPLES[0]), _MULTIPLES[1])  # the shortest after a NaN
        if (again := np.flatnonzero(~(errors < _WRONG_LENGTH))).size:
            objective.move(rows[again], pick(models.points(multiples * steps), again))
        growth = np.where(ratios > _GOOD, np.clip(_AIMED_ERROR / errors, *_GROWTH), 1.0)
        moves, taken = np.abs(pick(objective.x, rows) - models.x), np.sqrt(dot(steps, steps))
        put(self._radii, rows, np.maximum(pick(self._radii, rows), growth * moves))
        self._lengths[rows] = np.where(
            ratios > _POOR, np.clip(growth * taken, lengths, 1.0), np.clip(multiples, *_CUTS) * taken
        )


def _first_radii(objective: BlockObjective) -> Stack:
    """The trust radii at the start, where the curves have been linearized."""
    x0, guesses = objective.x0, objective.guesses
    scales = _SCALE_SIZES * np.sqrt(2 * objective.cost) / objective.norms(np.arange(objective.cost.size))
    is_zero = (np.abs(x0) <= _ZERO_START * scales) & (scales < np.inf)
    guesses = np.where(is_zero, np.where(x0 == 0, np.inf, np.maximum(guesses, 1.0)), guesses)
    return np.asarray(np.fmin(scales, guesses))
