"""Steepest descent, and Barzilai and Borwein's step lengths."""

from itertools import pairwise

import numpy as np
import pytest
from directions.catalogue import (
    UNIT_STEPS,
    assert_close,
    convex,
    definite_matrix,
    double_well,
    quadratic,
    solve,
    watch,
)
from numpy.testing import assert_allclose

from scipy_linesearch_ext import directions as d
from scipy_linesearch_ext import searches


def test_a_fixed_step_gives_the_powers_of_the_iteration_matrix():
    matrix = definite_matrix(4)
    problem = quadratic(matrix)
    result = solve(d.SteepestDescent(), problem, searches.FixedStep(step=0.1), maxiter=7)
    error = np.linalg.matrix_power(np.eye(4) - 0.1 * matrix, 7) @ (problem.x0 - problem.solution)
    assert_close(result.x, problem.solution + error)


def test_exact_searches_attain_kantorovichs_rate_from_the_worst_start():
    problem = quadratic(np.diag([1.0, 9.0]))
    problem = problem._replace(x0=problem.solution + np.array([9.0, 1.0]))
    records = watch(d.SteepestDescent(), problem, searches.Exact(), maxiter=6)
    ratios = [record.step.new.fun / record.step.old.fun for record in records]
    assert_allclose(ratios, [((9 - 1) / (9 + 1)) ** 2] * 6, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "length"), [("long", lambda s, y: s @ s / (s @ y)), ("short", lambda s, y: s @ y / (y @ y))]
)
def test_barzilai_borwein_lengths(name, length):
    records = watch(d.BarzilaiBorwein(step=name), convex(4), UNIT_STEPS, maxiter=6)
    for (_, step, *_), (proposal, *_) in pairwise(records):
        assert_close(proposal, -length(step.s, step.y) * step.new.jac)


def test_barzilai_borwein_doubles_its_length_on_negative_curvature():
    first, second = watch(d.BarzilaiBorwein(), double_well([0.1]), UNIT_STEPS, maxiter=2)
    assert first.step.sy < 0
    assert_close(second.direction / second.step.old.jac, 2 * first.direction / first.step.old.jac)


def test_barzilai_borwein_far_outruns_steepest_descent():
    problem = quadratic(definite_matrix(10, 300.0))
    result = solve(d.BarzilaiBorwein(), problem, searches.Nonmonotone(), gtol=1e-6)
    assert_allclose(result.x, problem.solution, atol=1e-5)
    cauchy = solve(d.SteepestDescent(), problem, searches.Exact(), gtol=1e-6, maxiter=2 * result.nit)
    assert np.abs(cauchy.jac).max() > 1e-4
