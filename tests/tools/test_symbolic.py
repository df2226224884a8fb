"""`from_sympy` against derivatives worked out independently."""

import math
import pickle
import sys

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize, rosen, rosen_der, rosen_hess

from scipy_linesearch_ext import from_sympy

sympy = pytest.importorskip("sympy")
x, y, z = sympy.symbols("x y z")
ROSENBROCK = 100 * (y - x**2) ** 2 + (1 - x) ** 2 + 100 * (z - y**2) ** 2 + (1 - y) ** 2


@pytest.fixture(scope="module")
def rosenbrock():
    return from_sympy(ROSENBROCK)


@given(point=st.lists(st.floats(-3, 3), min_size=3, max_size=3).map(np.array))
@settings(max_examples=15)
def test_agrees_with_scipys_rosenbrock(rosenbrock, point):
    for ours, theirs in zip(rosenbrock, (rosen, rosen_der, rosen_hess), strict=True):
        np.testing.assert_allclose(ours(point), theirs(point), rtol=1e-12, atol=1e-10)


def test_drives_a_scipy_solver(rosenbrock):
    result = minimize(
        rosenbrock.fun, np.zeros(3), jac=rosenbrock.jac, hess=rosenbrock.hess, method="trust-exact"
    )
    np.testing.assert_allclose(result.x, 1, atol=1e-4)


def test_pickles_after_use(rosenbrock):
    expected = [function([1, 2, 3]) for function in rosenbrock]
    for function, value in zip(pickle.loads(pickle.dumps(rosenbrock)), expected, strict=True):
        np.testing.assert_array_equal(function([1, 2, 3]), value)


def test_default_order_is_natural():
    a, x2, x10 = sympy.symbols("a x2 x10")
    assert from_sympy(4 * y + 3 * x10 + 2 * x2 + a).jac(np.zeros(4)).tolist() == [1, 2, 3, 4]


def test_indexed_symbols_and_sums():
    v, i = sympy.IndexedBase("v"), sympy.Symbol("i", integer=True)
    assert from_sympy(sympy.Sum(i * v[i], (i, 1, 11))).jac(np.zeros(11)).tolist() == list(range(1, 12))


@pytest.mark.parametrize("container", [list, tuple, iter, sympy.Matrix])
def test_given_order_and_unused_variable(container):
    fun, jac, hess = from_sympy(x + 2 * y, container([y, z, x]))
    assert fun([1, 5, 3]) == 5
    assert jac([1, 5, 3]).tolist() == [2, 0, 1]
    np.testing.assert_array_equal(hess([1, 5, 3]), np.zeros((3, 3)))


def test_one_variable():
    fun, jac, hess = from_sympy(x**3, x)
    assert type(fun(2)) is float
    assert (fun(2), jac([2]).tolist(), hess([2]).tolist()) == (8, [12], [[12]])


@pytest.mark.parametrize(
    ("expression", "point", "expected"),
    [
        (sympy.Abs(x) ** 3, -2, (8, -12, 12)),
        (sympy.Max(x, 0) ** 2, 3, (9, 6, 2)),
        (sympy.Piecewise((x**2, x < 1), (2 * x - 1, True)), 3, (5, 2, 0)),
        (sympy.erf(x), 0, (0, 2 / np.sqrt(np.pi), 0)),
        (sympy.LambertW(x), np.e, (1, 1 / (2 * np.e), -3 / (8 * np.e**2))),
        (sympy.exp(sympy.Symbol("exp")), 0, (1, 1, 1)),
        (sympy.Symbol(r"\lambda") ** -2, 1, (1, -2, 6)),
        (10**30 * x, 1, (1e30, 1e30, 0)),
        (x * sympy.log(sympy.factorial(25)), 1, (math.lgamma(26), math.lgamma(26), 0)),
        (x + sympy.log(sympy.factorial(200)), 0, (math.lgamma(201), 1, 0)),
        (x * sympy.sqrt(10**30 + 1), 1, (1e15, 1e15, 0)),
        (sympy.Max(x, 10**30) / 10**30, 0, (1, 0, 0)),
        (sympy.Abs(sympy.log(x)) ** 3, 1 / np.e, (1, -3 * np.e, 9 * np.e**2)),
        (sympy.Abs(sympy.sqrt(x) - 3), 4, (1, -1 / 4, 1 / 32)),
        (sympy.Abs(sympy.Abs(sympy.log(x)) - 2), np.e, (1, -1 / np.e, np.e**-2)),
        (sympy.sign(sympy.log(x)) * x**2, 0.5, (-0.25, -1, -2)),
        (sympy.Max(sympy.log(x), 0) ** 3, np.e, (1, 3 / np.e, 3 / np.e**2)),
    ],
    ids=lambda value: str(value)[:40],
)
def test_awkward_expressions(expression, point, expected):
    assert [np.asarray(f([point])).item() for f in from_sympy(expression)] == pytest.approx(expected)


@given(centre=st.floats(-1e300, 1e300))
@example(centre=1700000000.123456)
@settings(max_examples=10)
def test_floats_keep_every_digit(centre):
    fun, jac, _ = from_sympy(x - centre + centre * y, [x, y])
    assert fun([centre, 0]) == 0
    assert jac([centre, 0]).tolist() == [1, centre]


def test_outside_the_domain_is_silent():
    assert np.isnan(from_sympy(sympy.sqrt(x)).fun([-1]))
    assert from_sympy(1 / (x - 1)).fun([1]) == np.inf


@pytest.mark.parametrize(
    ("expression", "variables", "error", "message"),
    [
        ("x**2", None, TypeError, "not a string"),
        (np.sin, None, TypeError, "scalar SymPy expression"),
        (sympy.Eq(x, 1), None, TypeError, "scalar SymPy expression"),
        (sympy.ImmutableMatrix([x, y]), None, TypeError, "scalar SymPy expression"),
        (sympy.MatrixSymbol("A", 2, 2)[0, 0], None, TypeError, "MatrixSymbol"),
        (sympy.I * x, None, ValueError, "must be real"),
        (sympy.Integer(3), None, ValueError, "no variables"),
        (sympy.Function("g")(x), None, ValueError, "cannot evaluate"),
        (sympy.IndexedBase("v")[sympy.Symbol("i", integer=True)], None, ValueError, "numerical index"),
        (x + sympy.Symbol("x", real=True), None, ValueError, "same name"),
        (x * y, [x], ValueError, "depends on y, which `variables` lacks"),
        (x, [sympy.Symbol("x", real=True)], ValueError, "different assumptions"),
        (x, [x, x], ValueError, "repeat"),
        (x, ["x"], TypeError, "must hold SymPy symbols"),
        (x * y, {x, y}, TypeError, "ordered sequence"),
        (x, 3, TypeError, "ordered sequence"),
    ],
)
def test_bad_input(expression, variables, error, message):
    with pytest.raises(error, match=message):
        from_sympy(expression, variables)


def test_function_without_a_derivative_still_has_a_value():
    fun, jac, _ = from_sympy(sympy.floor(x))
    assert fun([2.5]) == 2
    with pytest.raises(ValueError, match="The gradient holds a function"):
        jac([2.5])


def test_point_of_the_wrong_shape(rosenbrock):
    for function in rosenbrock:
        with pytest.raises(ValueError, match=r"shape \(3,\), not \(2,\)"):
            function([1, 2])


def test_missing_sympy_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "sympy", None)
    with pytest.raises(ImportError, match=r"extra `sympy`"):
        from_sympy(x)
