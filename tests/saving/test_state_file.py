"""The saved state's file: atomic, checked, free of pickles, and readable by every later release."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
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


@pytest.mark.sweep
@pytest.mark.usefixtures("same_rounding_elsewhere")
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
        assert json.loads(archive["header"].item())["version"] == 3


def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError("no space left")

    stopped(maxiter=2).state.save(tmp_path / "checkpoint")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        stopped().state.save(tmp_path / "checkpoint")
    assert os.listdir(tmp_path) == ["checkpoint"]
    assert SolverState.load(tmp_path / "checkpoint").nit == 2


@settings(max_examples=15)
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


def test_saving_keeps_the_mode_and_follows_a_link(tmp_path):
    target, link = tmp_path / "run.npz", tmp_path / "latest.npz"
    stopped(maxiter=2).state.save(target)
    target.chmod(0o640)
    mode = target.stat().st_mode
    link.symlink_to(target.name)
    stopped(maxiter=3).state.save(link)
    assert link.is_symlink()
    assert (SolverState.load(target).nit, target.stat().st_mode) == (3, mode)
