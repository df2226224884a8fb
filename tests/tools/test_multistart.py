"""`multistart` in one process; test_workers.py has the others."""

import numpy as np
import pytest
from fit_helpers import peak_fit
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der, rosen_hess

from scipy_linesearch_ext import bfgs_wolfe, modified_newton, multistart


def scattered(count, n, reach=2.0):
    return np.random.default_rng(0).uniform(-reach, reach, (count, n))


CORNERS = [(-1, -1), (-1, 1), (1, -1), (1, 1)]
NEAR_CORNERS = np.repeat(CORNERS, 3, axis=0) + scattered(12, 2, reach=0.2)


def four_wells(x):
    return np.sum((x * x - 1) ** 2)


def four_wells_gradient(x):
    return 4 * x * (x * x - 1)


@pytest.mark.parametrize(
    "settings",
    [
        {"fun": rosen, "jac": rosen_der},
        {"fun": lambda x: (rosen(x), rosen_der(x)), "jac": True},
        {"fun": rosen, "jac": rosen_der, "hess": rosen_hess, "method": modified_newton},
    ],
    ids=["jac", "pair", "hess"],
)
def test_rosenbrock_shows_both_minima(settings):
    starts = scattered(20, 5)
    found = multistart(starts=starts, **settings)
    best, local = found.minima
    assert_allclose(best.x, 1, atol=1e-4)
    assert local.fun == pytest.approx(3.930839434)
    assert sorted(best.indices + local.indices) == list(range(20))
    for minimum in found.minima:
        assert np.array_equal(minimum.starts, starts[list(minimum.indices)])
        assert minimum.fun == min(result.fun for result in minimum.results)
        assert_allclose([result.x - minimum.x for result in minimum.results], 0, atol=1e-3)


@pytest.mark.parametrize(
    ("units", "f_unit", "offset"),
    [((1, 1), 1, 0), ((1e-9, 1e-9), 1e12, 0), ((1e9, 1e9), 1e-12, 0), ((1e-3, 1e3), 1, 0), ((1, 1), 1, 1e8)],
)
def test_minima_of_equal_value_stay_apart_in_any_units(units, f_unit, offset):
    units = np.array(units)
    found = multistart(
        lambda x: offset + f_unit * four_wells(x / units),
        NEAR_CORNERS * units,
        jac=lambda x: f_unit * four_wells_gradient(x / units) / units,
    )
    corners = sorted(tuple((minimum.x / units).round(2)) for minimum in found.minima)
    assert corners == CORNERS


@pytest.mark.sweep
@pytest.mark.parametrize("options", [None, {"gtol": 1e-4}], ids=["default", "loose"])
@pytest.mark.parametrize(
    "fun",
    [
        pytest.param(lambda x: x @ x, id="at zero"),
        pytest.param(lambda x: np.sum(x**4), id="quartic"),
        pytest.param(lambda x: 1 + np.sum((x - 1) ** 4), id="raised quartic"),
        pytest.param(lambda x: np.sum(x**4 - 4 * x**3 + 6 * x**2 - 4 * x + 1), id="cancelling quartic"),
        pytest.param(lambda x: (x[0] - 1) ** 4 + 10 * (x[1] - x[0] ** 2) ** 2, id="bent quartic"),
        pytest.param(lambda x: (x[0] + x[1] - 1) ** 2, id="line of minimizers"),
    ],
)
def test_one_flat_minimum_is_not_split(fun, options):
    (minimum,) = multistart(fun, scattered(6, 2), options=options).minima
    assert len(minimum.indices) > 3


def test_close_minima_stay_apart_from_far_starts():
    width = 1e-3
    starts = 1 + np.array([[-100], [100], [-1.2 * width], [1.2 * width]])
    found = multistart(
        lambda x: four_wells((x - 1) / width),
        starts,
        jac=lambda x: four_wells_gradient((x - 1) / width) / width,
    )
    assert_allclose(sorted(minimum.x[0] for minimum in found.minima), [1 - width, 1 + width], atol=1e-5)


def test_a_small_dip_on_a_long_slope_is_a_minimum():
    def dip(x):
        return 0.1 * np.exp(-(((x - 5) / 1e-3) ** 2))

    found = multistart(
        lambda x: x * x - dip(x),
        [[1], [5 - 5e-5]],
        jac=lambda x: 2 * x + 2e6 * (x - 5) * dip(x),
        method=modified_newton,  # whose first step is short enough to stay in the dip
    )
    assert_allclose([minimum.x[0] for minimum in found.minima], [0, 5], atol=1e-3)


def test_a_lattice_of_minima_is_told_apart():
    found = multistart(
        lambda x: np.sum(x * x - 10 * np.cos(2 * np.pi * x)),
        scattered(60, 2, reach=3),
        jac=lambda x: 2 * x + 20 * np.pi * np.sin(2 * np.pi * x),
    )
    cells = [{tuple(result.x.round()) for result in minimum.results} for minimum in found.minima]
    assert len(cells) == sum(map(len, cells)) == len(set.union(*cells)) > 10
    values = [minimum.fun for minimum in found.minima]
    assert values == sorted(values)


def test_minima_on_bounds_with_no_call_outside():
    seen = []

    def dome(x, height):
        seen.append(x)
        return height - x @ x

    found = multistart(dome, NEAR_CORNERS, args=3.0, bounds=[(-1, 1), (-1, 2)])
    assert [minimum.fun for minimum in found.minima] == [-2, -2, 1, 1]
    assert ((np.array(seen) >= -1) & (np.array(seen) <= [1, 2])).all()


def test_a_gap_in_the_domain_separates_minima():
    def islands(x):
        if abs(x[0]) < 0.5:
            raise ValueError("no value here")
        return (abs(x[0]) - 1) ** 2

    assert len(multistart(islands, [[-1.1], [1.1], [1.2]], jac=lambda x: 2 * (x - np.sign(x))).minima) == 2


def test_float32_starts_stay_float32():
    types = set()

    def fun(x):
        types.add(x.dtype)
        return 1 + four_wells(x)

    starts = np.array([[-1.2], [-0.9], [0.9], [1.2]], dtype=np.float32)
    assert len(multistart(fun, starts, jac=four_wells_gradient).minima) == 2
    assert types == {np.dtype(np.float32)}


def test_failures_are_kept_apart():
    error = KeyError("bad start")

    def fun(x):
        if x[0] == 7:
            raise error
        return np.nan if x[0] == 8 else (x[0] - 1) ** 2

    found = multistart(fun, [[0], [7], [8], [2]])
    assert sorted(found.minima[0].indices) == [0, 3]
    raised, failed = found.failures
    assert (raised.index, raised.start[0], raised.error, raised.result) == (1, 7, error, None)
    assert (failed.index, failed.error, failed.result.reason) == (2, None, "nonfinite_start")
    assert "from 2 of the starts\nFailed starts: 2\n  start 1: KeyError: 'bad start'" in str(found)


def test_no_run_succeeds():
    found = multistart(rosen, scattered(12, 2), options={"maxiter": 1})
    assert not found.minima
    assert str(found).endswith("and 2 more")


def test_an_exception_from_every_start_is_raised():
    with pytest.raises(IndexError):
        multistart(lambda x: x[5], scattered(3, 2))


def test_an_interrupt_is_not_a_failed_start():
    def fun(x):
        if x[0] == 7:
            raise KeyboardInterrupt
        return x @ x

    with pytest.raises(KeyboardInterrupt):
        multistart(fun, [[1], [7]])


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"starts": [1.0, 2.0]}, ValueError, r"`starts` must have shape \(k, n\)"),
        ({"starts": np.empty((0, 2))}, ValueError, "`starts` must have shape"),
        ({"starts": [[1, 2], [3]]}, ValueError, "`starts` must be real numbers in a regular shape"),
        ({"starts": [[1, 2], [3, np.nan]]}, ValueError, r"starts\[1\]\[1\] is nan"),
        ({"method": "BFGS"}, TypeError, "`method` must be a Method"),
        ({"options": {"resume": "state.npz"}}, ValueError, "`resume` continues one run"),
        ({"options": {"gtol": np.nan}}, ValueError, "`gtol`"),
        ({"bounds": [(1, 0), (0, 1)]}, ValueError, "`bounds`"),
        ({"workers": 0}, ValueError, "`workers`"),
        ({"workers": lambda function, items: []}, ValueError, "must be a map"),
    ],
)
@pytest.mark.filterwarnings("ignore:Creating an ndarray from ragged")  # NumPy 1.23 warns before it fails
def test_bad_input(settings, error, message):
    with pytest.raises(error, match=message):
        multistart(rosen, **{"starts": scattered(2, 2), **settings})


def test_a_peak_that_has_left_the_data_is_no_minimum():
    found = multistart(
        peak_fit(), [[2, 0.5, 1.2], [-1, -3, 0.3], [2, 60, 1], [-2, 2, 0.5]], method=bfgs_wolfe
    )
    assert found.minima
    assert all(abs(minimum.x[1]) < 6 for minimum in found.minima)
    assert {failure.index for failure in found.failures} >= {2}
