"""The columns that the tables of reliability share."""

from collections.abc import Sequence

from ..benchmarks.workloads.scoring import Score, ratio
from .rst import Row


def verdicts(scores: Sequence[Score], reference: Sequence[Score]) -> Row:
    """Counts over `scores`, and their points as a ratio to those of `reference` on the same tasks."""
    return {
        "Solved": f"{sum(one.solved for one in scores)} of {len(scores)}",
        "False successes": sum(one.false_success for one in scores),
        "False failures": sum(one.false_failure for one in scores),
        "Exceptions": sum(one.raised for one in scores),
        "Points to target": f"{ratio(scores, reference, 'points_to_target'):.2f}",
        "Points in all": f"{ratio(scores, reference, 'points'):.2f}",
    }
