"""What only `from_torch` does, and `train_torch`."""

import itertools
import math

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

from scipy_linesearch_ext import bfgs_wolfe, from_torch, lbfgs_wolfe, newton_cg, train_torch

GENERATOR = np.random.default_rng(0)
INPUTS, TARGETS = torch.tensor(GENERATOR.normal(size=(20, 3))), torch.tensor(GENERATOR.normal(size=(20, 1)))


@pytest.fixture
def layer():
    torch.manual_seed(0)
    return torch.nn.Linear(3, 1, dtype=torch.float64)


def squared_error(module):
    return ((module(INPUTS.to(module.weight.dtype)) - TARGETS.to(module.weight.dtype)) ** 2).mean()


def least_squares():
    return np.linalg.lstsq(np.c_[INPUTS.numpy(), np.ones(20)], TARGETS.numpy()[:, 0], rcond=None)[0]


def held_by(module):
    return torch.nn.utils.parameters_to_vector(module.parameters()).detach().numpy()


def test_a_second_run_sees_changed_data():
    target = torch.tensor([1.0, 2.0], dtype=torch.float64)
    problem = from_torch(lambda x: ((x - target) ** 2).sum(), np.zeros(2))
    x = target.numpy().copy()
    assert (problem.fun(x), problem.jac(x).tolist()) == (0, [0, 0])
    target += 1
    assert_allclose(minimize(problem.fun, x, jac=problem.jac, method=bfgs_wolfe).x, [2, 3])


CALLS = {
    "fun": lambda problem: problem.fun([1]),
    "jac": lambda problem: problem.jac([1]) / 2,
    "hess": lambda problem: problem.hess([1]) / 2,
    "hessp": lambda problem: problem.hessp([1], [1]) / 2,
}


@pytest.mark.parametrize(
    ("before", "after"), sorted(set(itertools.product(CALLS, CALLS)) - {("fun", "jac"), ("hessp", "hessp")})
)
def test_only_two_sequences_of_calls_share_old_data(before, after):
    data = {"factor": 1}
    problem = from_torch(lambda x: data["factor"] * x**2, np.ones(1))
    CALLS[before](problem)
    data["factor"] = 10
    assert [CALLS[name](problem).item() for name in (after, *CALLS)] == [10] * 5


def square_with(backward):
    def forward(context, x):
        context.save_for_backward(x)
        return x**2

    methods = {"forward": staticmethod(forward), "backward": staticmethod(backward)}
    return type("Square", (torch.autograd.Function,), methods).apply


def exact(context, weight):
    return 2 * weight * context.saved_tensors[0]


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize(
    "backward",
    [torch.autograd.function.once_differentiable(exact), lambda *given: exact(*given).detach()],
    ids=["marked", "detached"],
)
def test_a_function_without_a_second_derivative_is_an_error_and_no_zero(backward, power):
    problem = from_torch(lambda x: square_with(backward)(x) ** power + x**2, np.ones(1))
    assert problem.jac([1]) == 2 * power + 2
    with pytest.raises(RuntimeError, match=r"SquareBackward.*no exact Hessian"):
        problem.hess([1])


@pytest.mark.parametrize(
    ("backward", "hessian"),
    [(exact, 2), (lambda _, weight: weight, 0), (lambda _, weight: torch.zeros_like(weight), 0)],
)
def test_a_custom_function_may_have_a_second_derivative(backward, hessian):
    assert from_torch(square_with(backward), np.ones(1)).hess([1]) == hessian


@pytest.mark.parametrize(("dtype", "real"), [(torch.float64, np.float64), (torch.complex64, np.float32)])
def test_python_numbers_take_the_precision_of_the_tensors(dtype, real):
    problem = from_torch(lambda p: sum(abs(part) ** 2 for part in p), [0.1, 0.3j, torch.ones(1, dtype=dtype)])
    assert_array_equal(problem.x0[:3], real([0.1, 0, 0.3]), strict=True)
    assert problem.jac(problem.x0).dtype == real


def test_products_at_one_point_share_a_pass():
    passes = []
    problem = from_torch(lambda x: passes.append(1) or (x**4).sum(), np.ones(5))
    assert_allclose(problem.hess(problem.x0), 12 * np.eye(5))
    assert len(passes) == 1


def test_the_given_tensors_are_left_alone_and_no_grad_does_no_harm():
    start = torch.nn.Parameter(torch.ones(2))
    with torch.no_grad():
        problem = from_torch(lambda x: (x**3).sum(), start)
        assert problem.jac([2, 3]).tolist() == [12, 27]
        assert problem.hessp([2, 3], [1, 1]).tolist() == [12, 18]
    problem.x0[:] = 7
    assert (start.tolist(), start.grad) == ([1, 1], None)


@pytest.mark.parametrize("outside", [math.inf, torch.tensor(math.inf)])
def test_a_constant_infinity_marks_the_outside_of_the_domain(outside):
    problem = from_torch(lambda x: x - x.log() if x > 0 else outside, np.array(30.0))
    assert problem.fun(-1) == math.inf
    assert_allclose(minimize(problem.fun, problem.x0, jac=problem.jac, method=bfgs_wolfe).x, 1, atol=1e-4)


def test_a_cut_graph_is_an_error_and_no_zero_gradient():
    with pytest.raises(ValueError, match="does not depend on its argument"):
        from_torch(lambda x: x.detach().sum(), np.ones(2)).fun([1, 2])


def test_a_module_is_sent_to_train_torch(layer):
    for params in (layer, layer.parameters()):
        with pytest.raises(TypeError, match="use `train_torch`"):
            from_torch(squared_error, params)


@pytest.mark.parametrize("method", [lbfgs_wolfe, newton_cg], ids=str)
@pytest.mark.parametrize(("dtype", "error"), [(torch.float64, 1e-5), (torch.float32, 1e-2)])
def test_training_leaves_the_modules_own_tensors_at_the_result(layer, method, dtype, error):
    weight = layer.to(dtype).weight
    address = weight.data_ptr()
    result = train_torch(squared_error, layer, method=method)
    assert result.success, result.message
    assert_array_equal(held_by(layer), result.x, strict=True)
    assert_allclose(result.x, least_squares(), atol=error)
    assert layer.weight is weight
    assert (weight.data_ptr(), weight.grad) == (address, None)


def test_frozen_parameters_and_bounds_hold(layer):
    bias = layer.bias.requires_grad_(False).item()
    result = train_torch(squared_error, layer, bounds=[(1, 2)] * 3)
    assert (result.x.tolist(), layer.bias.item()) == ([1, 1, 1], bias)


@pytest.mark.parametrize("method", [lbfgs_wolfe, newton_cg], ids=str)
def test_weights_that_a_hook_masks_stay(layer, method):
    layer.weight.register_hook(lambda gradient: gradient * torch.tensor([1, 0, 1]))
    masked = layer.weight[0, 1].item()
    result = train_torch(squared_error, layer, method=method)
    assert result.success, result.message
    assert result.x[1] == layer.weight[0, 1].item() == masked


@pytest.mark.parametrize("method", [lbfgs_wolfe, newton_cg], ids=str)
def test_the_padding_row_of_an_embedding_stays(method):
    torch.manual_seed(0)
    table = torch.nn.Embedding(3, 1, padding_idx=0, dtype=torch.float64)
    result = train_torch(lambda module: ((module(torch.arange(3)) - 3) ** 2).sum(), table, method=method)
    assert result.success, result.message
    assert result.x[0] == table.weight[0].item() == 0
    assert_allclose(result.x[1:], 3, atol=1e-4)


@pytest.mark.parametrize(("sign", "success"), [(1, True), (-1, False)])
def test_a_module_with_no_gradient_stays_and_succeeds_only_at_a_minimum(layer, sign, success):
    start = held_by(layer).copy()

    def loss(module):
        return (
            sign
            * ((torch.nn.utils.parameters_to_vector(module.parameters()) - torch.tensor(start)) ** 2).sum()
        )

    assert train_torch(loss, layer).success == success
    assert_array_equal(held_by(layer), start)


@pytest.mark.parametrize("source", ["result", "state", "path"])
def test_a_module_of_mixed_precision_resumes(layer, source, tmp_path):
    layer.float().scale = torch.nn.Parameter(torch.tensor(1.0, dtype=torch.float64))

    def loss(module):
        return squared_error(module) ** 2 + (module.scale - 0.1) ** 4

    first = train_torch(loss, layer, options={"maxiter": 2})
    first.state.save(tmp_path / "run.npz")
    resume = {"result": first, "state": first.state, "path": tmp_path / "run.npz"}[source]
    second = train_torch(loss, layer, options={"maxiter": 2, "resume": resume})
    assert second.nit == 4
    assert second.fun < first.fun


def test_a_module_that_has_changed_since_does_not_resume(layer):
    first = train_torch(squared_error, layer, options={"maxiter": 2})
    torch.nn.init.ones_(layer.bias)
    with pytest.raises(ValueError, match="the stopped run's x"):
        train_torch(squared_error, layer, options={"resume": first})


def test_a_held_weight_stays_though_the_resumed_run_had_strayed_in_it(layer):
    layer.bias.register_hook(torch.zeros_like)
    bias = layer.bias.item()
    # This matrix makes the solver's own x move along the bias, as a probe may.
    options = {"maxiter": 1, "hess_inv0": 1 + np.eye(4)}
    first = train_torch(squared_error, layer, method=bfgs_wolfe, options=options)
    assert first.state.x[3] != first.x[3] == bias
    second = train_torch(squared_error, layer, method=bfgs_wolfe, options={"maxiter": 1, "resume": first})
    assert second.fun < first.fun
    assert second.x[3] == layer.bias.item() == bias


def test_shared_complex_and_sparse_parameters():
    table = torch.nn.Embedding(2, 1, sparse=True, dtype=torch.float64)
    phase = torch.nn.ParameterList([torch.zeros(1, dtype=torch.complex128)])

    def loss(module):
        return ((module[1](torch.tensor([0, 1])) - 3) ** 2).sum() + abs(module[2][0] - 2j) ** 2

    assert train_torch(loss, torch.nn.ModuleList([table, table, phase])).x.size == 4
    assert_allclose(table.weight.detach(), 3, atol=1e-5)
    assert_allclose(phase[0].detach(), 2j, atol=1e-5)


def test_a_callback_sees_the_module_at_the_iterate(layer):
    gaps = []

    def watch(intermediate_result):
        gaps.append(squared_error(layer).item() - intermediate_result.fun)

    result = train_torch(squared_error, layer, callback=watch, options={"maxiter": 2})
    assert gaps == [0, 0]
    assert_array_equal(held_by(layer), result.x)


def test_an_interruption_leaves_the_last_iterate(layer):
    iterates = []

    def loss(module):
        if len(iterates) == 2:
            raise KeyboardInterrupt
        return squared_error(module)

    with pytest.raises(KeyboardInterrupt):
        train_torch(loss, layer, callback=iterates.append)
    assert_array_equal(held_by(layer), iterates[-1])


def test_bad_input_to_training(layer):
    with pytest.raises(TypeError, match="`module` must be"):
        train_torch(layer, squared_error)
    with pytest.raises(TypeError, match="`method` must be a Method"):
        train_torch(squared_error, layer, method="BFGS")
    with pytest.raises(TypeError, match=r"`module\.weight` .* not bfloat16"):
        train_torch(squared_error, layer.to(torch.bfloat16))
    with pytest.raises(ValueError, match="nothing to train"):
        train_torch(squared_error, layer.requires_grad_(False))
