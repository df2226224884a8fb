"""SciPy's global optimizers, with our methods as their local ones."""

from functools import partial

import numpy as np
import pytest
import scipy
from integration.recording import recording
from numpy.testing import assert_allclose
from scipy.optimize import basinhopping, differential_evolution, dual_annealing, minimize, rosen

from scipy_linesearch_ext import bfgs_wolfe, lbfgs_wolfe

pytestmark = pytest.mark.parametrize("method", [bfgs_wolfe, lbfgs_wolfe], ids=str)

needs_callable_polish = pytest.mark.skipif(
    np.lib.NumpyVersion(scipy.__version__) < "1.17.0", reason="`polish` takes a callable from SciPy 1.17"
)


def ripples(x):
    """The example in basinhopping's manual, with its gradient."""
    value = np.cos(14.5 * x[0] - 0.3) + (x[1] + 0.2) * x[1] + (x[0] + 0.2) * x[0]
    return value, np.array([-14.5 * np.sin(14.5 * x[0] - 0.3) + 2 * x[0] + 0.2, 2 * x[1] + 0.2])


def rastrigin(x):
    return np.sum(x * x + 10 * (1 - np.cos(2 * np.pi * x)))


@pytest.mark.sweep
def test_basinhopping_finds_the_global_minimum_and_sums_our_counts(method):
    method = recording(method)
    hop = partial(basinhopping, ripples, [1.0, 1.0], niter=60, seed=1)
    ours = hop(minimizer_kwargs={"method": method, "jac": True})
    theirs = hop(minimizer_kwargs={"method": "BFGS", "jac": True})
    assert_allclose(ours.x, theirs.x, atol=1e-5)
    assert len(method.results) == 61
    assert ours.nfev == sum(result.nfev for result in method.results)
    assert ours.minimization_failures == 0


def test_dual_annealing_with_repeated_bounds(method):
    method, bounds = recording(method), [(0.5, 5.12), (-5.12, 5.12)]
    anneal = partial(dual_annealing, rastrigin, bounds, maxiter=100, seed=1)
    ours = anneal(minimizer_kwargs={"method": method, "bounds": bounds})
    assert_allclose(ours.x, anneal().x, atol=1e-5)
    assert ours.fun == pytest.approx(min(result.fun for result in method.results), abs=1e-10)


def test_dual_annealing_keeps_its_own_bounds_from_the_method(method):
    method = recording(method)
    found = dual_annealing(rosen, [(2, 3), (2, 3)], maxiter=5, seed=1, minimizer_kwargs={"method": method})
    assert_allclose(method.results[0].x, [1, 1], atol=1e-3)
    assert (found.x >= 2).all()


@needs_callable_polish
def test_differential_evolution_polishes_within_its_bounds(method):
    method = recording(method)
    evolve = partial(differential_evolution, rosen, [(-2, 0.5), (-2, 2), (-2, 2)], maxiter=10, seed=1)
    ours = evolve(polish=partial(minimize, method=method))
    (polished,) = method.results
    assert ours.fun == polished.fun < evolve(polish=False).fun
    assert list(polished.active_mask) == [1, 0, 0]
    assert_allclose(ours.x, evolve().x, atol=1e-4)


@needs_callable_polish
def test_differential_evolution_needs_args_repeated_for_the_polish(method):
    def shifted(x, shift):
        return rosen(x - shift)

    evolve = partial(differential_evolution, shifted, [(-2, 3)] * 2, args=(0.5,), maxiter=5, seed=1)
    assert_allclose(evolve(polish=partial(minimize, method=method, args=(0.5,))).x, 1.5, atol=1e-4)
    with pytest.raises(TypeError, match="shift"):
        evolve(polish=partial(minimize, method=method))
