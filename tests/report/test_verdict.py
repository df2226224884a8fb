"""A saddle is no minimum, even where its value is listed as one."""

import numpy as np

from scipy_linesearch_ext import problems
from scipy_linesearch_ext.report._subjects import read_cases
from scipy_linesearch_ext.report._verdict import judge, projected_gradient


def verdict_at(problem, x, bounds=None, **arguments):
    """The verdict on a run that starts far above `x`, and ends there."""
    parts = {"args": (), "jac": None, "hess": None, "hessp": None, "minima": None, **arguments}
    ((subject, *_, x),) = read_cases(problem, x, 1, bounds, **parts)
    return judge(subject, x, subject.value(x), projected_gradient(subject, x), start_value=1e3)


def polynomial(*coefficients):
    """The arguments for a polynomial in one variable whose value 0 is listed as a local minimum."""
    f = np.polynomial.Polynomial(coefficients)
    return {"problem": lambda x: f(x[0]), "hess": lambda x: f.deriv(2)(x)[None], "minima": [-1e9, 0]}


def test_biggs_saddle_is_told_from_the_minimum_of_the_same_value():
    biggs = problems.get("biggs_exp6")
    minimum = biggs.minima[1].x
    saddle = minimum.copy()
    saddle[[2, 5]] = minimum[[2, 5]].mean()
    assert np.isclose(biggs.fun(saddle), biggs.fun(minimum))
    assert (verdict_at(biggs, minimum), verdict_at(biggs, saddle)) == ("local", "missed")


def test_a_saddle_counts_though_its_curvature_fades():
    assert verdict_at(x=[0], **polynomial(0, 0, -1, 0, 1e5)) == "missed"


def test_a_trace_of_negative_curvature_does_not_reach_into_another_basin():
    assert verdict_at(x=[0], **polynomial(0, 0, -1e-6, 0, 1, 0, -1, 0, 0.15)) == "local"


def test_a_way_down_that_the_bounds_close_is_none():
    falling_to_the_left = polynomial(0, 1, -1, 0, 1)
    assert verdict_at(x=[0], **falling_to_the_left) == "missed"
    assert verdict_at(x=[0], bounds=[(0, None)], **falling_to_the_left) == "local"
