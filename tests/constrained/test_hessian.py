"""The factored model against the plain BFGS formula."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scipy_linesearch_ext._constrained.hessian import Hessian


def matrix(hessian):
    factor = hessian.coordinates(np.eye(hessian.diagonal.size))
    return factor @ factor.T


@pytest.mark.parametrize("count", [1, 3, 12])
def test_the_factors_are_those_of_bfgs_updates_of_the_diagonal(count, monkeypatch):
    monkeypatch.setattr(Hessian, "_made_conjugate", lambda _, s, y: (s, y))
    rng, hessian, pairs = np.random.default_rng(count), Hessian(np.ones(5)), []
    for _ in range(count):
        s = rng.normal(size=5)
        pairs.append((s, s * rng.uniform(0.2, 5, 5)))
        hessian.update(*pairs[-1], damped=False)
    plain = np.diag(hessian.diagonal)
    for s, y in pairs:
        plain += np.outer(y, y) / (s @ y) - np.outer(plain @ s, plain @ s) / (s @ plain @ s)
    assert_allclose(matrix(hessian), plain, atol=1e-10)
    assert_allclose(hessian.step(hessian.slopes(plain)), np.eye(5), atol=1e-10)
    assert_allclose(hessian.variable_slopes(np.array([1, 4])), hessian.slopes(np.eye(5)[[1, 4]]), atol=1e-12)


def test_n_steps_on_a_parabola_give_its_hessian():
    rng, hessian = np.random.default_rng(0), Hessian(np.ones(4))
    true = np.diag([1.0, 2, 3, 4]) + 0.5
    for s in rng.normal(size=(4, 4)):
        hessian.update(s, true @ s)
    assert_allclose(matrix(hessian), true, atol=1e-9)


@pytest.mark.parametrize(("curvature", "believed"), [(-3, 0.2), (0, 0.2), (0.01, 0.01), (1e-6, 1e-3)])
def test_low_curvature_is_damped(curvature, believed):
    hessian, (first, second) = Hessian(np.ones(2)), np.eye(2)
    hessian.update(first, first)
    hessian.update(second, curvature * second)
    assert matrix(hessian)[1, 1] == pytest.approx(believed)


def test_the_first_measurement_overrules_the_guess():
    hessian = Hessian(np.ones(1))
    hessian.update(np.ones(1), np.full(1, 1e-6))
    assert matrix(hessian).item() == pytest.approx(1e-6)


def test_the_diagonal_finds_the_units_of_the_variables():
    rng, hessian, true = np.random.default_rng(0), Hessian(np.ones(30)), np.geomspace(1e-2, 1e2, 30)
    for s in rng.normal(size=(15, 30)) / np.sqrt(true):
        hessian.update(s, true * s)
    assert_allclose(np.log10(hessian.diagonal), np.log10(true), atol=0.3)
