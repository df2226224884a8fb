"""The saved state's file: atomic, checked, free of pickles, and readable by every later release."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import rosen, rosen_der

import scipy_linesearch_ext as ext
from scipy_linesearch_ext import SolverState

X0 = np.array([-1.2, 1.0, 0.3, -0.5])


def stopped(maxiter=5):
    return ext.lbfgs_wolfe(rosen, X0, jac=rosen_der, maxiter=maxiter, maxcor=3)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("state") / "run.npz"
    stopped().state.save(path)
    return path


def test_another_process_finishes_the_run(saved):
    program = (
        "import sys; from scipy.optimize import rosen, rosen_der; import scipy_linesearch_ext as ext;"
        "state = ext.SolverState.load(sys.argv[1]);"
        "print(ext.lbfgs_wolfe(rosen, state.x, jac=rosen_der, maxcor=3, resume=state).x.tolist())"
    )
    output = subprocess.run([sys.executable, "-c", program, saved], capture_output=True, check=True).stdout
    assert_array_equal(json.loads(output), stopped(maxiter=1000).x)


def test_the_file_holds_plain_arrays_and_its_version(saved):
    with np.load(saved, allow_pickle=False) as archive:
        assert all(archive[name].dtype != object for name in archive.files)
        assert json.loads(archive["header"].item())["version"] == 1


def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError("no space left")

    stopped(maxiter=2).state.save(tmp_path / "checkpoint")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        stopped().state.save(tmp_path / "checkpoint")
    assert os.listdir(tmp_path) == ["checkpoint"]
    assert SolverState.load(tmp_path / "checkpoint").nit == 2


@given(share=st.floats(0, 0.999), truncate=st.booleans())
def test_damage_is_reported_unless_it_changes_nothing(saved, share, truncate):
    data, damaged = bytearray(saved.read_bytes()), saved.with_name("damaged.npz")
    position = int(share * len(data))
    data[position] ^= 0x55
    damaged.write_bytes(data[:position] if truncate else data)
    try:
        outcome = ext.lbfgs_wolfe(rosen, X0, jac=rosen_der, maxcor=3, maxiter=2, resume=damaged).x.tolist()
    except ValueError as error:
        outcome = "reported" if "damaged" in str(error) else str(error)
    assert outcome in ("reported", stopped(maxiter=7).x.tolist())


@pytest.mark.parametrize("write", [np.savez, np.save], ids=["npz", "npy"])
@pytest.mark.parametrize(
    "content", [np.arange(3), np.array([print], dtype=object)], ids=["numbers", "pickle"]
)
def test_another_kind_of_file_is_refused(tmp_path, write, content):
    with (tmp_path / "other").open("wb") as file:
        write(file, content)
    with pytest.raises(ValueError, match="not a saved solver state"):
        SolverState.load(tmp_path / "other")


def test_a_later_version_asks_for_an_upgrade(saved, tmp_path):
    with np.load(saved) as archive:
        entries = dict(archive)
    entries["header"] = json.dumps(json.loads(entries["header"].item()) | {"version": 99})
    np.savez(tmp_path / "later.npz", **entries)
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        SolverState.load(tmp_path / "later.npz")


# Runs stopped after 8 iterations, one for each kind of state. Never rewrite them: users hold their like.
FIXTURES = Path(__file__).parents[1] / "saving" / "files"
BOUNDS = [(-2, 0.8), (0, 2), (0.2, 0.5), (-1, 0.1)]
STORED_RUNS = {
    "bfgs_values": (ext.bfgs_wolfe, {"finite_diff_scheme": "3-point"}),
    "lbfgs_bounded": (ext.lbfgs_wolfe, {"jac": rosen_der, "bounds": BOUNDS, "maxcor": 3}),
    "cg": (ext.cg_wolfe, {"jac": rosen_der}),
    "newton_cg": (ext.newton_cg, {"jac": rosen_der}),
    "modified_newton": (ext.modified_newton, {"jac": rosen_der}),
    "sr1": (ext.sr1_wolfe, {"jac": rosen_der}),
    "dfp": (ext.dfp_wolfe, {"jac": rosen_der}),
    "direct_bfgs": (ext.Method(ext.directions.DirectBFGS()), {"jac": rosen_der}),
    "classical_cg": (ext.Method(ext.directions.ConjugateGradient()), {"jac": rosen_der}),
    "barzilai_borwein": (
        ext.Method(ext.directions.BarzilaiBorwein(), ext.searches.Nonmonotone()),
        {"jac": rosen_der},
    ),
}


@pytest.mark.parametrize("name", STORED_RUNS)
def test_version_1_files_open_whole_and_finish(name, tmp_path):
    method, arguments = STORED_RUNS[name]
    path = FIXTURES / f"v1_{name}.npz"
    method(rosen, X0, resume=path, maxiter=0, **arguments).state.save(tmp_path / "again.npz")
    with np.load(path) as stored, np.load(tmp_path / "again.npz") as again:
        for key in set(stored.files) - {"header"}:
            assert_array_equal(again[key], stored[key], err_msg=key)
    # An entry that a fresh run does not have would be restored, but never read.
    method(rosen, X0, maxiter=8, **arguments).state.save(tmp_path / "fresh.npz")
    with np.load(path) as stored, np.load(tmp_path / "fresh.npz") as fresh:
        parts = [
            {key.partition(":")[0] for key in file.files if "direction" in key} for file in (stored, fresh)
        ]
        assert parts[0] <= parts[1]
    result = method(rosen, X0, resume=path, **arguments)
    assert result.success
    assert result.nit > SolverState.load(path).nit == 8
    assert_allclose(np.where(result.get("active_mask", 0), 0, rosen_der(result.x)), 0, atol=1e-3)
