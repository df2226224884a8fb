"""`workers`, for differenced gradients and for multistart, in real processes."""

import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from cluster_helpers import local_client
from integration.remote_functions import failing_elsewhere, fragile_wells, logged_rosen
from scipy.optimize import minimize, rosen, rosen_der

from scipy_linesearch_ext import bfgs_wolfe, lbfgs_wolfe, multistart
from scipy_linesearch_ext._parallel.workers import Workers

X0 = np.array([0.9, 0.8, 0.7])


@pytest.fixture(scope="module")
def pool():
    with multiprocessing.Pool(2) as processes:
        yield processes


@pytest.fixture(scope="module")
def client():
    with local_client() as connection:
        yield connection


ON_DASK = [pytest.param(form, marks=pytest.mark.sweep) for form in ("client.map", "client")]


# Module scope runs the cases in this order, so no process is forked while Dask's threads run.
@pytest.fixture(scope="module", params=["int", "pool.map", *ON_DASK])
def workers(request):
    if request.param == "int":
        return 2
    name, _, attribute = request.param.partition(".")
    owner = request.getfixturevalue(name)
    return owner.map if attribute else owner


def calls_here_and_elsewhere(folder):
    calls = {int(log.name): log.stat().st_size for log in folder.iterdir()}
    return calls.pop(os.getpid(), 0), sum(calls.values())


def assert_same_run(parallel, serial):
    for name in ("x", "fun", "jac", "nit", "nfev", "njev", "reason"):
        assert np.array_equal(parallel[name], serial[name]), name


def test_differences_run_elsewhere_and_change_nothing(workers, tmp_path):
    result = minimize(logged_rosen, X0, args=(tmp_path,), method=bfgs_wolfe, options={"workers": workers})
    assert result.success
    assert_same_run(result, minimize(rosen, X0, method=bfgs_wolfe))
    here, elsewhere = calls_here_and_elsewhere(tmp_path)
    assert here + elsewhere == result.nfev
    assert elsewhere >= X0.size * result.nit


@pytest.mark.parametrize("maxfun", [10, 21])
def test_maxfun_holds(workers, tmp_path, maxfun):
    settings = {"method": lbfgs_wolfe, "bounds": [(0, 0.9)] * 3}
    options = {"maxfun": maxfun, "workers": workers}
    result = minimize(logged_rosen, X0, args=(tmp_path,), options=options, **settings)
    assert result.reason == "maxfun"
    assert_same_run(result, minimize(rosen, X0, options={"maxfun": maxfun}, **settings))
    here, elsewhere = calls_here_and_elsewhere(tmp_path)
    assert 0 < elsewhere < here + elsewhere <= maxfun


@pytest.mark.usefixtures("same_rounding_elsewhere")
def test_multistart_runs_elsewhere_and_changes_nothing(workers, tmp_path):
    starts = np.array([[-1, 1, 1, 1, 1], [2, 2, 2, 2, 2], [-0.9, 0.9, 0.9, 0.8, 0.6], [1, 1, 1, 1, 0.5]])
    parallel = multistart(logged_rosen, starts, args=(tmp_path,), method=lbfgs_wolfe, workers=workers)
    serial = multistart(rosen, starts, method=lbfgs_wolfe)
    assert len(parallel.minima) == 2
    for ours, expected in zip(parallel.minima, serial.minima, strict=True):
        assert ours.indices == expected.indices
        assert_same_run(ours.results[0], expected.results[0])
    here, elsewhere = calls_here_and_elsewhere(tmp_path)
    assert here == 0 < elsewhere


def test_multistart_survives_exceptions_elsewhere(workers):
    found = multistart(fragile_wells, [[-1.1], [7], [8], [1.1]], workers=workers)
    assert sorted(minimum.indices for minimum in found.minima) == [(0,), (3,)]
    ordinary, awkward = found.failures
    assert isinstance(ordinary.error, ZeroDivisionError)
    assert "in fragile_wells" in ordinary.error.__notes__[0]
    assert "AwkwardError: 8: eight" in awkward.message


def test_multistart_brings_back_a_run_that_can_be_resumed(workers):
    (failure,) = multistart(rosen, [X0], jac=rosen_der, options={"maxiter": 2}, workers=workers).failures
    assert bfgs_wolfe(rosen, X0, jac=rosen_der, resume=failure.result).success


@pytest.mark.parametrize(
    ("kind", "error", "text"),
    [
        ("ordinary", ZeroDivisionError, "seven"),
        ("awkward", RuntimeError, "AwkwardError: 8: eight"),
        ("locked", RuntimeError, "ValueError: .*holds a lock"),
        ("stop", StopIteration, "enough"),
        ("exit", SystemExit, "farewell"),
    ],
)
def test_an_exception_in_a_difference_arrives_as_itself_or_with_its_text(workers, kind, error, text):
    with pytest.raises(error, match=text) as caught:
        bfgs_wolfe(failing_elsewhere, X0, args=(os.getpid(), kind), workers=workers)
    assert caught.type is error
    assert "in failing_elsewhere" in caught.value.__notes__[0]


@pytest.mark.sweep
@pytest.mark.parametrize("route", [lambda c: c, lambda c: c.map, lambda c: c.get_executor()])
def test_dask_makes_equal_calls_again(client, route, tmp_path):
    workers, function = Workers(route(client)), partial(logged_rosen, folder=tmp_path)
    for _ in range(5):
        assert workers.each(function, [X0, 2 * X0]) == [rosen(X0), rosen(2 * X0)]
    assert calls_here_and_elsewhere(tmp_path) == (0, 10)


def test_a_thread_hands_over_the_very_exception():
    error = KeyError("mine")

    def fail(_):
        raise error

    with ThreadPoolExecutor(2) as threads:
        assert list(Workers(threads).each_or_error(fail, [0])) == [error]


def test_a_function_that_does_not_pickle_gets_a_remedy():
    with pytest.raises(TypeError, match="top level of a module"):
        minimize(lambda x: rosen(x), X0, method=bfgs_wolfe, options={"workers": 2})
    with pytest.raises(TypeError, match="top level of a module"):
        multistart(lambda x: rosen(x), [X0], workers=2)
