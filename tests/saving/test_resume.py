"""A stopped run goes on exactly as an unbroken one would have."""

import pickle
from collections import deque
from contextlib import suppress

import numpy as np
import pytest
import scipy.optimize
from loop_helpers import MAIN, ROSEN_START, each_method
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import OptimizeWarning, minimize, rosen, rosen_der, rosen_hess

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import Method, SolverState, directions, searches

X0 = np.array([-1.2, 1.0, 0.3, -0.5])
METHODS = [
    *MAIN,
    ext.sr1_wolfe,
    ext.dfp_wolfe,
    Method(directions.LBFGS(maxcor=3), searches.HagerZhang()),
    Method(directions.DirectBFGS(), searches.Goldstein()),
    Method(directions.ConjugateGradient(beta="hager_zhang"), searches.MoreThuente()),
    Method(directions.BarzilaiBorwein(), searches.Nonmonotone()),
]
SETTINGS = {
    "gradient": {"jac": rosen_der},
    "values": {},
    "bounded": {"jac": rosen_der, "bounds": [(-2, 0.8), (0, 2), (0.2, 0.5), (-1, 0.1)]},
}


def iterates(method, limit, arguments, fun=rosen, x0=X0, transport=lambda result: result):
    """All iterates of a run that is stopped by `limit` and resumed until it ends, and its result."""
    seen, options = [], dict(limit)
    for _ in range(300):
        result = minimize(fun, x0, method=method, callback=seen.append, options=options, **arguments)
        if "state" not in result:
            return np.array(seen), result
        options["resume"], x0 = transport(result), result.x
        if "maxfun" in options:
            options["maxfun"] += 1  # an iteration that needs more than the budget would never complete
    raise AssertionError("the run makes no progress")


def assert_same_run(method, limit, arguments, **settings):
    whole, expected = iterates(method, {}, arguments, **settings)
    pieces, result = iterates(method, limit, arguments, **settings)
    if "maxiter" in limit and len(pieces) == len(whole) - 1 and not len(pieces) % limit["maxiter"]:
        assert result.success == expected.success
        whole = whole[:-1]  # a run that has converged at its limit does without a last, polishing step
    else:
        assert result.nfev > expected.nfev  # it was resumed, which costs a call
        assert (result.reason, result.nit, result.fun) == (expected.reason, expected.nit, expected.fun)
    assert_array_equal(pieces, whole)


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("setting", SETTINGS)
def test_resuming_after_maxiter(method, setting):
    assert_same_run(method, {"maxiter": 3 if setting == "bounded" else 7}, SETTINGS[setting])


@each_method
@pytest.mark.parametrize(("setting", "maxfun"), [("gradient", 8), ("values", 41)])
def test_resuming_in_the_middle_of_an_iteration(method, setting, maxfun):
    assert_same_run(method, {"maxfun": maxfun}, SETTINGS[setting])


@each_method
def test_resuming_through_a_file(method, tmp_path):
    def through_file(result):
        result.state.save(tmp_path / "run.npz")
        return tmp_path / "run.npz"

    assert_same_run(method, {"maxiter": 5}, SETTINGS["gradient"], transport=through_file)


def test_resuming_during_recovery():
    assert_same_run(ext.bfgs_wolfe, {"maxfun": 40}, {}, fun=lambda x: round(rosen(x), 7), x0=ROSEN_START)


def test_resuming_a_large_dense_run():
    problem = ext.problems.get("quadratic", n=210, condition=50)
    assert_same_run(ext.bfgs_wolfe, {"maxiter": 15}, {"jac": problem.jac}, fun=problem.fun, x0=problem.x0)


def test_resuming_with_a_hessian_update_strategy():
    assert_same_run(ext.newton_cg, {"maxiter": 6}, {"jac": rosen_der, "hess": scipy.optimize.BFGS()})


def test_resuming_without_the_hessian_update_strategy_is_refused():
    part = ext.newton_cg(rosen, X0, jac=rosen_der, hess=scipy.optimize.SR1(), maxiter=3)
    with pytest.raises(ValueError, match="hess update SR1"):
        ext.newton_cg(rosen, X0, jac=rosen_der, resume=part)


def test_resuming_a_direction_that_keeps_its_own_containers():
    class Memory:
        def __init__(self):
            self._pairs = deque(maxlen=3)

        def start(self, point):
            return Memory()

        def propose(self, point):
            if not self._pairs:
                return -1e-3 * point.jac
            s, y = map(np.array, zip(*self._pairs, strict=True))
            scale = (s[-1] @ y[-1]) / (y[-1] @ y[-1])
            return -scale * scipy.optimize.LbfgsInvHessProduct(s / scale, y).matvec(point.jac)

        def update(self, step):
            self._pairs.append((step.s, step.y))

    assert_same_run(Method(Memory()), {"maxiter": 5}, SETTINGS["gradient"])


@each_method
def test_resuming_after_a_callback_twice_from_one_pickled_result(method):
    def stop(intermediate_result):
        if intermediate_result.nit == 6:
            raise StopIteration

    expected = minimize(rosen, X0, jac=rosen_der, method=method)
    part = pickle.loads(pickle.dumps(minimize(rosen, X0, jac=rosen_der, method=method, callback=stop)))
    for x0 in (part.x, X0):
        assert_array_equal(method(rosen, x0, jac=rosen_der, resume=part).x, expected.x)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": ext.lbfgs_wolfe}, "direction"),
        ({"x0": np.zeros(3)}, "4 variables"),
        ({"x0": X0 + 1}, "hess_inv0"),
        ({"jac": None}, "gradient"),
        ({"bounds": [(-9, 9)] * 4}, "bounds"),
    ],
)
def test_a_state_from_another_run_is_refused(change, message):
    arguments = {"fun": rosen, "x0": X0, "jac": rosen_der, "method": ext.bfgs_wolfe}
    part = minimize(**arguments, options={"maxiter": 3})
    with pytest.raises(ValueError, match=message):
        minimize(**arguments | change, options={"resume": part})


def test_a_changed_objective_is_noticed_and_solved():
    part = ext.bfgs_wolfe(rosen, X0, jac=rosen_der, maxiter=3)
    with pytest.warns(OptimizeWarning, match="afresh"):
        result = ext.bfgs_wolfe(lambda x: x @ x + 1, part.x, jac=lambda x: 2 * x, resume=part)
    assert result.success
    assert_allclose(result.x, 0, atol=1e-6)


@pytest.mark.parametrize("other", [lambda x: x @ x + 1, lambda x: np.inf])
@pytest.mark.parametrize("stop", [{"maxfun": 2}, {"maxiter": 0}])
def test_a_changed_objective_is_noticed_before_the_first_step(stop, other):
    part = ext.bfgs_wolfe(rosen, X0, **stop)
    with pytest.warns(OptimizeWarning, match="afresh"):
        result = ext.bfgs_wolfe(other, part.x, resume=part)
    assert result.fun == other(result.x)


@pytest.mark.parametrize(("before", "after"), [(None, 3), (3, None), (3, 5), (np.int64(3), np.int64(5))])
def test_a_changed_maxcor_is_refused(before, after):
    part = ext.lbfgs_wolfe(rosen, X0, jac=rosen_der, maxiter=6, maxcor=before)
    with pytest.raises(ValueError, match="maxcor"):
        ext.lbfgs_wolfe(rosen, X0, jac=rosen_der, maxcor=after, resume=part)


def test_a_finished_run_points_to_the_warm_start():
    with pytest.raises(ValueError, match="hess_inv0"):
        ext.bfgs_wolfe(rosen, X0, resume=ext.bfgs_wolfe(rosen, X0))


@each_method
def test_iterate_yields_the_same_run_and_results_do_not_disturb_it(method):
    whole, expected = iterates(method, {}, SETTINGS["gradient"])
    run, seen, checkpoints = method.iterate(rosen, X0, jac=rosen_der), [], []
    for iterate in run:
        seen.append(iterate.x)
        checkpoints.append(run.result())
    assert_array_equal(seen, whole)
    assert (run.result().reason, run.result().nfev) == (expected.reason, expected.nfev)
    assert checkpoints[7].reason == "paused"
    assert_array_equal(method(rosen, X0, jac=rosen_der, resume=checkpoints[7]).x, expected.x)


@each_method
@pytest.mark.parametrize("at_call", [1, 2, 9])
def test_a_run_survives_ctrl_c(method, at_call, tmp_path):
    calls = iter(range(1, 10**6))

    def interrupted(x):
        if next(calls) == at_call:
            raise KeyboardInterrupt
        return rosen(x)

    expected = method(rosen, X0, jac=rosen_der)
    run = method.iterate(interrupted, X0, jac=rosen_der)
    with pytest.raises(KeyboardInterrupt):
        list(run)
    run.result().state.save(tmp_path / "run.npz")
    state = SolverState.load(tmp_path / "run.npz")
    assert_array_equal(method(rosen, state.x, jac=rosen_der, resume=state).x, expected.x)
    assert_array_equal(list(run)[-1].x, expected.x)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("method", "source"),
    [
        *((method, "values") for method in MAIN),
        *((ext.bfgs_wolfe, "noisy"), (ext.lbfgs_wolfe, "gradient"), (ext.modified_newton, "gradient")),
        *((ext.newton_cg, "hessian"), (ext.modified_newton, "hessian")),
    ],
    ids=str,
)
def test_a_run_that_is_interrupted_all_the_time_takes_the_same_steps(method, source):
    """Each iteration is interrupted after one call, then after two, four and so on, and resumed."""
    left = np.inf

    def interruptible(function):
        def call(x):
            nonlocal left
            if (left := left - 1) < 0:
                raise KeyboardInterrupt
            return function(x)

        return call

    arguments = {"fun": interruptible(lambda x: round(rosen(x), 7) if source == "noisy" else rosen(x))}
    if source in ("gradient", "hessian"):
        arguments["jac"] = interruptible(rosen_der)
    if source == "hessian":
        arguments["hess"] = interruptible(rosen_hess)
    whole = [iterate.x for iterate in method.iterate(x0=[0.6, 0.3], **arguments)]
    seen, result, allowed = [], None, 1
    while result is None or "state" in result:
        left = np.inf
        run, before = method.iterate(x0=[0.6, 0.3], resume=result, **arguments), len(seen)
        left = allowed
        with suppress(KeyboardInterrupt):
            for iterate in run:
                seen.append(iterate.x)
        result, allowed = run.result(), 1 if len(seen) > before else 2 * allowed
    assert_array_equal(seen, whole)


def test_an_objective_cannot_end_an_iteration_silently():
    def exhausted(x):
        raise StopIteration

    with pytest.raises(RuntimeError, match="StopIteration"):
        list(ext.modified_newton.iterate(exhausted, X0, jac=rosen_der, hess=rosen_hess))


@each_method
@pytest.mark.parametrize(("before", "after"), [(None, 1e-9), (1e-1, 1e-9), (1e-1, None)])
def test_a_resumed_run_obeys_its_own_tolerance(method, before, after):
    def run(gtol, **options):
        return method(rosen, ROSEN_START, jac=rosen_der, **options, **({"gtol": gtol} if gtol else {}))

    def stop_at_the_last_iterate(intermediate_result):
        if intermediate_result.nit == last:
            raise StopIteration

    last = run(before).nit
    result = run(after, resume=run(before, callback=stop_at_the_last_iterate))
    assert result.success
    assert (result.reason == "gtol") == bool(after)
    assert_allclose(result.x, 1, atol=1e-8 if after else 1e-5)
