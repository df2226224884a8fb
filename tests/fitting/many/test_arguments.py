"""Every form of the arguments gives what SciPy gives for each curve, or a clear error."""

import numpy as np
import pytest
from fitting.many.samples import START, T, assert_as_in_scipy, assert_same, decay, decay_columns, decays
from scipy import sparse
from scipy.optimize import Bounds, OptimizeWarning

from scipy_linesearch_ext import curve_fit_many

Y, TRUTHS = decays((2, 3))
RNG = np.random.default_rng(1)
DEVIATIONS = RNG.uniform(0.5, 2, Y.shape)
COVARIANCE = 0.6 ** np.abs(np.subtract.outer(range(12), range(12)))
COVARIANCES = COVARIANCE * DEVIATIONS[..., None] * DEVIATIONS[..., None, :]
# Each form of `sigma`, and what it means for one curve.
SIGMAS = {
    "none": (None, lambda index: None),
    "scalar": (2.0, lambda index: np.full(12, 2.0)),
    "vector": (DEVIATIONS[0, 0], lambda index: DEVIATIONS[0, 0]),
    "matrix": (COVARIANCE, lambda index: COVARIANCE),
    "scalars": (DEVIATIONS[..., :1], lambda index: np.full(12, DEVIATIONS[index][0])),
    "vectors": (DEVIATIONS, lambda index: DEVIATIONS[index]),
    "vectors by row": (DEVIATIONS[:, :1], lambda index: DEVIATIONS[index[0], 0]),
    "matrices": (COVARIANCES, lambda index: COVARIANCES[index]),
}


def plane(x, height, rate, slope):
    t, u = x
    return height * np.exp(-rate * t) + slope * u


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("form", SIGMAS)
def test_sigma(form, absolute, alone):
    sigma, of_one = SIGMAS[form]
    fits = curve_fit_many(decay, T, Y, START, sigma, absolute)
    for index in np.ndindex(2, 3):
        assert_as_in_scipy(fits, index, decay, T, Y[index], START, of_one(index), absolute)
    assert not alone


@pytest.mark.parametrize("own_x", [False, True])
@pytest.mark.parametrize("form", SIGMAS)
def test_omitted_points(form, own_x, alone):
    (sigma, of_one), y, x = SIGMAS[form], Y.copy(), np.tile(T, (2, 3, 1)) if own_x else T.copy()
    y[0, 0, 0] = y[0, 1, 3:6] = x[(1, 1, 2) if own_x else 2] = np.nan
    fits = curve_fit_many(decay, x, y, START, sigma, nan_policy="omit")
    for index in np.ndindex(2, 3):
        kept, given = ~np.isnan(y + x)[index], of_one(index)
        given = None if given is None else given[np.ix_(*[kept] * given.ndim)]
        assert_as_in_scipy(fits, index, decay, T[kept], y[index][kept], START, given)
    assert not alone


def test_cost_is_half_the_weighted_sum_of_squares():
    fits = curve_fit_many(decay, T, Y[0], START, COVARIANCE)
    residuals = decay(T, *fits.params.T[..., None]) - Y[0]
    np.testing.assert_allclose(fits.cost, 0.5 * (residuals @ np.linalg.inv(COVARIANCE) * residuals).sum(1))


def test_xdata_and_p0_for_each_curve():
    x = T * RNG.uniform(0.5, 2, (2, 3, 1))
    y, truths = decays((2, 3), x)
    fits = curve_fit_many(decay, x, y, 1.2 * truths)
    for index in np.ndindex(2, 3):
        assert_as_in_scipy(fits, index, decay, x[index], y[index], truths[index])


@pytest.mark.parametrize("count", [2, 5])
@pytest.mark.parametrize("form", ["shared", "tuple", "first", "before the points"])
def test_several_predictors(form, count):
    u = np.broadcast_to(RNG.normal(size=12 if form == "shared" else (count, 12)), (count, 12))
    t = np.broadcast_to(T, u.shape)
    y = RNG.normal(plane((t, u), 100, RNG.uniform(0.5, 2, (count, 1)), 3))
    x = {"shared": np.array([T, u[0]]), "tuple": (t, u), "first": np.array([t, u])}.get(
        form, np.stack([t, u], 1)
    )
    if count == 2 and form in ("first", "before the points"):
        with pytest.raises(ValueError, match=r"`xdata`.*Pass a tuple"):
            curve_fit_many(plane, x, y, START)
        return
    fits = curve_fit_many(plane, x, y, START)
    for row in range(count):
        assert_as_in_scipy(fits, row, plane, (T, u[row]), y[row], START)


def test_as_many_curves_as_points():
    y, deviations = decays(12)[0], RNG.uniform(0.5, 2, (12, 12))
    for sigma, of_last in ((COVARIANCE, COVARIANCE), (deviations, deviations[-1]), (np.ones((12, 12)), None)):
        assert_as_in_scipy(curve_fit_many(decay, T, y, START, sigma), -1, decay, T, y[-1], START, of_last)
    design = np.column_stack([T, RNG.normal(size=12)])
    fits = curve_fit_many(lambda x, a, b, c: plane(x.T, a, b, c), design, y, START)
    assert_as_in_scipy(fits, -1, plane, design.T, y[-1], START)


def test_xdata_may_be_any_object():
    expected = curve_fit_many(decay, T, Y, START)
    assert_same(curve_fit_many(lambda x, *p: decay(x["t"], *p), {"t": T}, Y, START), expected)


@pytest.mark.sweep
def test_xdata_from_pandas():
    pandas, y = pytest.importorskip("pandas"), Y.copy()
    y[0, 0, 3] = np.nan
    expected = curve_fit_many(decay, T, y, START, nan_policy="omit")
    assert_same(curve_fit_many(decay, pandas.Series(T), y, START, nan_policy="omit"), expected)
    frame = pandas.DataFrame({"t": T})
    fits = curve_fit_many(lambda x, *p: decay(x["t"].to_numpy(), *p), frame, y, START, nan_policy="omit")
    assert_same(fits, expected)


@pytest.mark.parametrize("shape", [(), (1,), (0,), (3, 0, 2), (1, 2, 1, 2)])
@pytest.mark.parametrize("own", [False, True])
def test_leading_shapes(shape, own):
    y, truths = decays(shape)
    x, p0, sigma = (np.broadcast_to(T, y.shape), truths, np.ones(y.shape)) if own else (T, START, None)
    fits = curve_fit_many(decay, x, y, p0, sigma)
    assert fits.cost.shape == fits.success.shape == fits.reason.shape == shape
    assert fits.params.shape == fits.standard_errors.shape == fits.covariance.shape[:-1] == (*shape, 3)
    for index in np.ndindex(shape):
        assert_as_in_scipy(fits, index, decay, T, y[index], START)


def test_integers_masks_and_strides():
    counts = np.round(np.abs(Y))
    expected = curve_fit_many(decay, T, counts, START)
    stack = np.moveaxis(np.ascontiguousarray(np.moveaxis(counts.astype(np.uint8), -1, 0)), 0, -1)
    assert_same(curve_fit_many(decay, T, stack, START), expected)
    masked = np.ma.masked_array(stack, mask=False)
    masked[1, 1, 4] = np.ma.masked
    assert curve_fit_many(decay, T, masked, START).reason[1, 1] == "nonfinite_data"
    fits = curve_fit_many(decay, T, masked, START, nan_policy="omit")
    assert_as_in_scipy(fits, (1, 1), decay, np.delete(T, 4), np.delete(counts[1, 1], 4), START)


def test_the_default_start():
    assert_same(curve_fit_many(decay, T, Y, bounds=Bounds(0, np.inf)), curve_fit_many(decay, T, Y, START))


@pytest.mark.parametrize(
    "jac",
    [
        "3-point",
        "cs",
        lambda *arguments: np.stack(decay_columns(*arguments), axis=-1),
        lambda *arguments: np.array(decay_columns(*arguments)).T,
        lambda *arguments: np.column_stack(decay_columns(*arguments)),
    ],
)
def test_jac(jac, alone):
    fits = curve_fit_many(decay, T, Y, START, COVARIANCE, jac=jac)
    assert_same(fits, curve_fit_many(decay, T, Y, START, COVARIANCE))
    assert not alone


def test_jac_follows_the_model_at_the_same_point():
    latest = []

    def model(*arguments):
        latest[:] = arguments
        return decay(*arguments)

    def jac(*_):
        return sparse.csr_array(np.column_stack(decay_columns(*latest)))

    with pytest.warns(OptimizeWarning, match="`jac` is called curve by curve"):
        fits = curve_fit_many(model, T, Y, START, jac=jac)
    assert_same(fits, curve_fit_many(decay, T, Y, START))


@pytest.mark.parametrize(
    ("given", "error", "text"),
    [
        ({"f": 3}, TypeError, "`f` must be a function"),
        ({"f": lambda t, a, b, c: None}, TypeError, "`f` returned None"),
        ({"f": lambda t, a, b: a + b * t}, TypeError, "positional arguments"),
        ({"xdata": T[:-1]}, ValueError, "`xdata` and `ydata` have the same length"),
        ({"xdata": np.ones((4, 12))}, ValueError, "`xdata` and `ydata` have the same length"),
        ({"xdata": T + np.nan}, ValueError, "`xdata` must not contain"),
        ({"ydata": 1.0}, ValueError, "`ydata`.*last axis"),
        ({"ydata": np.ones((3, 0))}, ValueError, "`ydata`.*last axis"),
        ({"ydata": Y[..., :2]}, ValueError, "2 points for 3 parameters"),
        ({"ydata": Y + 1j}, ValueError, "`ydata` must be real"),
        ({"ydata": "image.tif"}, TypeError, "`ydata`.*real numbers"),
        (
            {"ydata": np.where(Y > 100, np.nan, Y), "nan_policy": "raise"},
            ValueError,
            "nan values, in `ydata`",
        ),
        (
            {"xdata": np.where(Y > 100, np.nan, T), "nan_policy": "raise"},
            ValueError,
            "nan values, in `xdata`",
        ),
        ({"p0": np.ones((3, 2, 3))}, ValueError, r"`p0` has shape.*\(2, 3\)"),
        ({"p0": [1, np.nan, 1]}, ValueError, "`p0` must be finite"),
        ({"bounds": (1, 2)}, ValueError, "outside of provided bounds"),
        ({"sigma": np.ones((2, 3))}, ValueError, r"`sigma` has shape.*\(2, 3, 1\)"),
        ({"sigma": 0}, ValueError, "`sigma` must be positive"),
        ({"sigma": -COVARIANCE}, ValueError, "`sigma` must be positive definite"),
        ({"jac": "4-point"}, ValueError, "`jac` must be"),
        ({"jac": lambda t, *p: np.ones((3, 12))}, ValueError, r"`jac` must have shape \(12, 3\)"),
        ({"f": lambda t, a, b, c: np.abs(decay(t, a, b, c)), "jac": "cs"}, ValueError, "jac='cs' needs"),
        ({"nan_policy": "propagate"}, ValueError, "nan_policy"),
        ({"significance": 0}, ValueError, "`significance`"),
        ({"block_size": 0}, ValueError, "`block_size`"),
        ({"progress": "yes"}, TypeError, "`progress`"),
        ({"workers": 0}, ValueError, "`workers`"),
        ({"workers": lambda function, items: []}, ValueError, "`workers`.*must be a map"),
        ({"f": lambda *arguments: decay(*arguments), "workers": 2}, TypeError, "must pickle"),
    ],
)
def test_bad_input(given, error, text):
    with pytest.raises(error, match=text):
        curve_fit_many(**{"f": decay, "xdata": T, "ydata": Y, "p0": START, **given})
