"""A method holds no state: it can be pickled, shared by threads and nested."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from loop_helpers import CENTRE, ROSEN_START, bowl, bowl_gradient, each_method
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize, rosen, rosen_der


@each_method
def test_a_pickled_method_is_the_same_method(method):
    twin = pickle.loads(pickle.dumps(method))
    assert (twin, hash(twin), str(twin)) == (method, hash(method), str(method))
    assert_array_equal(twin(rosen, ROSEN_START, jac=rosen_der).x, method(rosen, ROSEN_START, jac=rosen_der).x)


@each_method
def test_threads_in_lockstep_do_not_disturb_each_other(method):
    starts = [ROSEN_START, [2.0, 2.0], [0.0, 3.0]]
    barrier = threading.Barrier(len(starts), timeout=60)

    def solve(x0, callback=None):
        return minimize(rosen, x0, jac=rosen_der, method=method, callback=callback, options={"maxiter": 6}).x

    with ThreadPoolExecutor(len(starts)) as pool:
        together = list(pool.map(lambda x0: solve(x0, lambda x: barrier.wait()), starts))
    assert_array_equal(together, [solve(x0) for x0 in starts])


@each_method
def test_a_method_may_be_nested_in_its_own_objective(method):
    def envelope(y):
        inner = minimize(
            lambda x: bowl(x) + 0.5 * (x - y) @ (x - y),
            y,
            jac=lambda x: bowl_gradient(x) + x - y,
            method=method,
        )
        return inner.fun, y - inner.x

    result = minimize(envelope, np.zeros(3), jac=True, method=method, options={"gtol": 1e-4})
    assert result.success
    assert_allclose(result.x, CENTRE, atol=1e-3)


@each_method
def test_a_limit_of_an_inner_run_does_not_end_the_outer_one(method):
    def fun(x):
        assert method(rosen, ROSEN_START, jac=rosen_der, maxfun=2).reason == "maxfun"
        return bowl(x)

    assert minimize(fun, np.zeros(3), jac=bowl_gradient, method=method).success
