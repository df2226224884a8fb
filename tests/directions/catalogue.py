"""Every built-in direction, small problems, and a way to watch a direction at work."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess

from scipy_linesearch_ext import Method, searches
from scipy_linesearch_ext import directions as d

BETAS = ("fletcher_reeves", "polak_ribiere_plus", "hestenes_stiefel", "dai_yuan", "hager_zhang")
MODIFICATIONS = ("cholesky", "shift", "clip", "adaptive")

DEFINITE_UPDATES = {
    "bfgs": d.BFGS(),
    "bfgs-scaled": d.BFGS(initial="scaled"),
    "bfgs-self_scaling": d.BFGS(self_scaling=True),
    "bfgs-damp": d.BFGS(unsafe_update="damp"),
    "direct_bfgs": d.DirectBFGS(),
    "direct_bfgs-damp": d.DirectBFGS(initial="scaled", unsafe_update="damp", self_scaling=True),
    "dfp": d.DFP(),
    "dfp-self_scaling": d.DFP(initial="scaled", self_scaling=True),
    "broyden": d.Broyden(),
    "broyden-auto": d.Broyden(phi="auto", self_scaling=True),
    "adaptive_bfgs": d.AdaptiveBFGS(),
}
QUASI_NEWTON = DEFINITE_UPDATES | {
    "bfgs-hessian": d.BFGS(initial="hessian"),
    "sr1": d.SR1(),
    "sr1-scaled": d.SR1(initial="scaled"),
    "lbfgs": d.LBFGS(maxcor=3),
    "lbfgs-adaptive": d.LBFGS(adaptive=True),
}
CONJUGATE = {f"cg-{beta}": d.ConjugateGradient(beta=beta) for beta in BETAS} | {"shanno": d.ShannoCG()}
SAFE_NEWTON = {
    **{f"modified-{name}": d.ModifiedNewton(modification=name) for name in MODIFICATIONS},
    "newton_cg": d.NewtonCG(),
    "newton_cg-adaptive": d.NewtonCG(adaptive=True),
}
GRADIENT = {
    "steepest": d.SteepestDescent(),
    "bb-long": d.BarzilaiBorwein(),
    "bb-short": d.BarzilaiBorwein(step="short"),
}
ALL = GRADIENT | CONJUGATE | QUASI_NEWTON | SAFE_NEWTON | {"newton": d.Newton()}

UNIT_STEPS = searches.FixedStep()


def each(directions):
    return pytest.mark.parametrize("direction", directions.values(), ids=directions)


class Problem(NamedTuple):
    fun: object
    jac: object
    hess: object
    x0: np.ndarray
    solution: np.ndarray | None = None


def definite_matrix(n, condition=10.0, seed=0):
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(n, n)))[0]
    matrix = rotation * np.geomspace(1, condition, n) @ rotation.T
    return (matrix + matrix.T) / 2


def quadratic(matrix, seed=1):
    solution, x0 = np.random.default_rng(seed).normal(size=(2, len(matrix)))
    return Problem(
        lambda x: 0.5 * (x - solution) @ matrix @ (x - solution),
        lambda x: matrix @ (x - solution),
        lambda x: matrix,
        x0,
        solution,
    )


def convex(n, seed=0):
    """A quadratic plus exp(z) - 1 - z in each variable: strictly convex, with third derivatives."""
    base = quadratic(definite_matrix(n, 5.0, seed), seed + 1)
    centre = base.solution

    @np.errstate(over="ignore")
    def fun(x):
        return base.fun(x) + np.sum(np.expm1(x - centre) - (x - centre))

    return base._replace(
        fun=fun,
        jac=lambda x: base.jac(x) + np.expm1(x - centre),
        hess=lambda x: base.hess(x) + np.diag(np.exp(x - centre)),
    )


def wavy(n, seed):
    """A quadratic with ripples that make it far from convex."""
    base = quadratic(definite_matrix(n, 3.0, seed), seed + 1)
    return Problem(
        lambda x: base.fun(x) + 2 * np.cos(2 * x).sum(),
        lambda x: base.jac(x) - 4 * np.sin(2 * x),
        lambda x: base.hess(x) - 8 * np.diag(np.cos(2 * x)),
        base.x0,
    )


def rosenbrock(x0=(-1.2, 1.0)):
    return Problem(rosen, rosen_der, rosen_hess, np.array(x0, dtype=float), np.ones(len(x0)))


def double_well(x0):
    """Minima at +-1 in each variable, and negative curvature within 0.577 of the maximum at 0."""
    return Problem(
        lambda x: np.sum(x**4 / 4 - x**2 / 2),
        lambda x: x**3 - x,
        lambda x: np.diag(3 * x**2 - 1),
        np.array(x0, dtype=float),
    )


def solve(direction, problem, search=None, **options):
    method = Method(direction, search or searches.StrongWolfe())
    if getattr(direction, "hessian_use", None):
        options.setdefault("hess", problem.hess)
    return method(problem.fun, problem.x0, jac=problem.jac, **options)


def events(result):
    return {event for entry in result.trace for event in entry.events}


class Record(NamedTuple):
    """One iteration: the proposal, the step along it, and `hess_inv` on either side of the update."""

    direction: np.ndarray
    step: d.Step
    before: np.ndarray | None
    after: np.ndarray | None


class _Spy:
    def __init__(self, direction, dense):
        self._direction, self._dense, self.records = direction, dense, []

    def __getattr__(self, name):
        return getattr(self._direction, name)

    def start(self, point):
        self._run = self._direction.start(point)
        return self

    def propose(self, point):
        self._proposal = self._run.propose(point).copy()
        return self._proposal

    def update(self, step):
        before = self._inverse()
        self._run.update(step)
        self.records.append(Record(self._proposal, step, before, self._inverse()))

    def _inverse(self):
        return self._run.hess_inv().copy() if self._dense else None


def watch(direction, problem, search=None, **options):
    """The `Record` of each iteration of a run."""
    spy = _Spy(direction, getattr(direction, "stores_matrix", False))
    solve(spy, problem, search, **options)
    assert spy.records
    return spy.records


def first_direction(direction, problem, **options):
    return watch(direction, problem, searches.Armijo(), maxiter=1, **options)[0].direction


def bfgs_update(inverse, s, y):
    projection = np.eye(s.size) - np.outer(s, y) / (s @ y)
    return projection @ inverse @ projection.T + np.outer(s, s) / (s @ y)


def assert_close(actual, expected, tolerance=1e-9):
    """Compare in norm, as rounding errors are relative to the largest entry."""
    assert np.shape(actual) == np.shape(expected)
    assert np.linalg.norm(actual - expected) <= tolerance * np.linalg.norm(expected), (actual, expected)
