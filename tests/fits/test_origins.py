"""Dates, wavelengths and coordinates: the origin changes neither the answer nor, by much, the cost."""

import numpy as np
import pytest
from fit_helpers import each_drop_in, fit, peak_fit
from loop_helpers import with_and_without_gradient
from numpy.testing import assert_allclose

pytestmark = [each_drop_in, with_and_without_gradient]


@pytest.mark.parametrize("origin", [2020, -6.5e5, 1.7e9])
def test_a_peak_far_from_the_origin(method, given, origin):
    near, far = (fit(method, given, peak_fit(shift), [2, shift + 0.5, 1.2]) for shift in (0, origin))
    assert far.success
    assert_allclose(far.x - [0, origin, 0], [3, 1, 0.8], rtol=1e-3)
    assert far.nfev <= 3 * near.nfev


def test_a_position_in_map_coordinates(method, given):
    beacons, place = np.array([[0, 0], [90, 10], [20, 80], [70, 60]]), np.array([31.0, 42.0])
    ranges = np.hypot(*(beacons - place).T)

    def locate(corner):
        def fun(x):
            return np.sum((np.sqrt(np.sum((beacons + corner - x) ** 2, axis=1)) - ranges) ** 2)

        return fit(method, given, fun, corner + 50)

    corner = np.array([4.5e5, 5.4e6])
    near, far = locate(np.zeros(2)), locate(corner)
    assert far.success
    assert_allclose(far.x - corner, place, atol=1e-3)
    assert far.nfev <= 3 * near.nfev


@pytest.mark.parametrize(("origin", "unit"), [(1e6, 1), (1e9, 1), (0, 1e-9)])
def test_too_many_variables_to_measure_at_the_start(method, given, origin, unit):
    weights, centre = np.geomspace(1, 30, 16), np.linspace(1, 2, 16)

    def errors(x):
        return (x - origin) / unit - centre

    result = fit(
        method,
        given,
        lambda x: weights @ np.sqrt(1 + errors(x) ** 2),
        np.full(16, origin),
        lambda x: weights * errors(x) / np.sqrt(1 + errors(x) ** 2) / unit,
    )
    assert result.success
    assert_allclose(errors(result.x), 0, atol=1e-2)
