"""Problems solved and points spent on the Moré–Garbow–Hillstrom set, from all three starts."""

from .workloads import bundled
from .workloads.scoring import Score, ratio, score
from .workloads.solvers import COUNTERPARTS, side_by_side

_METHODS = side_by_side(*COUNTERPARTS)

Scores = dict[str, list[Score]]


class MoreGarbowHillstrom:
    params = (_METHODS,)
    param_names = ("method",)

    def setup_cache(self) -> Scores:
        tasks = [task for scale in bundled.SCALES for task in bundled.mgh(scale)]
        scores = {method: [score(method, task) for task in tasks] for method in _METHODS}
        # SciPy's methods may raise on an overflow, which counts as unsolved. Ours must not.
        if raising := [method for method in COUNTERPARTS if any(one.raised for one in scores[method])]:
            raise RuntimeError(f"These methods raised an exception: {raising}")
        return scores

    # asv takes a rise for a regression, so this counts the problems that are not solved.
    def track_unsolved(self, scores: Scores, method: str) -> int:
        return sum(not one.solved for one in scores[method])

    def track_false_successes(self, scores: Scores, method: str) -> int:
        return sum(one.false_success for one in scores[method])

    def track_evaluations(self, scores: Scores, method: str) -> int:
        return sum(one.points for one in scores[method])

    def track_points_to_target(self, scores: Scores, method: str) -> float:
        return ratio(scores[method], scores[COUNTERPARTS.get(method, method)], "points_to_target")

    track_unsolved.unit = track_false_successes.unit = "runs"
    track_evaluations.unit = "points"
    track_points_to_target.unit = "ratio to SciPy"
