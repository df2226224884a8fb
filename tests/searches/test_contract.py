"""What holds for every search."""

import itertools
import math
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from searches.catalogue import (
    ALL,
    DESCENDING,
    EXPANDING,
    FALLIBLE,
    RELIABLE,
    USING_SLOPES,
    VALUES_ONLY,
    assert_succeeds,
    each,
    keeps_promise,
    steps_tried,
    with_settings,
)
from searches.scalar_functions import (
    FALLING,
    MORE_THUENTE,
    MORE_THUENTE_FIRST_STEPS,
    VALLEYS,
    parabola,
    rescaled,
    walled,
)

from scipy_linesearch_ext.searches import Line

FAILURES = {"not_descent", "trial_limit", "step_limit", "step_resolution"}


@each(RELIABLE)
def test_solves_the_functions_of_more_and_thuente(search):
    for function, first_step, c2 in itertools.product(
        MORE_THUENTE.values(), MORE_THUENTE_FIRST_STEPS, (0.9, 0.1)
    ):
        assert_succeeds(search, function, first_step=first_step, c2=c2)


@each(FALLIBLE)
def test_backtracking_takes_the_first_halving_that_qualifies_or_fails(search):
    for function, first_step in itertools.product(MORE_THUENTE.values(), MORE_THUENTE_FIRST_STEPS):
        line = Line(*function, first_step=first_step)
        result = with_settings(search, max_trials=20).search(line)
        halvings = (first_step / 2**k for k in range(20))
        expected = next((step for step in halvings if keeps_promise(search, function, step)), None)
        assert (result.step if result.success else None) == expected


@each(DESCENDING)
@given(
    shape=st.tuples(st.floats(0.1, 10), st.floats(0, 10), st.floats(0, 0.9), st.floats(0.1, 30)),
    exponent=st.floats(-4, 4),
    constants=st.tuples(st.floats(1e-6, 0.3), st.floats(0.05, 0.95)),
    cheap_slopes=st.booleans(),
)
def test_an_accepted_step_meets_the_promised_conditions(search, shape, exponent, constants, cheap_slopes):
    square, quartic, ripple, frequency = shape
    function = (
        lambda a: -a + square * a**2 + quartic * a**4 + ripple / frequency * math.sin(frequency * a),
        lambda a: -1 + 2 * square * a + 4 * quartic * a**3 + ripple * math.cos(frequency * a),
    )
    c1, share = constants
    tuned = with_settings(search, c=c1, c1=c1, c2=c1 + share * (1 - c1))
    result = tuned.search(Line(*function, first_step=10**exponent, cheap_slopes=cheap_slopes))
    if result.success:
        assert keeps_promise(tuned, function, result.step)
    else:
        assert search in FALLIBLE.values()


EXTREMES = (0.0, 5e-324, 1e-300, 1e-8, 0.5, 1.0, 3.0, 1e10, 1e300, sys.float_info.max)
POSITIVE = st.sampled_from(EXTREMES[1:])
FINITE = st.sampled_from([sign * size for size in EXTREMES for sign in (1, -1)])
ANY = st.one_of(FINITE, st.sampled_from([math.inf, -math.inf, math.nan]))


@given(
    values=st.lists(ANY, min_size=1, max_size=7),
    slopes=st.lists(ANY, min_size=1, max_size=5),
    start=st.tuples(FINITE, POSITIVE),
    steps=st.tuples(POSITIVE, st.one_of(st.just(math.inf), POSITIVE)),
    noise=st.sampled_from(EXTREMES),
    max_trials=st.sampled_from([1, 2, 5, 60]),
)
def test_keeps_its_limits_whatever_the_function_returns(values, slopes, start, steps, noise, max_trials):
    for search in ALL.values():
        next_value, next_slope = itertools.cycle(values).__next__, itertools.cycle(slopes).__next__
        line = Line(
            lambda a, answer=next_value: answer(),
            lambda a, answer=next_slope: answer(),
            value0=start[0],
            slope0=-start[1],
            first_step=steps[0],
            max_step=steps[1],
            noise=noise,
        )
        result = with_settings(search, max_trials=max_trials).search(line)
        assert len(line.trials) <= max_trials, search
        assert all(0 < trial.step <= min(line.max_step, sys.float_info.max) for trial in line.trials), search
        assert math.isfinite(result.value), search
        assert result.step > 0 if result.success else result.reason in FAILURES, search


@each(DESCENDING)
def test_refuses_a_line_that_does_not_descend(search):
    for slope0 in (0.0, 1.0, math.nan):
        line = Line(*parabola(), slope0=slope0)
        assert search.search(line) == (0.0, 1.0, False, "not_descent")
        assert line.trials == []


@each(ALL)
def test_reports_running_out_of_trials(search):
    for max_trials in (1, 2, 7):
        line = Line(*walled(parabola(), 0.0, math.nan, None))
        assert with_settings(search, max_trials=max_trials).search(line) == (0.0, 1.0, False, "trial_limit")
        assert len(line.trials) == max_trials


@each(DESCENDING)
def test_reports_running_out_of_numbers(search):
    line = Line(*walled(parabola(), 0.0, math.inf, None), first_step=1e-320)
    assert search.search(line).reason == "step_resolution"


@each(EXPANDING)
def test_fails_on_a_line_without_a_minimum_and_keeps_the_best_step(search):
    line = Line(*FALLING)
    result = search.search(line)
    assert result.reason == "trial_limit"
    assert result.step == max(trial.step for trial in line.trials)


@each(EXPANDING | FALLIBLE)
def test_reports_a_largest_step_that_is_too_short(search):
    for max_step in (0.25, 1.0, 1e3) if search in EXPANDING.values() else (0.25, 1.0):
        assert search.search(Line(*FALLING, max_step=max_step)) == (max_step, -max_step, False, "step_limit")


@each(RELIABLE)
def test_finds_a_step_inside_a_largest_step_that_is_too_long(search):
    assert assert_succeeds(search, parabola(), first_step=10.0, max_step=2.5, c2=0.1).step < 2.5


@each(RELIABLE)
def test_recovers_from_a_first_step_that_is_far_too_long(search):
    for function, c2 in itertools.product(VALLEYS.values(), (0.9, 0.1)):
        assert_succeeds(search, function, first_step=1e12, c2=c2)


@each(EXPANDING)
def test_recovers_from_a_first_step_that_is_far_too_short(search):
    for function, c2 in itertools.product(VALLEYS.values(), (0.9, 0.1)):
        assert_succeeds(search, function, first_step=1e-12, c2=c2)


@each(DESCENDING)
def test_does_not_depend_on_the_units(search):
    function = VALLEYS["quartic"]
    for first_step in (0.01, 30.0):
        expected = steps_tried(search, function, first_step=first_step, c2=0.1)
        # Powers of four change no rounding, not even in a square root.
        for step_unit, value_unit in itertools.product((4.0**-100, 4.0**100), repeat=2):
            scaled = rescaled(function, step_unit, value_unit)
            steps = steps_tried(search, scaled, first_step=first_step * step_unit, c2=0.1)
            assert [step / step_unit for step in steps] == pytest.approx(expected, rel=1e-12)


@each(RELIABLE)
@pytest.mark.parametrize("value", [math.inf, -math.inf, math.nan, 1e10, 1e100, 1e308])
def test_steps_back_from_an_undefined_region(search, value):
    for slope, first_step, cheap_slopes in itertools.product(
        (None, 0.0, math.nan, value, -1.0), (0.6, 2.0, 1e3, 1e12), (False, True)
    ):
        function = walled(VALLEYS["quartic"], 0.95, value, slope)
        result = assert_succeeds(search, function, first_step=first_step, c2=0.1, cheap_slopes=cheap_slopes)
        assert result.step <= 0.95


@each(USING_SLOPES)
def test_steps_back_from_an_undefined_slope_under_a_good_value(search):
    for slope in (math.nan, math.inf, -math.inf):
        function = walled(parabola(), 0.8, None, slope)
        assert assert_succeeds(search, function).step <= 0.8


@each(VALUES_ONLY)
def test_asks_for_no_slope(search):
    phi, dphi = VALLEYS["quartic"]
    assert search.search(Line(phi, slope0=dphi(0.0), first_step=30.0, cheap_slopes=True)).success


@each(USING_SLOPES)
def test_takes_the_curvature_constant_of_the_direction_unless_it_has_its_own(search):
    def accepts_first_step(search, direction_c2):
        return steps_tried(search, parabola(), first_step=0.5, c2=direction_c2) == [0.5]

    assert accepts_first_step(search, 0.9)
    assert not accepts_first_step(search, 0.1)
    assert accepts_first_step(with_settings(search, c2=0.9), 0.1)
    assert not accepts_first_step(with_settings(search, c2=0.1), 0.9)


@each(RELIABLE)
def test_goes_on_by_slopes_when_the_values_are_noise(search):
    phi, dphi = function = parabola(0.7)
    for first_step in (1e-3, 1.0, 30.0):
        line = Line(
            lambda a: 1e20 + phi(a) + 5e4 * math.sin(1e3 * a) ** 2, dphi, first_step=first_step, noise=1e5
        )
        result = search.search(line)
        assert result.success
        assert keeps_promise(search, function, result.step)


@each({name: search for name, search in USING_SLOPES.items() if name in RELIABLE})
def test_copes_with_a_decrease_of_only_a_few_roundings(search):
    for (phi, dphi), offset, first_step in itertools.product(
        VALLEYS.values(), (1e14, 3e14, 1e15), (1e-3, 0.03, 0.4, 2.0, 30.0)
    ):
        line = Line(
            lambda a, phi=phi, offset=offset: offset + phi(a),
            dphi,
            first_step=first_step,
            c2=0.1,
            noise=2 * math.ulp(offset),
        )
        assert search.search(line).success, line.trials
