"""Gauss-Newton for a cost that is made of residuals, damped in the manner of Levenberg and Marquardt."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._linalg.subproblems import Subproblems
from .._linalg.vectors import generic_vector
from .._objective.objective import Sample
from .._objective.residuals import ResidualObjective
from .._support.types import Vector
from ._damped_model import DampedModel, Plan
from ._point import Point, Step
from ._residual_curvature import ResidualCurvature

# A parameter's scale is the move that changes the residuals by this many times their norm, or its trust
# radius if that is less.
_SCALE_SIZES = 3.0
# The scales are made uneven by up to this share. Two equal components of a model would otherwise take equal
# steps, down to a saddle point.
_UNEVENNESS = 0.1
# A step is poor or good if it gains these shares of what the model promised (Moré, 1978).
_POOR, _GOOD = 0.25, 0.75
# The next step may be this many times as long after a poor one, a fair one and a good one. One that needed no
# damping has not tested the length, and counts double unless it was poor.
_SHORTER, _SAME, _LONGER = 0.5, 1.0, 2.0
# A step that raises the cost is damped to this share of its length, this often, before the search takes over.
_CUT, _MOST_CUTS = 0.4, 4
# Where the residuals bend by less than the first share over a damped step, it is lengthened until they are
# likely to bend by the second, but by at most the factor at a time.
_STRAIGHT, _AIMED_BEND, _GREATEST_GROWTH = 0.01, 0.2, 100.0
# A step is corrected for its bend at most this often. A correction must be shorter than this share of the
# step (Transtrum and Sethna, 2012), and promise this share of its gain.
_MOST_CORRECTIONS, _LONGEST_CORRECTION, _WORTHWHILE = 3, 0.5, 0.1
# A step that promises less than this share of the cost, or than the noise, is too short to bend.
_SLIGHT_GAIN = 1e-10


@dataclass(frozen=True)
class GaussNewton:
    """The direction of `least_squares`. It needs an objective that is made of residuals.

    It evaluates the residuals at the end of its step, as the search would do first. What the linear model has
    missed there is a second derivative along the step, which gives geodesic acceleration at no cost.
    """

    subproblems: Subproblems
    # The first step's length in scales. At 1, a parameter whose scale is its magnitude would land on zero.
    first_length: float = 0.7

    def start(self, point: Point) -> "_GaussNewtonRun":
        """A fresh run from `point`."""
        return _GaussNewtonRun(self, point)


class _Trial(NamedTuple):
    """A `plan` put to the test: the corrected `step`, where it leads, and the first correction's share."""

    plan: Plan
    step: Vector
    sample: Sample
    bend: float


@lru_cache(maxsize=1)
def _unevenness(n: int) -> Vector:
    return np.asarray(1 - _UNEVENNESS * (2 - 2 * np.abs(generic_vector(n))))


class _GaussNewtonRun:
    def __init__(self, settings: GaussNewton, point: Point) -> None:
        objective = point._context.objective
        assert isinstance(objective, ResidualObjective)
        self._subproblems, self._first_length = settings.subproblems, settings.first_length
        self._objective = objective
        self._unevenness = _unevenness(point.x.size)
        self._curvature = ResidualCurvature()
        # A move as long as the next step may be. It is kept as a vector, since the scales change.
        self._reach: Vector | None = None
        self._plan: Plan | None = None

    def propose(self, point: Point) -> Vector:
        objective, context = self._objective, point._context
        linear = objective.adopt(point._sample)
        size = _SCALE_SIZES * math.sqrt(linear.target.dot(linear.target))
        scales = np.fmin(size / linear.norms, context.radii(point.x)) * self._unevenness
        model = DampedModel(point, linear, scales, objective.box, self._subproblems, self._curvature.in_use)
        slight = max(_SLIGHT_GAIN * point.fun, context.noise(point.fun))
        plan = (
            self._first_plan(model, slight) if self._reach is None else model.plan(model.length(self._reach))
        )
        if not plan.gain > slight:
            self._plan = plan
            return plan.step
        trial = self._lengthened(point, model, self._try(point, model, plan))
        for _ in range(_MOST_CUTS):
            if trial.sample.value < point.fun:
                break
            point.note("damped")
            trial = self._try(point, model, model.plan(_CUT * model.length(trial.plan.step)))
        self._plan, objective.foreseen = trial.plan, trial.sample
        return trial.step

    def update(self, step: Step) -> None:
        objective, plan = self._objective, self._plan
        assert plan is not None
        gain = step.old.fun - step.new.fun + step.noise
        if step.length < 1:  # the search has found the length
            factor = _SAME
        elif gain < _POOR * plan.gain:
            factor = _SHORTER
        else:
            factor = (_LONGER if gain > _GOOD * plan.gain else _SAME) * (1 if plan.damping else 2)
        self._reach = factor * step.s
        self._curvature.update(
            step, objective.linearization(step.old._sample), objective.linearization(step.new._sample)
        )

    def _first_plan(self, model: DampedModel, slight: float) -> Plan:
        """The first length is only a guess, and must not be so short that the gain is lost in the noise."""
        plan, length = model.plan(self._first_length), self._first_length
        while plan.damping and 0 < plan.gain < _GREATEST_GROWTH * slight and length < math.inf:
            plan = model.plan(length := math.sqrt(_GREATEST_GROWTH) * length)
        return plan

    def _lengthened(self, point: Point, model: DampedModel, trial: _Trial) -> _Trial:
        """The trial, or a longer one while the residuals are straight. That spares Jacobians."""
        while trial.plan.damping and trial.bend < _STRAIGHT:
            error = max(trial.bend, abs((point.fun - trial.sample.value) / trial.plan.gain - 1))
            if not _LONGER * error < _AIMED_BEND:
                break
            growth = _AIMED_BEND / max(error, _AIMED_BEND / _GREATEST_GROWTH)
            longer = self._try(point, model, model.plan(growth * model.length(trial.plan.step)))
            if not longer.sample.value < trial.sample.value:
                break
            trial = longer
        return trial

    def _try(self, point: Point, model: DampedModel, plan: Plan) -> _Trial:
        """Evaluate a plan. Unless it is good, correct it towards the residuals that it was to reach."""
        objective, enough = self._objective, point.fun - _GOOD * plan.gain
        step, sample = plan.step, point._context.sample_near(point.x + plan.step)
        if not sample.value < math.inf or (sample.value < enough and not plan.damping):
            return _Trial(plan, step, sample, math.inf)
        aim = objective.residuals(point._sample) + model.linear.jacobian @ (sample.x - point.x)
        correction, length = model.correction(plan, objective.residuals(sample) - aim), model.length(step)
        bend = model.length(correction) / length
        for _ in range(_MOST_CORRECTIONS):
            if sample.value < enough or not model.length(correction) < _LONGEST_CORRECTION * length:
                break
            hope = sample.value - objective.calls.cost(
                objective.residuals(sample) + model.linear.jacobian @ correction
            )
            curved = model.feasible(step + correction)
            if not (hope > _WORTHWHILE * plan.gain and curved.dot(point.jac) < 0):
                break
            if not (corrected := point._context.sample_near(point.x + curved)).value < sample.value:
                break
            point.note("accelerated")
            step, sample = curved, corrected
            correction = model.correction(plan, objective.residuals(sample) - aim)
        return _Trial(plan, step, sample, bend)
