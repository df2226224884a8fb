"""The first-step rules, alone and within a run."""

import dataclasses
import math
import pickle
from itertools import pairwise

import numpy as np
import pytest
from directions.catalogue import convex, solve
from numpy.testing import assert_allclose

from scipy_linesearch_ext import Method, directions, searches
from scipy_linesearch_ext.first_steps import Constant, Interpolated, LastSearch, SlopeRatio

LAST = LastSearch(step=0.5, slope=-8.0, change=-3.0)
RULES = [Constant(step=0.3), SlopeRatio(), Interpolated(), Interpolated(limit=math.inf)]


def test_constant():
    assert Constant().first_step(-2.0, None) == 1
    assert Constant(step=0.3).first_step(-2.0, LAST) == 0.3


def test_slope_ratio_repeats_the_first_order_change():
    assert SlopeRatio().first_step(-2.0, LAST) == 2


def test_interpolated_is_the_minimizer_of_the_parabola_with_a_margin():
    # -12 t + 12 t**2 has the slope -12 at 0, and its least value, -3, at 0.5.
    assert Interpolated().first_step(-12.0, LAST) == pytest.approx(1.01 * 0.5)


def test_interpolated_keeps_to_its_limit():
    assert Interpolated().first_step(-2.0, LAST) == 1
    assert Interpolated(limit=math.inf).first_step(-2.0, LAST) == pytest.approx(3.03)


def test_interpolated_falls_back_on_the_slopes_after_a_rise():
    assert Interpolated().first_step(-16.0, LAST._replace(change=5.0)) == pytest.approx(1.01 * 0.25)


@pytest.mark.parametrize("rule", [SlopeRatio(), Interpolated()], ids=repr)
def test_no_estimate_without_a_previous_search_or_a_slope(rule):
    assert rule.first_step(-1.0, None) is None
    assert rule.first_step(0.0, LAST) is None


@pytest.mark.parametrize(
    ("rule", "formula"),
    [
        (Constant(step=0.3), lambda step, old_slope, slope, change: 0.3),
        (SlopeRatio(), lambda step, old_slope, slope, change: step * old_slope / slope),
        (Interpolated(), lambda step, old_slope, slope, change: min(1, 2.02 * change / slope)),
    ],
    ids=["constant", "slope_ratio", "interpolated"],
)
def test_each_search_of_a_run_starts_at_the_rules_step(rule, formula):
    problem = convex(4)
    result = solve(
        directions.SteepestDescent(), problem, first_step=rule, maxiter=6, trace=True, return_all=True
    )
    slopes = [-np.sum(problem.jac(x) ** 2) for x in result.allvecs]
    changes = [new.fun - old.fun for old, new in pairwise(result.trace)]
    expected = [formula(result.trace[k].step, slopes[k - 1], slopes[k], changes[k - 1]) for k in range(1, 6)]
    assert_allclose([entry.trials[0].step for entry in result.trace[2:]], expected)


def test_the_option_wins_over_the_method_and_that_over_the_direction():
    problem = convex(3)

    def first_trial(rule=None, **options):
        method = Method(directions.Newton(), first_step=rule)
        return method(problem.fun, problem.x0, jac=problem.jac, trace=True, **options).trace[1].trials[0].step

    assert first_trial() == 1
    assert first_trial(Constant(step=0.5)) == 0.5
    assert first_trial(Constant(step=0.5), first_step=Constant(step=0.25)) == 0.25


@pytest.mark.parametrize("answer", [None, 0.0, -1.0, math.inf, math.nan])
def test_an_unusable_step_is_replaced_by_one_of_the_variables_size(answer):
    class Unhelpful:
        def first_step(self, slope, last):
            return answer

    points = []
    method = Method(directions.SteepestDescent(), first_step=Unhelpful())
    method(
        lambda x: points.append(x[0]) or 1e9 * x[0] ** 2,
        [500.0],
        jac=lambda x: 2e9 * x,
        maxiter=1,
        fun_before_jac=False,
    )
    assert 0.1 < (500 - points[1]) / 500 <= 1


@pytest.mark.parametrize("rule", RULES, ids=repr)
@pytest.mark.parametrize("direction", [directions.BFGS(), directions.ConjugateGradient()], ids=["bfgs", "cg"])
@pytest.mark.parametrize("search", [searches.StrongWolfe(), searches.Goldstein()], ids=["wolfe", "goldstein"])
def test_any_rule_serves_any_direction(rule, direction, search):
    problem = convex(3)
    assert_allclose(solve(direction, problem, search, first_step=rule, gtol=1e-7).x, problem.solution, 1e-5)


@pytest.mark.parametrize("rule", RULES, ids=repr)
def test_a_rule_is_a_frozen_value(rule):
    with pytest.raises(dataclasses.FrozenInstanceError):
        rule.step = 2.0
    assert {pickle.loads(pickle.dumps(rule))} == {rule}


@pytest.mark.parametrize(
    ("kind", "name", "value", "error"),
    [
        (Constant, "step", 0, ValueError),
        (Constant, "step", math.inf, ValueError),
        (Constant, "step", "1", TypeError),
        (Interpolated, "limit", -1, ValueError),
        (Interpolated, "limit", math.nan, ValueError),
    ],
)
def test_bad_settings_are_named(kind, name, value, error):
    with pytest.raises(error, match=f"`{name}` must be"):
        kind(**{name: value})
