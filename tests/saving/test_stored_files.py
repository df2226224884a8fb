"""What earlier releases saved opens whole, and the run goes on to the minimum."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from saving.stored_runs import STORED_RUNS, WEIGHTS
from saving.write_files import FILES, stopped_run
from scipy.optimize import rosen_der

from scipy_linesearch_ext import SolverState


def entries(path):
    with np.load(path) as archive:
        return dict(archive)


def reopened(name, path):
    """The entries that a run has after resuming from `path`, before any step."""
    method, arguments, _ = STORED_RUNS[name]
    return method.iterate(**arguments, resume=path).result().state._arrays


def assert_finishes(name, saved):
    method, arguments, _ = STORED_RUNS[name]
    result = method(**arguments, resume=saved)
    assert result.success
    gradient = (arguments["jac"] or rosen_der)(result.x.astype(float))
    tolerance = 0.05 if name in ("bfgs_noisy", "bfgs_float32") else 2e-3
    assert_allclose(np.where(result.get("active_mask", 0), 0, gradient), 0, atol=tolerance)
    return result


@pytest.mark.sweep
@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("name", STORED_RUNS)
def test_a_stored_run_finishes(name, version):
    state = SolverState.load(FILES / f"v{version}_{name}.npz")
    assert assert_finishes(name, state).nit >= state.nit


@pytest.mark.parametrize("name", STORED_RUNS)
def test_version_1_opens_whole(name):
    old = entries(FILES / f"v1_{name}.npz")
    new, header = reopened(name, FILES / f"v1_{name}.npz"), json.loads(old["header"].item())
    calls, gradients, hessians = header["counts"]
    assert [new[key] for key in ("nfev", "njev", "nhev")] == [calls + 1, gradients, hessians]
    assert (new["nit"], new["history"].tolist()) == (header["progress"]["nit"], header["progress"]["history"])
    for key in old:
        if key.startswith(("x0", "current.", "best.", "hessian.", "difference_steps")):
            assert_array_equal(new[key], old[key], err_msg=key)
    learnt = [array for key, array in new.items() if key.startswith("direction.")]
    for key, array in old.items():
        if key.endswith("inverse.array") and not old["direction.inverse.packed"]:
            assert_array_equal(np.tril(new["direction.inverse_hessian"]), np.tril(array))
        elif key.startswith("direction.") and not key.endswith(
            ("array", "packed", "unwound", "unexplored", ":none")
        ):
            assert any(np.array_equal(array, other) for other in learnt), key


def test_a_packed_matrix_of_version_1_is_unpacked():
    matrix = reopened("bfgs_packed", FILES / "v1_bfgs_packed.npz")["direction.inverse_hessian"]
    assert_array_equal(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix).min() > 0.1 / WEIGHTS.max()


@pytest.mark.parametrize("name", STORED_RUNS)
def test_version_2_opens_whole(name):
    stored = entries(FILES / f"v2_{name}.npz")
    again = reopened(name, FILES / f"v2_{name}.npz")
    for key in stored.keys() - {"header", "nfev", "first_scales"}:
        assert_array_equal(again[key], stored[key], err_msg=key)
    scales = stored["first_scales"] if stored["first_scales"].size else np.inf
    assert_array_equal(again["radii"], np.minimum(np.maximum(np.abs(stored["x0"]), 1), 10 * scales))


@pytest.mark.parametrize("name", STORED_RUNS)
def test_version_3_opens_whole_and_is_what_a_run_writes_today(name):
    stored = entries(FILES / f"v3_{name}.npz")
    again = reopened(name, FILES / f"v3_{name}.npz")
    for key in stored.keys() - {"header", "nfev"}:
        assert_array_equal(again[key], stored[key], err_msg=key)
    fresh = stopped_run(name).state._arrays
    assert fresh.keys() == stored.keys() - {"header"}
    for key, array in fresh.items():
        if array.size and stored[key].size:
            assert (stored[key].dtype.kind, stored[key].ndim) == (array.dtype.kind, array.ndim), key


def test_a_state_of_version_1_can_be_saved_again(tmp_path):
    SolverState.load(FILES / "v1_lbfgs.npz").save(tmp_path / "copy.npz")
    assert_finishes("lbfgs", tmp_path / "copy.npz")


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 cannot read the pickles of NumPy 2")
@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("name", ["bfgs", "bfgs_gtol"])
def test_a_pickled_result_finishes(name, version):
    result = pickle.loads((FILES / f"v{version}_results.pickle").read_bytes())[name]
    assert_array_equal(result.state.x, result.x)
    assert assert_finishes(name, result).nit >= result.state.nit == result.nit
