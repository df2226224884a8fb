"""The loop of sequential quadratic programming (Nocedal and Wright, Algorithm 18.3)."""

import math
from collections import deque
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._support.endings import Reason
from .._support.types import Mask
from ..searches import LineSearch
from .check import dead_variables, differences_suffice, has_unbalanced_slope, measure_curvatures, way_down
from .hessian import Hessian
from .merit import Merit, Move, search_merit
from .problem import Point
from .progress import Progress
from .radii import measure_radii
from .restoration import LeastViolation
from .scales import MATERIAL_GAIN, Scales
from .subproblem import Solution, Subproblem

# A move to make, a reason to end, or None to solve the subproblem again with what has been learnt.
Outcome: TypeAlias = Move | Reason | None

# A step moves no variable by more than this many radii.
_REACH = 10.0
# The iterates that are kept, for nonmonotone searches and for the check.
_HISTORY = 100
# A measurement may take this many gradients, and one more for each iteration so far.
_ALLOWANCE = 12
# A step that the search cuts to this share shows that the radii are far off.
_TINY_STEP = 1e-3
# A direction with less than this share of the model's curvature is flat, or curves down.
_FLAT = 1e-3
# The first restoration ends at this share of the violation, and each later one at this share of the last's.
_RESTORED = 0.1
# A run that ends worse off than it has been goes back, at most this often, with radii of this share.
_RETURNS, _CAUTION = 3, 0.1
# x has run away once it has grown by this factor, or by its root if rounding then stalls the run.
_RUNAWAY = 1e20
# A run that stalls again after so many measurements of the radii is creeping, and ends.
_MEASUREMENTS = 8
# With a wrong gradient, each stall passes for more noise. So many remedies in a row end the run.
_REMEDIES = 25
# At most this many separate conflicts are looked for.
_CONFLICTS = 5


class Solver:
    """One run on one problem. It hands each move to `report`, which may end the run by raising."""

    def __init__(
        self, scales: Scales, search: LineSearch, report: Callable[[Move], None], effect: float | None = None
    ) -> None:
        self.problem, self.scales, self.point = scales.problem, scales, scales.start
        self._search, self._report = search, report
        # The lowest feasible iterate, the rows that cannot hold together, and the dead variables.
        self._best = self.point if scales.is_feasible(self.point) else None
        self.conflict: Mask = np.zeros(self.point.c.size, bool)
        self.without_effect: Mask = np.zeros(self.point.x.size, bool)
        self._history: deque[Point] = deque(maxlen=_HISTORY)
        self._nit = self._restorations = self._returns = self._measurements = self._remedies = 0
        # The value of f when the radii were last measured, and the best one when remedies last helped.
        self._measured_at = self._remedied_at = math.inf
        self._restart(effect)

    def _restart(self, effect: float | None = None) -> None:
        """Forget the model. f is expected to change by `effect` within the radii, or as it slopes."""
        point, radii = self.point, self.scales.radii * _CAUTION**self._returns
        effect = effect or np.max(np.abs(point.gradient) * radii) or abs(point.f) or 1.0
        self._hessian = Hessian(effect / radii / radii)
        self._merit, self._progress = Merit(self.problem, np.zeros(point.c.size)), Progress()
        self.solution: Solution | None = None
        # The point at which this model has passed the check.
        self._checked: Point | None = None

    def run(self, is_done: Callable[[Point], bool] = lambda _: False) -> Reason:
        """Iterate until the run ends, or is "paused" at a point that `is_done`."""
        while not is_done(self.point):
            subproblem = Subproblem(self.problem, self.point, self._hessian)
            solution = self.solution = self._solve(subproblem)
            if solution is None:
                outcome = self._recover(subproblem)
            elif self._is_stationary(solution):
                outcome = self._check(subproblem, solution)
            else:
                outcome = self._step(subproblem, solution) or self._recover(subproblem)
            if isinstance(outcome, Move):
                self._take(outcome)
                outcome = self._review(outcome)
            if outcome and (reason := self._end_or_return(outcome)):
                return reason
        return "paused"

    def best_point(self) -> Point:
        """The current point, unless a feasible iterate has a lower merit or this one has no subproblem."""
        best = self._best
        if best is None or (self.solution and self._merit(self.point.values) < best.f):
            return self.point
        return best

    def _solve(self, subproblem: Subproblem) -> Solution | None:
        c = self.point.c
        solution = subproblem.solve(c, self.solution)
        if solution is None and self.scales.is_feasible(self.point, loose=True):
            # Redundant rows contradict each other by their rounding errors.
            solution = subproblem.solve(np.where(self.problem.equal, 0.0, np.maximum(c, 0.0)))
        if solution is not None:
            self._merit = self._merit.reweighted(solution.multipliers)
        return solution

    def _is_stationary(self, solution: Solution, *, loose: bool = False) -> bool:
        """The KKT conditions: stationarity and complementarity as gains in f, and feasibility."""
        point, multipliers = self.point, solution.multipliers
        gain = max(abs(point.gradient @ solution.step), np.abs(multipliers) @ np.abs(point.c))
        tolerance = self.scales.tolerance(point, multipliers, loose=loose)
        return bool(gain <= tolerance < math.inf) and self.scales.is_feasible(point, loose=loose)

    def _step(self, subproblem: Subproblem, solution: Solution) -> Move | None:
        """Search along the solution, and learn from the step."""
        if self._progress.has_stalled:
            return None
        reach = _REACH * _CAUTION**self._returns / np.max(np.abs(solution.step) / self.scales.radii)
        move = search_merit(self._search, self._merit, subproblem, solution, min(1.0, reach), self._history)
        if move:
            old, new, multipliers = self.point, move.point, solution.multipliers
            self._progress = self._progress.after(old, move, self._merit)
            change = new.lagrangian_gradient(multipliers) - old.lagrangian_gradient(multipliers)
            self._hessian.update(new.x - old.x, change)
        return move

    def _take(self, move: Move) -> None:
        self._history.append(Point(self.point.x, self.point.values))  # the Jacobians would fill the memory
        self.scales, self.point = self.scales.after(self.point, move.point), move.point
        self._nit += 1
        if (self._best is None or self.point.f < self._best.f) and self.scales.is_feasible(self.point):
            self._best = self.point
        self._report(move)

    def _review(self, move: Move) -> Reason | None:
        """Draw the consequences of a step."""
        point, scales = self.point, self.scales
        is_bottomless = self._progress.is_bottomless and scales.is_feasible(point, loose=True)
        if is_bottomless or scales.has_run_away(point, _RUNAWAY):
            return "unbounded"
        is_affordable = self._measured_at == math.inf and point.x.size <= _ALLOWANCE + self._nit
        if move.length < _TINY_STEP and is_affordable:
            self._measure_radii()
        return None

    def _check(self, subproblem: Subproblem, solution: Solution, *, loose: bool = False) -> Outcome:
        """Test the model that says that little is left to gain. The run ends if, corrected, it still does."""
        point, hessian, scales = self.point, self._hessian, self.scales
        if self._checked is point:
            return "rounding_limit" if loose else "converged"
        lengths = scales.lengths(point, hessian.diagonal)
        tolerance = scales.tolerance(point, solution.multipliers, loose=loose)
        if not differences_suffice(subproblem, solution, scales, tolerance):
            self.problem.sharpen(point, lengths, stalled=False)
            return None
        most = _ALLOWANCE + self._nit
        found = measure_curvatures(subproblem, solution, scales, self._history, tolerance, most)
        is_flat = (found.values < _FLAT).any()
        self.without_effect = dead_variables(subproblem, solution, scales, found)
        if self.without_effect.any() and self._returns < _RETURNS - 1:
            # A long step may have jumped over the minimizer. If shorter ones do no better, this point stands.
            self._return_to(scales.start)
            self._measure_radii()
        elif is_flat and has_unbalanced_slope(subproblem, solution, scales) and self._may_measure():
            self._measure_radii()
        elif is_flat and (move := way_down(subproblem, solution, self._merit, found, lengths, tolerance)):
            self._take(move)
            self._restart()
        else:
            self._checked = point
            for direction, product in found.overestimated(hessian):
                hessian.update(direction, product, damped=False)
        return None

    def _recover(self, subproblem: Subproblem) -> Outcome:
        """Try the remedies for a subproblem with no solution, or for steps that make no progress."""
        point, solution, scales = self.point, self.solution, self.scales
        if self._is_going_in_circles():
            return "search_failed"
        is_feasible = scales.is_feasible(point, loose=True)
        lengths = scales.lengths(point, self._hessian.diagonal)
        if (solution or is_feasible) and self.problem.sharpen(point, lengths, stalled=True):
            self._progress = Progress()
            return None
        if solution and self._is_stationary(solution, loose=True):
            return self._check(subproblem, solution, loose=True)
        if not is_feasible and not isinstance(self.problem, LeastViolation):
            if solution:
                self._measure_radii()
            return self._restore()
        if self._may_measure():
            self._measure_radii()
            return None
        return "unbounded" if scales.has_run_away(point, math.sqrt(_RUNAWAY)) else "search_failed"

    def _is_going_in_circles(self) -> bool:
        """Count one more remedy, and say whether too many in a row have led to no better feasible point."""
        best = self._best
        if best and best.f < self._remedied_at - MATERIAL_GAIN * self.scales.size(best):
            self._remedies, self._remedied_at = 0, best.f
        self._remedies += 1
        return self._remedies > _REMEDIES

    def _may_measure(self) -> bool:
        """Whether f has fallen since the radii were last measured, and that was not too often."""
        tolerance = self.scales.tolerance(self.point, np.zeros(self.point.c.size), loose=True)
        return self._measurements < _MEASUREMENTS and self.point.f < self._measured_at - tolerance

    def _measure_radii(self) -> None:
        point, scales = self.point, self.scales
        radii = measure_radii(self.problem, point, scales.radii, scales.sizes(point))
        self.scales, self._measured_at = scales._replace(radii=radii), point.f
        self._measurements += 1
        self.problem.sharpen(point, radii, stalled=False)
        self._restart()

    def _restore(self) -> Reason | None:
        """Lower the violation alone. Where that fails, mend all the rows that are not in conflict."""
        self._restorations += 1
        self.solution, self._progress = None, Progress()
        kept = self.problem.linear & self.scales.holds(self.point)
        reason, conflict = self._lower_violation(kept, _RESTORED**self._restorations)
        if reason == "paused" or self.scales.is_feasible(self.point, loose=True):
            return None
        if not conflict.any():
            return "search_failed"
        self.conflict = conflict
        for _ in range(1, _CONFLICTS):
            if not conflict.any() or (self.scales.holds(self.point, loose=True) | self.conflict).all():
                break
            _, conflict = self._lower_violation(kept | self.conflict, 0.0)
            self.conflict = self.conflict | conflict
        return "infeasible"

    def _lower_violation(self, kept: Mask, goal: float) -> tuple[Reason, Mask]:
        """Run this loop on the elastic problem. Returns how that ended, and the rows that held it up."""
        elastic = LeastViolation(self.problem, self.point, self.scales.radii, kept)

        def report(move: Move) -> None:
            self._take(move._replace(point=move.point.source, events=(*move.events, "restoration")))

        def is_done(point: Point) -> bool:
            is_mended = bool((self.scales.holds(point.source) | kept).all())
            return is_mended or elastic.violation(point.source) <= goal

        inner = Solver(Scales.at(elastic, elastic.start, elastic.radii), self._search, report, elastic.effect)
        reason, self.point = inner.run(is_done), inner.point.source
        if inner.solution is None or reason not in ("converged", "rounding_limit"):
            return reason, np.zeros(kept.size, bool)
        return reason, elastic.conflict(inner.solution.multipliers)

    def _end_or_return(self, reason: Reason) -> Reason | None:
        """End the run, unless it has left a better point behind. Then go on from there, in shorter steps."""
        best, point, scales = self._best, self.point, self.scales
        if best is None or best is point or reason == "unbounded":
            return reason
        errors = self._merit.penalty(best.c) + scales.tolerance(point, self._merit.weights, loose=True)
        margin = MATERIAL_GAIN * scales.size(point) + errors
        if point.f <= best.f + margin and scales.is_feasible(point, loose=True):
            return reason
        self._return_to(best)
        return "search_failed" if self._returns > _RETURNS else None

    def _return_to(self, point: Point) -> None:
        self.point, self._measured_at, self._returns = point, math.inf, self._returns + 1
        self._restart()
