import inspect
import itertools
import math
import random

import pytest
from searches.scalar_functions import parabola, rescaled

from scipy_linesearch_ext.searches._interpolation import (
    backtracking_cubic_minimizer,
    clamp,
    cubic_minimizer,
    parabola_minimizer,
    quadratic_minimizer,
    secant_minimizer,
)

CUBIC = (lambda a: a**3 + 1.5 * a**2 - 6 * a, lambda a: 3 * a**2 + 3 * a - 6)  # least at 1


@pytest.mark.parametrize("value_unit", [1e-200, 1.0, 1e200])
def test_each_formula_is_exact_on_its_polynomial(value_unit):
    for a, b, c in itertools.permutations((0.25, 0.75, 1.5, 4.0), 3):
        f, g = rescaled(parabola(), 1.0, value_unit)
        assert quadratic_minimizer(a, f(a), g(a), b, f(b)) == pytest.approx(1.0)
        assert secant_minimizer(a, g(a), b, g(b)) == pytest.approx(1.0)
        assert parabola_minimizer(a, f(a), b, f(b), c, f(c)) == pytest.approx(1.0)
        for function in (parabola(), CUBIC):
            f, g = rescaled(function, 1.0, value_unit)
            assert cubic_minimizer(a, f(a), g(a), b, f(b), g(b)) == pytest.approx(1.0)
            assert backtracking_cubic_minimizer(g(0), a, f(a) - f(0), b, f(b) - f(0)) == pytest.approx(1.0)


@pytest.mark.parametrize(
    ("f", "g"), [rescaled(parabola(), 1.0, -1.0), (lambda a: -a, lambda a: -1.0)], ids=["concave", "linear"]
)
def test_no_minimizer_gives_nan(f, g):
    for a, b, c in itertools.permutations((0.5, 2.0, 4.0)):
        assert math.isnan(quadratic_minimizer(a, f(a), g(a), b, f(b)))
        assert math.isnan(secant_minimizer(a, g(a), b, g(b)))
        assert math.isnan(parabola_minimizer(a, f(a), b, f(b), c, f(c)))
        assert math.isnan(cubic_minimizer(a, f(a), g(a), b, f(b), g(b)))


def test_a_cubic_that_only_falls_gives_nan():
    assert math.isnan(cubic_minimizer(0.0, 0.0, -1.0, 1.0, -2.0, -4.0))  # -a - a**3
    assert math.isnan(backtracking_cubic_minimizer(-1.0, 1.0, -2.0, 2.0, -10.0))


@pytest.mark.parametrize(
    "formula",
    [
        backtracking_cubic_minimizer,
        cubic_minimizer,
        parabola_minimizer,
        quadratic_minimizer,
        secant_minimizer,
    ],
)
def test_extreme_arguments_raise_no_arithmetic_error(formula):
    extremes = [0.0, 5e-324, 1.0, -1.0, 1e308, -1e308, math.inf, math.nan]
    draw, count = random.Random(0), len(inspect.signature(formula).parameters)
    for _ in range(5000):
        assert isinstance(formula(*draw.choices(extremes, k=count)), float)


@pytest.mark.parametrize("ends", [(1.0, 3.0), (3.0, 1.0)])
def test_clamp_takes_its_ends_in_either_order(ends):
    steps = (0.0, 2.0, math.inf, math.nan)
    assert [clamp(step, *ends, 7.0) for step in steps] == [1.0, 2.0, 3.0, 7.0]
