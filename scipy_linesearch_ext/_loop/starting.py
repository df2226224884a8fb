"""The first evaluation."""

import math

import numpy as np

from .._objective.objective import Sample
from .course import Course
from .endings import Finished


def first_sample(course: Course) -> Sample:
    """The start, with a finite value and gradient. Raises `Finished` if there is nothing to do from it."""
    objective, box = course.objective, course.objective.box
    if course.sample.value == math.inf:
        course.sample = objective.sample(objective.x0)
    sample = course.sample
    if box is not None and box.fixed.all() and math.isfinite(sample.value):
        raise Finished("all_fixed", "All variables are fixed by their bounds; f was evaluated there.")
    if _is_usable(course, sample):
        return sample
    if box is not None and (box.active(sample.x).astype(bool) & ~box.fixed).any():
        inside = objective.sample_near(box.inset(sample.x, objective.sizes(sample.x)))
        if _is_usable(course, inside):
            objective.best = inside
            return inside
    subject = "The gradient is not finite" if math.isfinite(sample.value) else f"f is {sample.value}"
    raise Finished(
        "nonfinite_start", f"{subject} at x0. Start where f and its gradient are neither NaN nor infinite."
    )


def _is_usable(course: Course, sample: Sample) -> bool:
    return math.isfinite(sample.value) and bool(np.isfinite(course.view(sample).jac).all())
