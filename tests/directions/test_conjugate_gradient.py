"""The conjugate gradient directions, against their formulas and against linear CG."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from directions.catalogue import (
    BETAS,
    CONJUGATE,
    UNIT_STEPS,
    assert_close,
    convex,
    definite_matrix,
    double_well,
    each,
    quadratic,
    rosenbrock,
    solve,
    watch,
    wavy,
)
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator

from scipy_linesearch_ext import directions as d
from scipy_linesearch_ext import searches


def beta_of(name, g, old, p, metric):
    y = g - old
    if name == "hager_zhang":
        beta = (y @ metric @ g - 2 * (y @ metric @ y) * (p @ g) / (p @ y)) / (p @ y)
        return max(beta, 0.4 * (p @ old) / (p @ np.linalg.solve(metric, p)))
    return {
        "fletcher_reeves": (g @ metric @ g) / (old @ metric @ old),
        "polak_ribiere_plus": max(0, (g @ metric @ y) / (old @ metric @ old)),
        "hestenes_stiefel": (g @ metric @ y) / (p @ y),
        "dai_yuan": (g @ metric @ g) / (p @ y),
    }[name]


def restarts(records):
    return [k for k, record in enumerate(records) if np.array_equal(record.direction, -record.step.old.jac)]


@pytest.mark.parametrize("beta", BETAS)
@pytest.mark.parametrize("metric", [None, definite_matrix(6, seed=3)], ids=["plain", "preconditioned"])
@pytest.mark.parametrize("problem", [convex(6), rosenbrock(np.linspace(-1, 2, 6))], ids=["convex", "valley"])
def test_each_beta_follows_its_formula(beta, metric, problem):
    direction = d.ConjugateGradient(beta=beta, restart_overlap=math.inf, preconditioner=metric)
    metric = np.eye(6) if metric is None else metric
    records = watch(direction, problem, maxiter=8)
    assert_close(records[0].direction, -metric @ records[0].step.old.jac)
    for (previous, step, *_), (proposal, *_) in pairwise(records):
        g = step.new.jac
        expected = -metric @ g + beta_of(beta, g, step.old.jac, previous, metric) * previous
        assert_close(proposal, expected if expected @ g < 0 else -metric @ g, 1e-7)


@each(CONJUGATE)
@pytest.mark.parametrize("n", [2, 5, 8])
def test_exact_searches_end_on_a_quadratic_in_n_steps(direction, n):
    problem = quadratic(definite_matrix(n, 20.0))
    records = watch(replace(direction, preconditioner=np.ones(n)), problem, searches.Exact(), maxiter=n)
    errors = [np.linalg.norm(record.step.new.x - problem.solution) for record in records]
    assert errors[n - 1] < 1e-5 < 1e-3 < errors[n - 2]


@each(CONJUGATE)
def test_exact_searches_minimize_over_the_krylov_space(direction):
    matrix, metric = definite_matrix(6, 20.0), definite_matrix(6, 3.0, seed=5)
    problem = quadratic(matrix)
    gradient = problem.jac(problem.x0)
    records = watch(replace(direction, preconditioner=metric), problem, searches.Exact(), maxiter=4)
    vectors = [metric @ gradient]
    for record in records:
        basis = np.linalg.qr(np.transpose(vectors))[0]
        best = problem.x0 - basis @ np.linalg.solve(basis.T @ matrix @ basis, basis.T @ gradient)
        assert_close(record.step.new.x, best, 1e-6)
        vectors.append(metric @ matrix @ vectors[-1])


def test_periodic_restarts():
    direction = d.ConjugateGradient(beta="fletcher_reeves", restart_every=3, restart_overlap=math.inf)
    assert restarts(watch(direction, quadratic(definite_matrix(20, 100.0)), maxiter=10)) == [0, 3, 6, 9]


def test_powells_restarts():
    records = watch(d.ConjugateGradient(beta="fletcher_reeves"), rosenbrock(np.zeros(5)), maxiter=25)
    gradients = [record.step.old.jac for record in records]
    overlapping = [k + 1 for k, (old, g) in enumerate(pairwise(gradients)) if abs(g @ old) > 0.2 * g @ g]
    assert 3 < len(overlapping) < 20
    assert restarts(records) == [0, *overlapping]


@each(CONJUGATE)
@pytest.mark.parametrize("search", [searches.Armijo(), searches.Goldstein()], ids=["armijo", "goldstein"])
def test_every_direction_descends_without_a_curvature_condition(direction, search):
    if isinstance(direction, d.ConjugateGradient):
        direction = replace(direction, restart_overlap=math.inf)
    for seed in range(3):
        result = solve(direction, wavy(4, seed), search, maxiter=15, gtol=1e-5, trace=True)
        assert result.reason in ("gtol", "maxiter")
        # The loop would answer an uphill direction with a reset.
        assert not any("reset" in entry.events for entry in result.trace)


def test_the_preconditioner_is_applied_once_an_iteration():
    calls = []
    operator = LinearOperator((2, 2), matvec=lambda v: calls.append(v) or v * [1, 4], dtype=float)
    result = solve(d.ConjugateGradient(preconditioner=operator), rosenbrock(), gtol=1e-6)
    assert_allclose(result.x, 1, atol=1e-4)
    assert len(calls) == result.nit + 1


@each(CONJUGATE)
def test_a_step_without_curvature_leaves_no_momentum(direction):
    first, second = watch(
        replace(direction, preconditioner=[1, 1]), double_well([0.1, 0.05]), UNIT_STEPS, maxiter=2
    )
    assert first.step.sy < 0
    factors = second.direction / -second.step.old.jac
    assert factors[0] == pytest.approx(factors[1])
    assert factors[0] > 0
