"""`check_derivatives` accepts right derivatives, names wrong ones, and admits what it cannot tell."""

import math
import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from scipy_linesearch_ext import check_derivatives, problems

X = (0.3, -1.7, 0.8)


def where(components):
    return [(component.derivative, *component.indices) for component in components]


def only_non_negative(t):
    if t < 0:
        raise RuntimeError("outside the domain")
    return math.exp(t)


# A function of one variable, its derivative, and a point that troubles a fixed step.
HARD_CASES = {
    "tiny scale": (lambda t: np.exp(t / 1e-9), lambda t: np.exp(t / 1e-9) / 1e-9, 2e-9),
    "tiny scale at zero": (lambda t: np.sin(1e12 * t), lambda t: 1e12 * np.cos(1e12 * t), 0.0),
    "huge scale at zero": (lambda t: np.exp(t / 1e9), lambda t: np.exp(t / 1e9) / 1e9, 0.0),
    "tiny point, unit scale": (np.exp, np.exp, 1e-200),
    "huge point, unit scale": (np.sin, np.cos, 1e10),
    "large offset": (lambda t: 1e10 + np.sin(t), np.cos, 0.4),
    "cancelled offset": (lambda t: (1e8 + np.sin(t)) - 1e8 + t, lambda t: np.cos(t) + 1, 0.4),
    "float32": (lambda t: np.sin(np.float32(t)), lambda t: np.cos(np.float32(t)), 0.4),
    "float32 term": (lambda t: float(np.sin(np.float32(t))) + t**2, lambda t: np.cos(t) + 2 * t, 0.4),
    "six decimals": (lambda t: round(math.sin(t), 6), math.cos, 0.4),
    "near a pole": (lambda t: 1 / t, lambda t: -1 / t**2, 1e-7),
    "near nan": (np.log, lambda t: 1 / t, 1e-12),
    "near an exception": (lambda t: math.sqrt(1 - t), lambda t: -0.5 / math.sqrt(1 - t), 1 - 1e-9),
    "near complex values": (lambda t: t**0.5, lambda t: 0.5 * t**-0.5, 1e-5),
    "near a penalty": (lambda t: math.exp(t) if t > 0 else 1e10, math.exp, 1e-4),
    "on the edge": (only_non_negative, math.exp, 0.0),
    "on the upper edge": (lambda t: only_non_negative(-t), lambda t: -math.exp(-t), 0.0),
    "barrier": (lambda t: t - 1e-8 * np.log(t), lambda t: 1 - 1e-8 / t, 3e-8),
    "narrow step": (lambda t: t + 1e-6 * np.tanh(1e6 * t), lambda t: 2 - np.tanh(1e6 * t) ** 2, 4e-7),
    "near a kink": (lambda t: abs(t) + t, lambda t: np.sign(t) + 1, 1e-6),
}


@pytest.mark.parametrize(("f", "slope", "t"), HARD_CASES.values(), ids=HARD_CASES)
def test_hard_cases_pass_when_right_and_fail_when_five_percent_off(f, slope, t):
    def check(factor):
        return check_derivatives(lambda x: f(float(x[0])), t, jac=lambda x: factor * slope(float(x[0])))

    assert check(1).ok
    (component,) = check(1.05).wrong
    assert abs(component.estimated - slope(t)) <= component.error + 1e-6 * abs(slope(t))


@pytest.mark.sweep
@pytest.mark.parametrize(
    "name", ["meyer", "powell_badly_scaled", "powell_singular", "gaussian", "biggs_exp6"]
)
def test_no_false_alarm_at_a_start_or_a_minimum(name):
    problem = problems.get(name)
    for x in (problem.x0, problem.minima[0].x):
        assert check_derivatives(problem.fun, x, jac=problem.jac, hess=problem.hess).ok


@given(st.lists(st.integers(-10, 10), min_size=3, max_size=3), st.integers(0, 2), st.integers(-20, 20))
@settings(max_examples=12)
def test_verdicts_do_not_depend_on_units(exponents, spoiled, value_exponent):
    scale, unit = 10.0 ** np.array(exponents), 10.0**value_exponent
    factors = np.where(np.arange(3) == spoiled, 1.001, 1)
    check = check_derivatives(
        lambda x: unit * rosen(x / scale),
        X * scale,
        jac=lambda x: unit * rosen_der(x / scale) / scale * factors,
    )
    assert where(check.wrong) == [("jac", spoiled)]
    assert not check.unchecked


def test_small_wrong_component_beside_a_large_right_one():
    check = check_derivatives(lambda x: 1e9 * x[0] ** 2 + x[1] ** 2, [1, 1], jac=lambda x: [2e9, 2.1])
    assert where(check.wrong) == [("jac", 1)]
    assert check.wrong[0].given == 2.1
    assert check.wrong[0].estimated == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize(
    ("fun", "slope"),
    [
        (lambda x: 1 + (x[0] - 1) ** 2, 0),
        (lambda x: np.float32(1 + (x[0] - 1) ** 2), 0),
        (lambda x: 7, 0),
        (lambda x: max(x[0] - 1.01, 0), 0),
        (lambda x: max(x[0] - 50, 0) ** 2, 0),
        (lambda x: (x[0] - 1) ** 1.5, 0),
        (lambda x: 1e15 + x[0] ** 2, 2),
    ],
    ids=[
        "minimum",
        "float32 minimum",
        "constant",
        "flat",
        "wide flat",
        "cusp on the edge",
        "needs long steps",
    ],
)
def test_slopes_that_ordinary_steps_barely_see(fun, slope):
    assert check_derivatives(fun, [1], jac=lambda x: [slope]).ok
    assert not check_derivatives(fun, [1], jac=lambda x: [slope + 0.5]).ok


@pytest.mark.parametrize(
    ("fun", "slope"),
    [
        (lambda x: 1e15 + np.sin(x[0]), np.cos(1)),
        (lambda x: 1e15 + np.sin(x[0]), 0),
        (lambda x: 1e20 + x[0], 0),
        (lambda x: 1e30 + x[0], 1),
        (lambda x: abs(x[0] - 1), 0),
        (lambda x: abs(x[0] - 1), 1),
        (lambda x: 0.0 if x[0] == 1 else np.nan, 0),
        (lambda x: float(np.float32(1e6 + x[0])) + 1e-3 * x[0], 1.001),
    ],
)
def test_what_cannot_be_checked_is_neither_ok_nor_wrong(fun, slope):
    check = check_derivatives(fun, [1], jac=lambda x: [slope])
    assert not check.ok
    assert not check.wrong
    assert where(check.unchecked) == [("jac", 0)]
    assert "Could not check 1 component:\n  jac[0]" in str(check)


@pytest.mark.parametrize("seed", range(4))
def test_random_noise_raises_no_alarm(seed):
    rng = np.random.default_rng(seed)
    assert not check_derivatives(lambda x: rosen(x) + 100.0**-seed * rng.normal(), X, jac=rosen_der).wrong


@pytest.mark.parametrize(
    "form", [np.array, np.ndarray.tolist, sparse.csr_array, sparse.coo_matrix, aslinearoperator]
)
def test_forms_of_the_hessian(form):
    def check(error):
        return check_derivatives(rosen, X, jac=rosen_der, hess=lambda x: form(rosen_hess(x) + error))

    assert check(0).ok
    assert where(check(1e-3 * np.eye(3, k=2)).wrong) == [("hess", 0, 2)]


def test_hess_and_hessp_are_both_checked():
    check = check_derivatives(
        rosen,
        X,
        jac=rosen_der,
        hess=rosen_hess,
        hessp=lambda x, p: rosen_hess_prod(x, p) + np.eye(3)[1] * p[0],
    )
    assert where(check.wrong) == [("hessp", 1, 0)]


def test_hessian_without_a_gradient():
    assert check_derivatives(rosen, X, hess=rosen_hess).ok
    check = check_derivatives(rosen, X, hess=lambda x: np.triu(rosen_hess(x)))
    assert where(check.wrong) == [("hess", 1, 0), ("hess", 2, 1)]
    assert check.wrong[0].estimated == pytest.approx(-400 * X[0])


def test_cross_term_that_vanishes_along_both_axes():
    def check(hessian):
        return check_derivatives(lambda x: x[0] * x[1], [0, 0], hess=lambda x: hessian)

    assert check([[0, 1], [1, 0]]).ok
    assert where(check(np.zeros((2, 2))).wrong) == [("hess", 0, 1), ("hess", 1, 0)]


@pytest.mark.parametrize("args", [(3.0,), 3.0])
def test_combined_gradient_and_args(args):
    def check(factor):
        return check_derivatives(
            lambda x, a: (a * rosen(x), factor * rosen_der(x)),
            X,
            jac=True,
            hess=lambda x, a: a * rosen_hess(x),
            hessp=lambda x, p, a: a * rosen_hess_prod(x, p),
            args=args,
        )

    assert check(3).ok
    assert "Correct `jac` first" in str(check(1))


def test_functions_that_overwrite_their_input_and_reuse_one_buffer():
    buffer = np.empty(3)

    def careless(function):
        def wrapped(*arrays):
            buffer[:] = function(*arrays)
            for array in arrays:
                array[:] = np.nan
            return buffer[:1] if function is rosen else buffer

        return wrapped

    def hess(x):
        return LinearOperator((3, 3), careless(lambda p: rosen_hess_prod(x, p)), dtype=float)

    x = np.array(X)
    check = check_derivatives(
        careless(rosen), x, jac=careless(rosen_der), hess=hess, hessp=careless(rosen_hess_prod)
    )
    assert check.ok
    assert tuple(x) == X


def test_right_derivatives_take_few_calls():
    calls = []
    check_derivatives(lambda x: calls.append(x) or rosen(x), X, jac=rosen_der)
    assert len(calls) <= 12 * len(X)


@pytest.mark.parametrize(
    ("spoil", "hint"),
    [
        (lambda g: -g, "sign is reversed"),
        (lambda g: g / 7, "0.1429 times"),
        (lambda g: g * [1, 2, 1], "are 2 times"),
        (lambda g: g * [1, 0, 1], "term missing"),
        (lambda g: g[::-1], "wrong places"),
        (lambda g: g * [np.nan, 1, np.inf], "division by zero"),
        (lambda g: g + np.array([0, 5, 0]), None),
    ],
)
def test_hints(spoil, hint):
    report = str(check_derivatives(rosen, X, jac=lambda x: spoil(rosen_der(x))))
    assert report.startswith("`jac` is wrong in")
    assert hint in report if hint else "Hint" not in report


def test_a_long_report_is_cut_but_the_record_is_whole():
    check = check_derivatives(np.sum, np.ones(12), jac=lambda x: -x)
    assert len(check.wrong) == 12
    assert "jac[9]: given -1, estimated 1 +/- " in str(check)
    assert "and 2 more" in str(check)
    assert not check
    assert pickle.loads(pickle.dumps(check)) == check
    with pytest.raises(FrozenInstanceError):
        check.wrong = ()


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"jac": None}, TypeError, "nothing to check"),
        ({"jac": False}, TypeError, "nothing to check"),
        ({"jac": "2-point"}, TypeError, "`jac` must be callable or True"),
        ({"hess": np.eye(3)}, TypeError, "`hess` must be callable"),
        ({"fun": None}, TypeError, "`fun` must be callable"),
        ({"x": []}, ValueError, "non-empty vector"),
        ({"x": [[1, 2]]}, ValueError, "non-empty vector"),
        ({"x": [1, np.nan]}, ValueError, "finite real"),
        ({"x": [1, 1j]}, ValueError, "finite real"),
        ({"fun": lambda x: np.inf}, ValueError, "`fun` is inf at `x`"),
        ({"fun": lambda x: x}, ValueError, "must return a scalar"),
        ({"fun": lambda x: None}, ValueError, "must return real numbers"),
        ({"fun": lambda x: (1, x)}, ValueError, "pass `jac=True`"),
        ({"fun": lambda x: 1 / 0}, ZeroDivisionError, "division by zero"),
        ({"jac": True}, ValueError, r"must return \(value, gradient\)"),
        ({"jac": lambda x: x[:2]}, ValueError, r"`jac` must return shape \(3,\), not shape \(2,\)"),
        ({"hess": lambda x: x}, ValueError, r"`hess` must return shape \(3, 3\)"),
    ],
)
def test_bad_input(changes, error, message):
    with pytest.raises(error, match=message):
        check_derivatives(**({"fun": rosen, "x": X, "jac": rosen_der} | changes))
