"""The l1 merit function, and the search on it along a step with its second-order correction."""

import math
from collections.abc import Iterable
from typing import NamedTuple, NoReturn

import numpy as np

from .._support.types import Matrix, Vector
from ..searches import Line, LineSearch, Trial
from .problem import Point, Problem, violations
from .subproblem import Solution, Subproblem

# A weight is at least this many times its multiplier, so that mending a row always counts as a gain.
# More would hold steps back along a curved row. A linear one has no such cost, and is best mended at once.
_MARGIN, _LINEAR_MARGIN = 1.5, 100.0
# Where the values are finite but the derivatives are not, the step is halved, at most this often.
_RETREATS = 10


class Move(NamedTuple):
    """A step that was taken: where it led, and how it was found."""

    point: Point
    length: float = 1.0
    trials: tuple[Trial, ...] = ()
    events: tuple[str, ...] = ()


class Merit(NamedTuple):
    """f plus a weighted sum of the violations. Each row has its own weight, so its unit plays no part."""

    problem: Problem
    weights: Vector

    def __call__(self, values: Vector) -> float:
        return float(values[0] + self.penalty(values[1:])) if np.isfinite(values).all() else math.inf

    def of_each(self, table: Matrix) -> list[float]:
        """The merit for each row of a `table` of finite values."""
        return list(table[:, 0] + violations(table[:, 1:], self.problem.equal) @ self.weights)

    def penalty(self, c: Vector) -> float:
        """What the violations add to f."""
        return float(self.weights @ violations(c, self.problem.equal))

    def noise(self, point: Point) -> float:
        """How much the merit may change near `point` without meaning anything."""
        noise = self.problem.noise(point)
        return float(noise[0] + self.weights @ noise[1:])

    def reweighted(self, multipliers: Vector) -> "Merit":
        """Powell's rule (1978): a weight exceeds its multiplier, so the step descends, and falls slowly."""
        least = np.where(self.problem.linear, _LINEAR_MARGIN, _MARGIN) * np.abs(multipliers)
        least = np.maximum(least, self.problem.least_weight)
        return Merit(self.problem, np.maximum(least, 0.5 * (least + self.weights)))


def search_merit(
    search: LineSearch,
    merit: Merit,
    subproblem: Subproblem,
    solution: Solution,
    longest: float,
    history: Iterable[Point],
) -> Move | None:
    """A point with a lower merit and finite derivatives, at most `longest` steps away, if there is one."""
    problem, point, step = subproblem.problem, subproblem.point, solution.step
    start, noise = merit(point.values), merit.noise(point)
    slope = (
        float(point.gradient @ step) + merit.penalty(point.c + point.jacobian @ step) - merit.penalty(point.c)
    )
    if not (-math.inf < slope < noise and start < math.inf and longest > 0):
        return None
    moves: dict[float, Move] = {}

    def value(length: float) -> float:
        if length < longest and length * -slope <= noise:
            return math.inf
        move = Move(problem.evaluate(point.x + length * step))
        if start + noise < merit(move.point.values) < math.inf:
            move = _corrected(subproblem, solution, move.point, length, start) or move
        moves[length] = move
        # A step that mends the rows, or ends a run, may gain less than the noise.
        return math.inf if (move.point.x == point.x).all() else merit(move.point.values) - noise

    slope = min(slope, -noise)
    earlier = merit.of_each(np.reshape([each.values for each in history], (-1, point.values.size)))
    for _ in range(_RETREATS):
        line = Line(
            value, _no_slope, value0=start, slope0=slope, max_step=longest, history=earlier, direction=step
        )
        length = search.search(line).step
        if not length > 0 or line.value(length) == math.inf:
            break
        if problem.differentiate(moves[length].point):
            falls = ("minus_infinity",) * any(each.point.f == -math.inf for each in moves.values())
            return Move(moves[length].point, length, tuple(line.trials), moves[length].events + falls)
        longest = 0.5 * length
    return None


def _corrected(
    subproblem: Subproblem, solution: Solution, trial: Point, length: float, start: float
) -> Move | None:
    """The trial moved back to the rows, if only their curvature has spoilt it (the Maratos effect)."""
    point, step = subproblem.point, solution.step
    excess = trial.c - point.c - point.jacobian @ (trial.x - point.x)
    # What f and the penalty would be once the rows are back on their tangents.
    mended = trial.f - solution.multipliers @ excess + (1 - length) * (start - point.f)
    if not mended < start:
        return None
    second = subproblem.solve(point.c + excess / length, solution)
    if second is None:
        return None
    correction, whole = subproblem.hessian.coordinates(np.array([second.step - step, step]))
    if not 0 < correction @ correction < whole @ whole:
        return None
    corrected = subproblem.problem.evaluate(point.x + length * second.step)
    return Move(corrected, events=("second_order_correction",))


def _no_slope(length: float) -> NoReturn:
    raise ValueError(
        "`line_search` asked for a slope, but the merit function of sqp has kinks. Choose a search that "
        "needs values only, such as searches.Armijo(), Goldstein() or Nonmonotone()."
    )
