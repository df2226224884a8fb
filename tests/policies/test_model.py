import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from state_helpers import model_at, quadratic, state_at

COUPLED = np.array([[4.0, 1.0], [1.0, 2.0]])


def model_of(matrix, x, **keywords):
    fun, jac = quadratic(matrix)
    state = state_at(fun, x, jac, **keywords)
    return model_at(state), state.objective.calls


@pytest.mark.parametrize("source", ["values", "gradients", "hess"])
def test_the_model_of_a_quadratic_is_exact(source):
    fun, jac = quadratic(COUPLED, centre=[1, 2])
    hess = (lambda x: COUPLED) if source == "hess" else None
    state = state_at(fun, [1.5, 1], None if source == "values" else jac, hess=hess)
    model = model_at(state)
    assert_allclose(model.step, [-0.5, 1], rtol=1e-4)
    assert model.gain == pytest.approx(state.sample.value - 1, rel=1e-4)
    assert_allclose(model.inverse, np.linalg.inv(COUPLED), rtol=1e-4)
    assert (model.concave, model.flat) == (None, ())


@pytest.mark.parametrize(
    ("n", "nit", "whole"),
    [(10, 1, True), (30, 1, False), (30, 40, False), (30, 300, True), (100, 5000, True), (300, 5000, False)],
)
def test_the_whole_hessian_is_measured_where_it_adds_little_to_the_cost(n, nit, whole):
    model, _ = model_of(np.ones(n), np.linspace(1e-9, 2e-9, n), nit=nit)
    assert (model.inverse is not None) == whole


@pytest.mark.parametrize(("nit", "most"), [(1, 8), (500, 25)])
def test_a_large_problem_is_charged_a_few_products(nit, most):
    _, calls = model_of(np.geomspace(1, 1e4, 250), np.full(250, 1e-3), nit=nit)
    assert calls.njev <= most


def test_a_stored_hessian_shows_slight_negative_curvature_at_any_size():
    diagonal = np.append(-1e-3, np.geomspace(1, 1e3, 249))
    model, _ = model_of(diagonal, np.zeros(250), hess=lambda x: sparse.diags_array(diagonal))
    assert model.concave[1] < 0


@pytest.mark.parametrize("n", [2, 30])
def test_without_curvature_the_step_is_a_few_scales_long(n):
    model = model_at(state_at(lambda x: 1 + x[0], np.zeros(n)))
    assert -30 < model.step[0] < -3


@pytest.mark.parametrize(("curvature", "flat"), [(0, 1), (3e-6, 1), (3e-5, 0)])
def test_directions_with_next_to_no_curvature_are_flat(curvature, flat):
    assert len(model_of([1, curvature], [0, 0])[0].flat) == flat


@pytest.mark.parametrize(("force", "concave"), [(0, True), (3e-6, True), (3e-5, False)])
def test_a_variable_on_a_bound_counts_unless_it_is_pressed_against_it(force, concave):
    state = state_at(lambda x: 1 + x[0] ** 2 + force * x[1] - x[1] ** 2, [0, 0], bounds=[(-1, 1), (0, 1)])
    assert (model_at(state).concave is not None) == concave


@pytest.mark.parametrize(("apart", "probed"), [(0, True), (3e-10, True), (3e-9, False)])
def test_two_variables_that_kept_in_step_buy_a_cheap_probe_and_no_more(apart, probed):
    def products(first):
        return model_of(np.ones(30), np.append(first, np.arange(1.0, 30)), x0=np.zeros(30), decrease=1e4)[
            1
        ].njev

    assert products(1 + apart) - products(0.5) == probed


@pytest.mark.parametrize("symmetry", ["equal", "zero"])
def test_a_few_products_find_the_saddle_of_a_symmetry_at_any_size(symmetry):
    matrix, centre = np.diag(np.geomspace(1, 100, 250)), np.arange(250.0)
    matrix[:2, :2] = [[1, 2], [2, 1]]
    centre[:2] = 0.5 if symmetry == "equal" else 0
    fun, jac = quadratic(matrix, centre)
    x = centre + np.where(centre, 1e-9, 0)
    assert model_at(state_at(fun, x, jac, x0=np.zeros(250))).concave[1] < 0


def test_a_stiff_direction_does_not_hide_the_gain_in_the_soft_ones():
    matrix, x = np.eye(30) + 100, np.linspace(-0.1, 0.1, 30) + 1e-4
    assert model_of(matrix, x)[0].gain > 0.25 * x @ matrix @ x


def test_variables_on_a_bound_cost_one_gradient_each():
    fun, jac = quadratic([1, 2, 3, 4])
    state = state_at(fun, [0, 0, 0, 0], jac, x0=[1, 1, 1, 1], bounds=[(0, None)] * 4)
    near = state.objective.sample(np.array([1e-3, 1e-3, 0, 2e-3]))
    state.context.gradient(near)
    state.progress.iterates, gradients = (near,), state.objective.calls.njev
    assert model_at(state).inverse is not None
    assert state.objective.calls.njev - gradients == 4
