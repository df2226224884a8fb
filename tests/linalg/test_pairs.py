"""`Pairs` agrees with the two-loop recursion, on both sides of its speed thresholds."""

from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scipy_linesearch_ext._linalg.pairs import _BLOCK, _FEW, Pairs


def base_matrix(kind, n):
    """A multiple of the identity, of a diagonal, or of a matrix that couples all the variables."""
    diagonal = np.linspace(0.5, 2, n) if kind == "diagonal" else None

    def apply(vector):
        if kind == "full":
            return 0.7 * (vector + vector.mean())
        return 0.7 * (vector if diagonal is None else diagonal * vector)

    return SimpleNamespace(scale=0.7, diagonal=diagonal, is_diagonal=kind != "full", apply=apply)


def two_loops(pairs, gradient, base, free=True):
    """Algorithm 7.4 of Nocedal and Wright on the `free` variables."""
    pairs = [(s * free, y * free) for s, y in pairs]
    q, alphas = gradient * free, []
    for s, y in reversed(pairs):
        alphas.append(s @ q / (s @ y))
        q = q - alphas[-1] * y
    r = base.apply(q) * free
    for (s, y), alpha in zip(pairs, reversed(alphas), strict=True):
        r = r + (alpha - y @ r / (s @ y)) * s
    return -r


def filled(capacity, count, n=7):
    """The tuned pairs, and a plain list of those that they should still hold."""
    rng, tuned, plain = np.random.default_rng(count), Pairs(capacity, n), deque(maxlen=capacity)
    for _ in range(count):
        s = rng.normal(size=n)
        y = s * rng.uniform(0.5, 2, n)
        tuned.add(s, y, s @ y)
        plain.append((s, y))
    return tuned, list(plain)


def assert_same_direction(tuned, plain, base, gradient, free=None):
    """The entries of held variables mean nothing: the caller zeroes them."""
    kept = True if free is None else free
    expected = two_loops(plain, gradient, base, kept)
    assert_allclose(kept * tuned.descent(gradient, free, base), expected, atol=1e-10 * np.abs(expected).max())


@pytest.mark.parametrize("kind", ["identity", "diagonal", "full"])
@pytest.mark.parametrize(("capacity", "count"), [(3, 0), (3, 2), (3, 3), (3, 4), (4, 10), (1, 3)])
def test_the_direction_as_the_ring_fills_and_turns(kind, capacity, count):
    assert_same_direction(*filled(capacity, count), base_matrix(kind, 7), np.arange(7.0))


@pytest.mark.parametrize("kind", ["identity", "diagonal", "full"])
@pytest.mark.parametrize("n", [_BLOCK, _BLOCK + 5])
@pytest.mark.parametrize("count", [2, 4])
def test_the_direction_in_one_piece_and_by_blocks(kind, n, count):
    (tuned, plain), base = filled(3, count, n), base_matrix(kind, n)
    gradient, free = np.cos(np.arange(n)), np.arange(n) % 3 > 0
    assert_same_direction(tuned, plain, base, gradient)
    assert_same_direction(tuned, plain, base, gradient * free, free)


@pytest.mark.parametrize("kind", ["diagonal", "full"])
@pytest.mark.parametrize("switches", [None, 0, 1, round(100 * _FEW) + 5])
def test_learning_along_a_run_while_variables_are_held_and_released(kind, switches):
    n, rng = 100, np.random.default_rng(0)
    tuned, plain, base = Pairs(3, n), deque(maxlen=3), base_matrix(kind, n)
    free, gradient = rng.random(n) < (2 if switches is None else 0.6), rng.normal(size=n)
    old = SimpleNamespace(jac=gradient * free, free=None if switches is None else free)
    for _ in range(8):
        assert_same_direction(tuned, plain, base, old.jac, old.free)
        s, factor = rng.normal(size=n) * free, rng.uniform(0.5, 2)
        y = s * rng.uniform(0.5, 2, n)
        # A variable that has been held stays cut out of the older pairs.
        plain = deque([(a * free, b * free) for a, b in plain] + [(s, factor * y)], maxlen=3)
        gradient, free = gradient + y, free ^ (rng.permutation(n) < (switches or 0))
        new = SimpleNamespace(jac=gradient * free, free=None if switches is None else free)
        tuned.learn(s, y, s @ y, factor, old, new)
        old = new


@pytest.mark.parametrize(("kept_share", "is_used"), [(5e-8, True), (2e-9, False), (-1e-2, False)])
def test_a_pair_that_is_mostly_about_held_variables_gets_no_weight(kept_share, is_used):
    (tuned, plain), base, free = filled(3, 1, 3), base_matrix("identity", 3), np.array([False, True, True])
    s, y = np.array([1, 1e-4, 0]), np.array([1, 1e4 * kept_share, 1e-4])
    tuned.add(s, y, s @ y)
    gradient = np.array([0.0, 1, 2])
    expected = two_loops(plain + [(s, y)] * is_used, gradient, base, free)
    assert_allclose(free * tuned.descent(gradient, free, base), expected, rtol=1e-6)


@pytest.mark.parametrize(("capacity", "count"), [(4, 2), (4, 4), (4, 5), (4, 6), (6, 10)])
def test_unwinding_lists_the_oldest_pair_first_and_the_run_goes_on(capacity, count):
    tuned, plain = filled(capacity, count)
    for _ in range(2):
        assert_array_equal(np.stack(tuned.unwind(), axis=1), plain)
    assert_same_direction(tuned, plain, base_matrix("diagonal", 7), np.arange(7.0))


def test_keeping_the_oldest_pairs():
    tuned, plain = filled(4, 3)
    tuned.keep(1)
    s, y = plain[2]
    tuned.add(s, y, s @ y)
    assert_same_direction(tuned, plain[::2], base_matrix("identity", 7), np.arange(7.0))
