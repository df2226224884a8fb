"""`curve_fit`: the data, their errors, the covariance, and SciPy's contract."""

import numpy as np
import pytest
from curves import DECAY, PEAK, Curve, best_fit, decay, exact_jacobian, line, peak, scatter
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import OptimizeWarning

from scipy_linesearch_ext import curve_fit

X, Y = DECAY.x, DECAY.y


def decay_slopes(x, *p):
    return DECAY.jacobian(np.array(p))


@settings(max_examples=25)
@given(st.integers(-20, 20), st.integers(-20, 20), st.floats(-1e5, 1e5), st.floats(-1e5, 1e5))
def test_the_covariance_follows_the_units_and_origins_of_the_data(x_power, y_power, x_origin, y_origin):
    units = 10.0 ** np.array([y_power, x_power, x_power, y_power])
    origins = np.array([0, x_origin, 0, y_origin])
    x, y = units[1] * (PEAK.x + x_origin), units[0] * (PEAK.y + y_origin)
    best, covariance = curve_fit(peak, x, y, units * (PEAK.start + origins))
    assert PEAK.distance(best / units - origins) < 1e-2
    assert PEAK.covariance_error(covariance / np.outer(units, units)) < 1e-3


def test_a_line_against_unix_time_has_the_errors_of_the_centred_line():
    curve = Curve.measured(line, np.linspace(-1800, 1800, 61), [20, 1e-3], [1, 1], 0.05)
    best, covariance = curve_fit(line, 1.75e9 + curve.x, curve.y)
    assert abs(best[1] - curve.best[1]) < 1e-2 * curve.errors[1]
    assert np.sqrt(covariance[1, 1]) == pytest.approx(curve.errors[1], rel=1e-3)


@pytest.mark.parametrize(("x", "degree"), [(np.arange(1995.0, 2025), 4), (2459000 + np.arange(30.0), 2)])
def test_a_polynomial_in_dates_has_the_errors_of_the_centred_one(x, degree):
    centred = x - x.mean()
    y = 10 + 0.1 * centred - 0.004 * centred**2 + 0.1 * scatter(30)
    expected, reference = np.polyfit(centred, y, degree, cov=True)
    best, covariance = curve_fit(lambda x, *p: np.polyval(p, x), x, y, np.ones(degree + 1))
    assert abs(best[0] - expected[0]) < 0.05 * np.sqrt(reference[0, 0])
    assert covariance[0, 0] == pytest.approx(reference[0, 0], rel=0.02)


@pytest.mark.parametrize("options", [{}, {"ftol": 1e-8}])
@pytest.mark.parametrize("seed", range(5))
def test_a_ratio_of_parameters_is_undetermined_from_any_start(seed, options):
    with pytest.warns(OptimizeWarning, match="for `k`, `b`:"):
        curve_fit(
            lambda x, a, k, c, b: decay(x, a, k / b, c), X, Y, np.exp(0.5 * scatter(4, seed)), **options
        )


CORRELATED = 0.01 * 0.8 ** np.abs(np.subtract.outer(range(40), range(40))) * np.outer(1 + X, 1 + X)


@pytest.mark.parametrize("sigma", [0.3, np.geomspace(0.01, 1, 40), CORRELATED], ids=["0-d", "1-d", "2-d"])
@pytest.mark.parametrize("absolute", [True, False])
@pytest.mark.parametrize("jac", [None, decay_slopes])
def test_sigma_gives_generalized_least_squares(sigma, absolute, jac):
    values, vectors = np.linalg.eigh(sigma if np.ndim(sigma) == 2 else sigma**2 * np.eye(40))
    root = vectors / np.sqrt(values) @ vectors.T
    expected, inverse = best_fit(lambda p: root @ DECAY.residuals(p), DECAY.best)
    chi_square = np.sum((root @ DECAY.residuals(expected)) ** 2)
    best, covariance, info, *_ = curve_fit(decay, X, Y, [4, 1, 1], sigma, absolute, jac=jac, full_output=True)
    assert_allclose(best, expected, rtol=1e-5)
    assert_allclose(covariance, inverse * (1 if absolute else chi_square / 37), rtol=1e-3)
    assert info["fvec"] @ info["fvec"] == pytest.approx(chi_square)


@pytest.mark.parametrize("more", [{}, {"bounds": (-50, 50)}, {"jac": "cs"}, {"jac": "3-point"}])
@pytest.mark.parametrize(
    ("model", "start", "names"),
    [
        (lambda x, a, k, c, unused: decay(x, a, k, c), [1, 1, 1, 1], "for `unused`:"),
        (lambda x, a, k, c, b: decay(x, a * b, k, c), [1, 1, 1, 2], "for `a`, `b`:"),
        (lambda x, a, k, c, b: decay(x - b, a, k, c), [1, 1, 1, 0.5], "for `a`, `b`:"),
        (lambda x, *p: decay(x, p[0] + 1e-9 * p[3], *p[1:3]), [1, 1, 1, 1e9], "parameter 0, parameter 3:"),
    ],
)
def test_undetermined_parameters_are_named_and_the_others_keep_their_errors(model, start, names, more):
    if "bounds" in more:
        more = {"bounds": (-50 * np.array(start), 50 * np.array(start))}
    with pytest.warns(OptimizeWarning, match=names) as caught:
        best, covariance = curve_fit(model, X, Y, start, **more)
    assert caught[0].filename == __file__
    assert np.isinf(covariance[3]).all()
    assert np.isinf(covariance[0, 0]) == ("unused" not in names)
    assert_allclose(best[1:3], DECAY.best[1:], rtol=1e-5)
    assert_allclose(covariance[1:3, 1:3], DECAY.covariance[1:, 1:] * 37 / 36, rtol=1e-3)


@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize("jac", [None, lambda x, *p: exact_jacobian(lambda q: decay(x, *q), np.array(p))])
def test_level_data_leave_the_rate_undetermined(level, jac):
    with pytest.warns(OptimizeWarning, match="`rate`"):
        assert curve_fit(decay, X, np.full(40, level), jac=jac)[1][1, 1] == np.inf


def test_dates_count_in_their_unit():
    days = np.datetime64("2020-01-01") + np.arange(40)
    assert curve_fit(line, days, 3 * np.arange(40) + scatter(40))[0][1] == pytest.approx(3, abs=0.05)


def test_an_insignificant_parameter_among_many_points_is_determined():
    x = np.linspace(-1, 1, 20_000)
    with pytest.warns(OptimizeWarning, match="for `unused`:"):
        _, covariance = curve_fit(lambda x, a, b, unused: a + b * x, x, 1 + 1e3 * scatter(x.size), [1, 1, 1])
    assert_allclose(np.sqrt(covariance.diagonal()[:2]), 1e3 * np.sqrt([1 / x.size, 3 / x.size]), rtol=0.02)


def test_as_many_points_as_parameters_need_an_absolute_sigma():
    with pytest.warns(OptimizeWarning, match="absolute_sigma=True"):
        assert np.isinf(curve_fit(line, [0, 1], [1, 3])[1]).all()
    assert_allclose(
        curve_fit(line, [0, 1], [1, 3], sigma=1, absolute_sigma=True)[1], [[1, -1], [-1, 2]], 1e-5
    )


def test_a_robust_fit_has_scipys_covariance():
    from scipy.optimize import curve_fit as scipys

    options = {"p0": [4, 1, 1], "method": "trf", "loss": "soft_l1", "f_scale": 0.05, "ftol": 1e-14}
    assert_allclose(curve_fit(decay, X, Y, **options)[1], scipys(decay, X, Y, **options)[1], rtol=1e-3)


def test_narrow_types_are_widened():
    x, y = np.arange(0, 400, 10, dtype=np.int16), np.arange(40, dtype=np.uint8) ** 2 // 7
    best = curve_fit(lambda x, a, b: a + b * x**2, x, y, np.float32([1, 0]))[0]
    assert_allclose(best[::-1], np.polyfit(x.astype(float) ** 2, y.astype(float), 1), rtol=1e-5)


def test_the_default_start_is_inside_the_bounds():
    seen = []
    bounds = ([2, -np.inf, 0], [np.inf, 3, 5])
    curve_fit(lambda x, a, k, c: seen.append([a, k, c]) or decay(x, a, k, c), X, Y, bounds=bounds)
    assert seen[0] == [3, 2, 2.5]


@pytest.mark.parametrize("sigma", [None, np.linspace(1, 2, 40), CORRELATED], ids=["none", "1-d", "2-d"])
def test_omitting_nan_equals_removing_the_points(sigma):
    x, y, kept = np.array([X, X]), Y.copy(), ~np.isin(np.arange(40), [3, 9])
    x[1, 3] = y[9] = np.nan
    rest = None if sigma is None else sigma[np.ix_(*[kept] * sigma.ndim)]
    omitted = curve_fit(lambda x, a, k, c: decay(x[0], a, k, c), x, y, sigma=sigma, nan_policy="omit")
    assert_array_equal(omitted[1], curve_fit(decay, X[kept], Y[kept], sigma=rest)[1])


def test_a_data_frame_reaches_the_model_without_its_rows_of_nan():
    table = pytest.importorskip("pandas").DataFrame({"t": [*X, np.nan], "site": "north"})
    fit = curve_fit(lambda rows, a, k, c: decay(rows["t"], a, k, c), table, [*Y, 0], nan_policy="omit")
    assert DECAY.distance(fit[0]) < 1e-4


def test_masked_points_are_not_fitted_as_data():
    y = np.ma.masked_array([*Y, 1e6], [False] * 40 + [True])
    with pytest.raises(ValueError, match="`ydata`"):
        curve_fit(decay, [*X, 9], y)
    assert DECAY.distance(curve_fit(decay, [*X, 9], y, nan_policy="omit")[0]) < 1e-4


def test_full_output_holds_minpacks_factors():
    calls = []
    best, _, info, message, flag = curve_fit(
        lambda x, a, k, c: calls.append(a) or decay(x, a, k, c), X, Y, full_output=True
    )
    triangle, columns = np.triu(info["fjac"].T[:3]), DECAY.jacobian(best)[:, info["ipvt"]]
    assert_allclose(triangle.T @ triangle, columns.T @ columns, rtol=1e-5)
    assert np.abs(info["qtf"]).max() < 1e-5
    assert (info["nfev"], flag, message[:9]) == (len(calls), 1, "Converged")


@pytest.mark.parametrize(
    "options",
    [
        {"maxfev": 0, "gtol": 0.0, "col_deriv": False},
        {"epsfcn": 1e-12},
        {"diag": [1, 2, 3]},
        {"jac": lambda *given: decay_slopes(*given).T, "col_deriv": True},
    ],
)
def test_options_of_leastsq(options):
    assert DECAY.distance(curve_fit(decay, X, Y, **options)[0]) < 1e-3


@pytest.mark.parametrize("limit", [1, 2, 5, 14])
def test_a_failure_says_why_and_keeps_the_best_point(limit):
    with pytest.raises(RuntimeError, match=f"Optimal parameters not found: .* {limit} calls") as caught:
        curve_fit(decay, X, Y, maxfev=limit)
    assert caught.value.result.cost <= 0.5001 * np.sum(DECAY.residuals(np.ones(3)) ** 2)


def test_a_model_without_effect_raises_and_names_its_parameters():
    with pytest.raises(RuntimeError, match=r"`height`, `centre`.*`p0`"):
        curve_fit(lambda x, height, centre: peak(x, height, centre, 1, 0), 500 + X, Y)


@pytest.mark.parametrize(
    ("given", "error", "text"),
    [
        ({"f": "decay"}, TypeError, "`f`"),
        ({"f": lambda x, *p: x}, ValueError, "give `p0`"),
        ({"f": lambda x, a: None}, TypeError, "`f` returned None"),
        ({"f": lambda x, a: a * x[:, np.newaxis]}, ValueError, r"`f` returned shape \(40, 1\)"),
        ({"f": lambda x, a: np.where(x > 0, a, np.nan)}, ValueError, "not finite.*`p0`"),
        ({"xdata": X[1:]}, ValueError, "`xdata` and `ydata`"),
        ({"xdata": X + np.inf}, ValueError, "`xdata` must not contain"),
        ({"ydata": Y * np.nan}, ValueError, "`ydata` must not contain"),
        ({"ydata": Y * np.nan, "nan_policy": "raise"}, ValueError, "nan values, in `ydata`"),
        ({"ydata": Y * np.nan, "nan_policy": "omit"}, ValueError, "nothing is left"),
        ({"ydata": []}, ValueError, "`ydata` must not be empty"),
        ({"ydata": Y[:, np.newaxis]}, ValueError, "`ydata` must have one dimension"),
        ({"xdata": X[:2], "ydata": Y[:2]}, TypeError, "number of func parameters=3"),
        ({"nan_policy": "propagate"}, ValueError, "nan_policy"),
        ({"p0": [1, 1, 9], "bounds": (0, 5)}, ValueError, r"p0\[2\] is 9"),
        ({"sigma": np.ones(39)}, ValueError, "`sigma` has incorrect shape"),
        ({"sigma": X}, ValueError, "`sigma` must be positive, but has the entry 0"),
        ({"sigma": np.ones((40, 40))}, ValueError, "`sigma` must be positive definite"),
        ({"sigma": np.tril(CORRELATED)}, ValueError, "`sigma`"),
        ({"sigma": np.eye(40) + np.triu(CORRELATED)}, ValueError, "not symmetric"),
        ({"sigma": X + 1, "jac": lambda *given: decay_slopes(*given).T}, ValueError, r"`jac`.*\(40, 3\)"),
        ({"args": (1,)}, ValueError, "'args'"),
        ({"maxfev": 9, "max_nfev": 9}, TypeError, "same limit"),
        ({"sigmas": 1}, TypeError, "Did you mean 'sigma'"),
    ],
)
def test_bad_input_is_named(given, error, text):
    with pytest.raises(error, match=text):
        curve_fit(**{"f": decay, "xdata": X, "ydata": Y, **given})
