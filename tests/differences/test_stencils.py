"""The stencils are exact for polynomials of their order, and stay inside the box and the domain."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scipy_linesearch_ext._differences import stencils
from scipy_linesearch_ext._differences.hessian import hessian_from_values
from scipy_linesearch_ext._support.box import Box

X, BOTH, STEPS = np.array([0.5, -1.0]), np.arange(2), np.array([0.1, 0.2])
HESSIAN = np.array([[2.0, -1], [-1, 3]])
# Room below and above X.
ROOMS = pytest.mark.parametrize("room", [None, (0, 1), (1, 0), (0.01, 0.03), ([0, 1], [1, 0])])


def box_with(room):
    return None if room is None else Box(X - room[0], X + room[1], np.dtype(float))


class Function:
    """A function as the stencils want it, which fails outside its box."""

    def __init__(self, formula, box=None, dtype=float):
        self.formula, self.box, self.dtype, self.afforded, self.calls = formula, box, np.dtype(dtype), 0, 0

    def __call__(self, x):
        assert self.box is None or (self.box.project(x.copy()) == x).all()
        self.calls += 1
        return self.formula(x.astype(float))

    def rounded(self, x):
        return x.astype(self.dtype).astype(float)

    def afford(self, count):
        self.afforded += count

    def values(self, points):
        return np.array([self(point) for point in points])

    def samples(self, order, steps=STEPS):
        return stencils.sample_axes(self, self.box, X, self.formula(X), BOTH, steps, order)


@ROOMS
@pytest.mark.parametrize("order", [1, 2, 4])
def test_slopes_are_exact_up_to_their_order(room, order):
    function = Function(lambda x: np.sum((x + 3) ** order), box_with(room))
    assert_allclose(function.samples(order).slopes(), order * (X + 3) ** (order - 1), rtol=1e-10)
    assert function.calls == function.afforded == 2 * order


def test_quotients_use_the_steps_that_single_precision_really_takes():
    assert_allclose(Function(np.sum, dtype=np.float32).samples(2, 1e-5 * STEPS).slopes(), 1, rtol=1e-9)


@pytest.mark.parametrize(
    ("order", "below", "above"),
    [(1, 1, 0), (1, 5e-3, 5e-3), (2, 1, 0), (2, 0, 1), (4, 0, 1), (2, 5e-5, 5e-5)],
)
def test_samples_retreat_from_where_f_is_not_finite(order, below, above):
    function = Function(lambda x: 3 * x.sum() if -below <= (x - X).sum() <= above else np.nan)
    assert_allclose(function.samples(order).slopes(), 3, rtol=1e-6)


def test_a_box_one_rounding_wide_still_gives_a_slope():
    function = Function(lambda x: 2 * np.sum(x - X), Box(X, np.nextafter(X, 9), np.dtype(float)))
    with np.errstate(all="ignore"):
        assert_array_equal(function.samples(4).slopes(), 2)


@ROOMS
def test_the_hessian_of_a_quadratic_from_values(room):
    function = Function(lambda x: x @ HESSIAN @ x / 2, box_with(room))
    found = hessian_from_values(function, X, function.formula(X), BOTH, function.samples(2))
    assert_allclose(found, HESSIAN, rtol=1e-9)
    assert function.calls == function.afforded == 5


@ROOMS
@pytest.mark.parametrize("order", [1, 2])
def test_the_directional_quotient_of_a_linear_map(room, order):
    change, vector = Function(lambda x: HESSIAN @ (x - X), box_with(room)), np.array([1.0, 2])
    assert_allclose(
        stencils.directional_quotient(change, change.box, X, vector, 0.1, order), HESSIAN @ vector, atol=1e-12
    )


def test_the_directional_quotient_is_centred_or_turns_from_an_edge():
    def quotient(change):
        return stencils.directional_quotient(change, None, X, np.ones(2), 0.1, 2)

    assert_allclose(quotient(lambda x: x**2 - X**2), 2 * X)
    assert_allclose(quotient(lambda x: np.where(x > X, np.nan, x - X)), 1)


@pytest.mark.parametrize("offsets", [[1, -1, 0.4, -0.4], [1, 0.5, 0.2, 0.1], [-3, 1, 0.5, -0.2]])
@pytest.mark.parametrize("unit", [1e-30, 1])
def test_polynomial_weights(offsets, unit):
    offsets = np.array(offsets)
    derivatives, misfits = stencils.polynomial_weights(unit * offsets)
    powers = offsets[:, None] ** np.arange(1, 5)
    assert_allclose(derivatives @ powers * [[unit], [unit**2]], [[1, 0, 0, 0], [0, 2, 0, 0]], atol=1e-12)
    assert_allclose(misfits @ powers[:, :2], 0, atol=1e-14)
    assert (np.abs(misfits @ powers[:, 2:]).max(axis=0) > 1e-3).all()
    assert_allclose((misfits**2).sum(axis=1) + misfits.sum(axis=1) ** 2, 1)
