"""Units and origins leave the minimizer alone, and no ending is worse than the start."""

import numpy as np
from fit_helpers import DROP_INS, fit, jitter
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import scipy_linesearch_ext as ext

MINIMIZER, START = np.array([1.0, -2.0, 0.5]), np.array([2.0, -1.0, -0.5])
MIXING = np.array([[1.0, 0.5, 0.0], [-0.3, 1.0, 0.4], [0.2, 0.0, 2.0]])

methods = st.sampled_from(DROP_INS)


def powers_of_ten(limit):
    return st.integers(-limit, limit).map(lambda power: 10.0**power)


def triples(entries):
    return st.tuples(entries, entries, entries).map(np.array)


def convex(x):
    z = MIXING @ (x - MINIMIZER)
    return np.sum(np.exp(z) - z + 0.1 * z * z)


def convex_gradient(x):
    z = MIXING @ (x - MINIMIZER)
    return MIXING.T @ (np.exp(z) - 1 + 0.2 * z)


def assert_same_minimizer(method, has_gradient, factor=1.0, units=1.0, origin=0.0):
    result = fit(
        method,
        has_gradient,
        lambda y: factor * convex((y - origin) / units),
        origin + units * START,
        lambda y: factor * convex_gradient((y - origin) / units) / units,
    )
    assert result.success, result.message
    assert_allclose((result.x - origin) / units, MINIMIZER, atol=1e-3)
    assert result.without_effect.size == 0


@given(methods, st.booleans(), powers_of_ten(30))
def test_scaling_f(method, has_gradient, factor):
    assert_same_minimizer(method, has_gradient, factor=factor)


@given(methods, st.booleans(), triples(powers_of_ten(8)))
def test_scaling_each_variable(method, has_gradient, units):
    assert_same_minimizer(method, has_gradient, units=units)


@given(methods, st.booleans(), triples(powers_of_ten(9)), triples(st.sampled_from([-1, 0, 1])))
def test_shifting_each_variable(method, has_gradient, distances, signs):
    assert_same_minimizer(method, has_gradient, origin=signs * distances)


@given(
    methods,
    st.booleans(),
    powers_of_ten(6),
    triples(powers_of_ten(6)),
    triples(st.sampled_from([0, 1e2, -1e4, 1e6])),
)
def test_new_units_and_a_new_origin_at_once(method, has_gradient, factor, units, distances):
    assert_same_minimizer(method, has_gradient, factor, units, units * distances)


@given(methods, st.integers(0, 1000), powers_of_ten(6), powers_of_ten(6), st.sampled_from([0, 1e3, 1e6]))
def test_units_and_origin_with_too_many_variables_for_a_whole_hessian(method, seed, factor, unit, distance):
    rng = np.random.default_rng(seed)
    centre, units = rng.uniform(1, 2, 40), unit * 10 ** rng.uniform(-3, 3, 40)

    def errors(y):
        return y / units - distance - centre

    def pulls(y):
        return errors(y) + 0.3 * np.roll(errors(y), 1)

    def gradient(y):
        slopes = np.tanh(pulls(y))
        return factor * (slopes + 0.3 * np.roll(slopes, -1)) / units

    def fun(y):
        return factor * np.logaddexp(pulls(y), -pulls(y)).sum()

    result = fit(method, True, fun, units * (distance + 0.5), gradient)
    assert result.success, result.message
    assert_allclose(errors(result.x), 0, atol=3e-2)
    assert result.without_effect.size == 0


@given(methods, powers_of_ten(6), powers_of_ten(6), st.sampled_from([0, 1e3, 1e6]))
def test_a_failure_keeps_its_name_in_any_units(method, factor, unit, distance):
    def run(fun, jac):
        def inner(y):
            return y / unit - distance

        x0 = unit * (distance + START)
        return fit(
            method, True, lambda y: factor * fun(inner(y)), x0, lambda y: factor * jac(inner(y)) / unit
        )

    assert run(convex, lambda x: -convex_gradient(x)).reason == "gradient_mismatch"
    assert run(np.sum, np.ones_like).reason == "unbounded"


TROUBLES = {
    "none": (convex, convex_gradient),
    "noise": (lambda x: convex(x) + 3 * jitter(x), convex_gradient),
    "wrong gradient": (convex, lambda x: convex_gradient(x)[::-1]),
    "cliff": (lambda x: convex(x) + 100 * (x[0] < 1.5), convex_gradient),
    "hole": (lambda x: np.nan if 1 < x[0] < 1.2 else convex(x), convex_gradient),
    "kinks": (lambda x: np.abs(x).sum(), np.sign),
    "stairs": (lambda x: np.round(convex(x), 1), convex_gradient),
    "no floor": (np.sum, np.ones_like),
}


@given(
    methods,
    st.booleans(),
    st.sampled_from(sorted(TROUBLES)),
    triples(st.floats(1.3, 3)),
    st.sampled_from(
        [{}, {"maxiter": 2}, {"maxfun": 9}, {"ftol": 0.5}, {"line_search": ext.searches.FixedStep()}]
    ),
)
def test_no_ending_is_worse_than_the_start(method, has_gradient, trouble, x0, options):
    fun, jac = TROUBLES[trouble]
    result = fit(method, has_gradient, fun, x0, jac, **{"maxiter": 40, **options})
    assert result.fun <= fun(x0)
    assert result.fun == fun(result.x)
