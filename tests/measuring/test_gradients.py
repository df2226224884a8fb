import numpy as np
import pytest
from loop_helpers import Logged
from numpy.testing import assert_allclose
from state_helpers import quietly, started, vector

from scipy_linesearch_ext._measuring.axes import _shows_noise, measure_axes
from scipy_linesearch_ext._measuring.gradients import can_refine, gradient_errors, refined_gradient
from scipy_linesearch_ext._objective.differences import Stencil


@pytest.mark.parametrize(("origin", "width"), [(0, 1), (0, 1e-7), (0, 1e7), (2020, 0.5), (1e9, 10)])
def test_differences_do_not_depend_on_units_or_origin(origin, width):
    context, sample = started(lambda x: np.exp(np.sin((x[0] - origin) / width)), [origin + width])
    exact = np.exp(np.sin(1)) * np.cos(1) / width
    assert sample.gradient == pytest.approx(exact, rel=1e-5)
    assert 0.3 * width < context.scales() < 3 * width


@pytest.mark.parametrize("width", [1, 1e-12])
def test_the_complex_step_is_exact(width):
    _, sample = started(lambda x: np.sin(x[0] / width), [0], scheme="cs")
    assert sample.gradient == pytest.approx(1 / width, rel=2e-15)


def test_a_given_step_is_used_as_it_is():
    _, sample = started(lambda x: x @ x, [1], absolute_step=vector(0.5))
    assert sample.gradient == 2.5


def test_differences_stay_in_the_box_and_skip_fixed_variables():
    fun = Logged(lambda x: np.exp(x).sum())
    _, sample = started(fun, [0, 1, 2], bounds=[(0, 1), (0, 1), (2, 2)])
    assert_allclose(sample.gradient, [1, np.e, 0], rtol=1e-7)
    assert (np.clip(fun.points, [0, 0, 2], [1, 1, 2]) == fun.points).all()


@pytest.mark.parametrize(("error", "shown"), [(0, False), (0.01, False), (0.1, True)])
def test_noise_shows_as_a_share_of_the_bend_of_a_central_difference(error, shown):
    errors = [0.0]
    context, sample = started(lambda x: np.cosh(x[0]) + errors[0], [0])
    errors[0] = error * context.measured.curvature.samples.offsets[0, 0] ** 2
    assert quietly(_shows_noise, context, sample) == shown


def test_the_shape_of_f_does_not_show_as_noise():
    context, sample = started(lambda x: 1 + x[0] ** 3 + 1e-12 * x[0] ** 2, [0], absolute_step=vector(1e-3))
    measured = quietly(measure_axes, context, sample)
    noisy = measured._replace(curvature=measured.curvature._replace(noise=3e-12))
    assert not quietly(_shows_noise, context.knowing(noisy), sample)


def test_each_refinement_gains_digits():
    context, _ = started(lambda x: np.exp(x).sum(), [1, 2])
    sample, errors = context.sample_near(vector(1.1, 2.1)), []
    while can_refine(context, sample):
        errors.append(np.abs(context.gradient(sample) / np.exp(sample.x) - 1).max())
        sample.gradient, context.measured = quietly(refined_gradient, context, sample)
    assert (np.array(errors) < [1e-6, 1e-9]).all()
    assert_allclose(sample.gradient, np.exp(sample.x), rtol=1e-11)


def test_a_refinement_changes_nothing_until_it_is_installed():
    context, sample = started(lambda x: np.exp(x).sum(), [1, 2])
    gradient, measured = sample.gradient, context.measured
    assert quietly(refined_gradient, context, sample).measured.stencil.order == 2
    assert sample.gradient is gradient
    assert context.measured is measured


def test_the_stated_error_of_a_gradient_is_about_its_real_error():
    context, sample = started(lambda x: 1e4 + x @ x, np.linspace(0.5, 2, 20))
    sample.gradient, context.measured = quietly(refined_gradient, context, sample)
    ratios = np.abs(sample.gradient - 2 * sample.x) / gradient_errors(context, sample)
    assert 0.03 < ratios.max() < 3


def test_the_stated_error_follows_the_real_one_from_second_to_fourth_order():
    rng = np.random.default_rng(0)
    context, sample = started(lambda _: 1 + 1e-9 * rng.standard_normal(), [1.0], absolute_step=vector(0.1))
    ratios = []
    for order in (2, 4):
        stencil = Stencil(order)
        slopes = [context.objective.inexact.gradient(sample.x, sample.value, stencil) for _ in range(1000)]
        stated = gradient_errors(context.knowing(context.measured._replace(stencil=stencil)), sample)
        ratios.append(np.std(slopes) / stated[0])
    assert ratios[1] / ratios[0] == pytest.approx(1, abs=0.12)
